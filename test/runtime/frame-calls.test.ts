import { expect, test } from 'vitest';
import { runDml } from './run-dml.ts';

const smoothing = (cells: string, args: string) =>
  runDml(`F = map(as.frame(matrix("${cells}", rows=${cells.split(' ').length}, cols=1)),
    "UtilFunctions.exponentialMovingAverageImputation(${args})")
  print(toString(t(as.matrix(F)), decimal=1))`);

test('smoothing takes a frame of numbers and seasons of odd length, as SystemDS does not', async () => {
  // The line 1, 2, 3... plus seasons of 2, -2 and 0. With both weights of the level at 1, only the first forecast is off.
  const [line] = await smoothing('3 0 3 6 3 6 9 NaN 9', '1;triple;3;1;0;0');
  expect(line.trim().split(' ').slice(4).map(Number)).toEqual([3, 6, 9, 6, 9]);
});

test.each([
  ['1;quadruple;1;1;0;0', 'must be single, double or triple, not "quadruple"'],
  ['1;triple;2;1;0;0', 'needs two whole seasons, but there are 3 values for seasons of 2'],
  ['1;single;1;much;0;0', '"much" is not a number'],
])('smoothing refuses %s', async (args, message) => {
  await expect(smoothing('1 2 3', args)).rejects.toThrow(message);
});
