import { expect, test } from 'vitest';
import { runDml } from '../runtime/run-dml.ts';

test('differenceStatistics prints each measure under its name', async () => {
  // X is 1 2 6 and Y is 2 2 3, so the errors are 1, 0 and 3.
  const lines = await runDml('differenceStatistics(matrix("1 2 6", 3, 1), matrix("2 2 3", 3, 1))');
  const printed = new Map(lines.map((line) => line.split(': ')).map(([name, value]) => [name, parseFloat(value)]));
  const expected = {
    'Mean square error': 10 / 3,
    'Root mean square error': Math.sqrt(10 / 3),
    'Normalised root mean square error': Math.sqrt(10 / 3) / 5,
    'Mean absolute error': 4 / 3,
    'Mean absolute percentage error': (1 + 3 / 6) / 3,
    'Symmetric mean absolute percentage error': (2 / 3 + 6 / 9) / 3,
    'Modified symmetric mean absolute percentage error': (2 / 3 + 6 / 9) / 3,
    'Peak signal-to-noise ratio': 10 * Math.log10(36 / (10 / 3)),
    'Standard deviation': Math.sqrt(7),
    Skewness: 6 / 7 ** 1.5,
  };
  for (const [name, value] of Object.entries(expected)) expect(printed.get(name), name).toBeCloseTo(value, 8);
  expect(lines[2]).toBe('  quantiles: 0.000 0.000 0.000 0.000 1.000 9.000 9.000 9.000 9.000');
});

test('statsNA prints where the gaps are', async () => {
  const lines = await runDml('stats = statsNA(matrix("NaN NaN 3 4 NaN", 5, 1), 2)');
  expect(lines.slice(-4)).toEqual([
    'Missing in rows 1 to 3: 2',
    'Missing in rows 4 to 5: 1',
    'Gaps of length 1: 1',
    'Gaps of length 2: 1',
  ]);
});

test('sliceLineDebug prints each slice in the words of the table', async () => {
  const lines = await runDml(`
    F = cbind(as.frame(matrix("0 10 40", 3, 1), list("age")), frame(["Graz", "Linz", "Graz"], rows=3, cols=1))
    spec = "{ids: true, recode: [2], bin: [{id: 1, method: equi-width, numbins: 2}]}"
    [X, M] = transformencode(target=F, spec=spec)
    S = sliceLineDebug(matrix("2 1 0 2", 2, 2), matrix("1.5 8 3 4  0.5 2 2 1", 2, 4), M, spec)`);
  expect(lines).toEqual([
    'Slice 1: age = 30.0 AND C1 = Graz',
    '  score 1.5, 4 rows, mean error 2.0, greatest error 3.0',
    'Slice 2: C1 = Linz',
    '  score 0.5, 1 rows, mean error 2.0, greatest error 2.0',
  ]);
});

test('ampute by default removes one value of a row, from each column alike', async () => {
  const [most, ...shares] = await runDml(`
    lost = is.na(ampute(X=rand(rows=9000, cols=3, seed=1), prop=0.3, seed=2))
    print(max(rowSums(lost)))
    for (j in 1:3) print(mean(lost[, j]))`);
  expect(Number(most)).toBe(1);
  for (const share of shares) expect(Math.abs(Number(share) - 0.1)).toBeLessThan(0.012);
});
