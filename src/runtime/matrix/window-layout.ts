import { ScriptError } from '../../errors.ts';
import type { WindowLayout } from '../kernels/windows.ts';
import { gridOffsets, pitchesOf, product } from './grid.ts';

/** A window that slides over the spatial axes of an image. Each list has one entry for each axis. */
export interface Window {
  readonly input: readonly number[];
  readonly kernel: readonly number[];
  readonly strides?: readonly number[];
  readonly dilations?: readonly number[];
  readonly padsBefore?: readonly number[];
  readonly padsAfter?: readonly number[];
}

/** Reduces a window over any number of axes to offsets into one padded channel. */
export function layoutOf(window: Window): WindowLayout {
  const input = perAxis(window, 'input', 1);
  const kernel = perAxis(window, 'kernel', 1);
  const strides = perAxis(window, 'strides', 1);
  const dilations = perAxis(window, 'dilations', 1);
  const before = perAxis(window, 'padsBefore', 0);
  const after = perAxis(window, 'padsAfter', 0);
  const padded = input.map((size, axis) => before[axis] + size + after[axis]);
  const output = padded.map(
    (size, axis) => Math.floor((size - (kernel[axis] - 1) * dilations[axis] - 1) / strides[axis]) + 1,
  );
  if (output.some((size) => size < 1)) {
    throw new ScriptError(`a window of ${kernel.join(' x ')} does not fit the padded input of ${padded.join(' x ')}`);
  }
  const pitches = pitchesOf(padded);
  const scaled = (factors: readonly number[]): number[] => pitches.map((pitch, axis) => pitch * factors[axis]);
  const origin = scaled(before).reduce((sum, offset) => sum + offset, 0);
  return {
    inputCells: product(input),
    paddedCells: product(padded),
    inputRows: gridOffsets(input.slice(0, -1), pitches, origin),
    positions: gridOffsets(output, scaled(strides)),
    taps: gridOffsets(kernel, scaled(dilations)),
  };
}

function perAxis(window: Window, name: keyof Window, least: number): readonly number[] {
  const axes = Math.max(window.input.length, 1);
  const values = window[name] ?? window.input.map(() => least);
  if (values.length !== axes || !values.every((value) => Number.isInteger(value) && value >= least)) {
    throw new ScriptError(
      `a window's ${name} must be ${axes} whole numbers from ${least} up, not [${values.join(', ')}]`,
    );
  }
  return values;
}
