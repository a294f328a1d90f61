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

/** A network meets the same few windows in every call, and a small convolution takes less time than their tables do. */
const layouts = new Map<string, WindowLayout>();
const MOST_KEPT_POSITIONS = 2 ** 21;
const MOST_KEPT_LAYOUTS = 256;
let keptPositions = 0;

/** Reduces a window over any number of axes to offsets into one padded channel. The result is shared. */
export function layoutOf(window: Window): WindowLayout {
  const { input, kernel, strides, dilations, padsBefore, padsAfter } = window;
  const key = [input, kernel, strides ?? '-', dilations ?? '-', padsBefore ?? '-', padsAfter ?? '-'].join(';');
  const known = layouts.get(key);
  if (known) return known;
  const layout = newLayout(window);
  keptPositions += layout.positions.length + layout.taps.length;
  layouts.set(key, layout);
  if (keptPositions > MOST_KEPT_POSITIONS || layouts.size > MOST_KEPT_LAYOUTS) {
    layouts.clear();
    keptPositions = 0;
  }
  return layout;
}

function newLayout(window: Window): WindowLayout {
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
    paddedWidth: padded.at(-1)!,
    stride: strides.at(-1)!,
    outputWidth: output.at(-1)!,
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
