import type { Window } from '../../src/runtime/matrix/windows.ts';
import { at, range, sumOver, tabulate, type Plain } from './reference.ts';

export const volume = (sizes: readonly number[]) => sizes.reduce((total, size) => total * size, 1);

const points = (sizes: readonly number[]) =>
  sizes.reduce<number[][]>((all, size) => all.flatMap((point) => range(size).map((i) => [...point, i])), [[]]);

/** For each output cell, the input cell under each tap, or undefined in the padding. */
export function coveredCells({ input, kernel, strides, dilations, padsBefore, padsAfter }: Required<Window>) {
  const output = input.map(
    (size, i) =>
      Math.floor((size + padsBefore[i] + padsAfter[i] - dilations[i] * (kernel[i] - 1) - 1) / strides[i]) + 1,
  );
  return points(output).map((position) =>
    points(kernel).map((tap) => {
      const point = input.map((_, i) => position[i] * strides[i] + tap[i] * dilations[i] - padsBefore[i]);
      if (point.some((coordinate, i) => coordinate < 0 || coordinate >= input[i])) return undefined;
      return point.reduce((offset, coordinate, i) => offset * input[i] + coordinate, 0);
    }),
  );
}

export function convolution(x: Plain, filter: Plain, window: Required<Window>, groups: number) {
  const covered = coveredCells(window);
  const taps = volume(window.kernel);
  const channelCells = volume(window.input);
  const channels = filter.cols / taps;
  return tabulate(x.rows, filter.rows * covered.length, (image, col) => {
    const f = Math.floor(col / covered.length);
    const firstChannel = Math.floor(f / (filter.rows / groups)) * channels;
    return sumOver(filter.cols, (i) => {
      const cell = covered[col % covered.length][i % taps];
      const channel = firstChannel + Math.floor(i / taps);
      return at(filter, f, i) * (cell === undefined ? 0 : at(x, image, channel * channelCells + cell));
    });
  });
}

export const squareWindow = (side: number, kernel: number, stride: number, pad: number) => ({
  input: [side, side],
  kernel: [kernel, kernel],
  strides: [stride, stride],
  dilations: [1, 1],
  padsBefore: [pad, pad],
  padsAfter: [pad, pad],
});
