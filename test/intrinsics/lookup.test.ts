import { test } from 'vitest';
import { expectDeclined, expectNative } from './compare.ts';

/** Words from numbers: "w3" for 3, and the empty word for 0. */
const words = (numbers: string) => `map(as.frame(${numbers}), "x -> x.equals(\\"0\\") ? \\"\\" : \\"w\\" + x")`;
const sought = words('seq(1, 200) %% 7');

test('find_numbers gives the last of equal keys, and finds NaN and both zeros', async () => {
  await expectNative('find_numbers(floor(spoiled(500, 1) * 4), rbind(floor(spoiled(60, 1) * 2), matrix(NaN, 1, 1)))');
  await expectNative('find_numbers(-ceil(waves(50, 1)), column(list(1, 0, 1)))');
  await expectNative('find_numbers(waves(5, 1), waves(0, 1))');
});

test('one_hot counts a negative index from the end, and gives no 1 out of range', () =>
  expectNative('one_hot(floor(spoiled(300, 1) * 7), 5)'));

test.each(['list(3, 0, 9, 3)', 'list(2, 5)'])('find_words agrees with transformapply for the keys %s', (keys) =>
  expectNative(`find_words(${sought}, ${words(`column(${keys})`)})`),
);

test('find_words leaves columns of numbers to its body', () =>
  expectDeclined('find_words(as.frame(seq(2, 5)), as.frame(seq(3, 4)))'));
