import fc from 'fast-check';
import { expect, test } from 'vitest';
import { biasAdd, biasMultiply, convolve, pool } from '../../src/runtime/matrix/windows.ts';
import { at, dense, expectCells, expectOperation, holds, random, sumOver, tabulate, textures } from './reference.ts';
import { convolution, coveredCells, squareWindow, volume } from './window-reference.ts';

const between = (min, max) => fc.integer({ min, max });
const axes = fc
  .record({
    input: between(1, 9),
    kernel: between(1, 3),
    strides: between(1, 3),
    dilations: between(1, 2),
    padsBefore: between(0, 2),
    padsAfter: between(0, 2),
  })
  .filter((axis) => axis.input + axis.padsBefore + axis.padsAfter > (axis.kernel - 1) * axis.dilations);
const windows = fc
  .array(axes, { minLength: 1, maxLength: 3 })
  .map((all) => Object.fromEntries(Object.keys(all[0]).map((name) => [name, all.map((axis) => axis[name])])));

test('a convolution sums each window, for any axes, groups, strides, dilations and pads', () => {
  const cases = fc.tuple(windows, between(0, 3), between(1, 3), between(0, 4), between(0, 6), textures, textures);
  holds(
    cases,
    ([window, images, groups, channels, filters, imageTexture, filterTexture]) => {
      const x = random(images, groups * channels * volume(window.input), imageTexture);
      const filter = random(groups * filters, channels * volume(window.kernel), filterTexture);
      expectOperation([x, filter], (a, b) => convolve(a, b, window, groups), convolution(x, filter, window, groups));
    },
    250,
  );
});

test.each([
  { name: 'deep 3 x 3', images: 2, channels: 33, filters: 21, groups: 1, window: squareWindow(19, 3, 1, 1) },
  { name: 'strided 7 x 7', images: 1, channels: 3, filters: 10, groups: 1, window: squareWindow(61, 7, 2, 3) },
  { name: 'grouped 1 x 1', images: 3, channels: 40, filters: 18, groups: 2, window: squareWindow(17, 1, 1, 0) },
  { name: 'single 1 x 1', images: 3, channels: 40, filters: 1, groups: 1, window: squareWindow(17, 1, 1, 0) },
  { name: 'one-cell 1 x 1', images: 5, channels: 40, filters: 9, groups: 1, window: squareWindow(1, 1, 1, 0) },
  { name: 'depthwise', images: 2, channels: 24, filters: 24, groups: 24, window: squareWindow(27, 5, 1, 2) },
  { name: 'many-image', images: 700, channels: 1, filters: 3, groups: 1, window: squareWindow(38, 2, 9, 1) },
])('a $name convolution is right across tasks', ({ images, channels, filters, groups, window }) => {
  const x = random(images, channels * volume(window.input));
  const filter = random(filters, (channels / groups) * volume(window.kernel), { seed: 9 });
  expectCells(convolve(dense(x), dense(filter), window, groups), convolution(x, filter, window, groups));
});

test('pooling takes the maximum without the padding, and the average with it', () => {
  holds(fc.tuple(windows, between(0, 3), between(0, 5), textures), ([window, images, channels, texture]) => {
    const size = volume(window.input);
    const x = random(images, channels * size, texture);
    const covered = coveredCells(window);
    const pooled = (reduce) =>
      tabulate(images, channels * covered.length, (image, col) => {
        const inside = covered[col % covered.length].filter((cell) => cell !== undefined);
        return reduce(inside.map((cell) => at(x, image, Math.floor(col / covered.length) * size + cell)));
      });
    expectOperation(
      [x],
      (matrix) => pool(matrix, window, 'max'),
      pooled((cells) => Math.max(...cells)),
    );
    const average = (cells) => sumOver(cells.length, (i) => cells[i]) / volume(window.kernel);
    expectOperation([x], (matrix) => pool(matrix, window, 'average'), pooled(average));
  });
});

test('a bias applies to every cell of its channel', () => {
  holds(fc.tuple(between(0, 4), between(1, 9), between(0, 70), textures), ([images, channels, size, texture]) => {
    const x = random(images, channels * size, texture);
    const bias = random(channels, 1, { ...texture, seed: 5 });
    const each = (op) =>
      tabulate(images, x.cols, (row, col) => op(at(x, row, col), bias.cells[Math.floor(col / size)]));
    expectOperation(
      [x, bias],
      biasAdd,
      each((a, b) => a + b),
    );
    expectOperation(
      [x, bias],
      biasMultiply,
      each((a, b) => a * b),
    );
  });
});

test('windows that do not fit their operands are refused', () => {
  const x = dense(random(1, 32));
  const filter = dense(random(3, 18));
  expect(() => convolve(x, filter, squareWindow(4, 5, 1, 0))).toThrow('5 x 5 does not fit the padded input of 4 x 4');
  expect(() => convolve(x, filter, squareWindow(5, 3, 1, 0))).toThrow('not whole channels of 5 x 5');
  expect(() => convolve(x, filter, squareWindow(4, 2, 1, 0))).toThrow('must hold 2 channels of 2 x 2');
  expect(() => convolve(x, filter, squareWindow(4, 3, 1, 0), 2)).toThrow('cannot be split into 2 groups');
  expect(() => pool(x, squareWindow(4, 3, 0, 0), 'max')).toThrow('strides must be 2 whole numbers from 1 up');
  expect(() => pool(x, squareWindow(4, 3, 50_000, 50_000), 'max')).toThrow('no room for');
  expect(() => biasAdd(x, dense(random(3, 1)))).toThrow('one cell for each channel');
});
