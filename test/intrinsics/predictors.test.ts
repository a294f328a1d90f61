import { test } from 'vitest';
import { expectDeclined, expectNative } from './compare.ts';

// Three trees: two over the splits, which share a subtree, and one that is a leaf.
const splits = 'matrix("1 0 2 3 -4  3 0.5 -1 -2 3  2 -0.25 -3 -4 -1")';
const forest = (roots = '1 3 -2', table = splits) =>
  `${table.replace('")', '", rows=3, cols=5)')}, matrix("${roots}", rows=3, cols=1), waves(4, 2)`;

test.each(['sum', 'sum32', 'min'])('walk_trees takes the %s, over several blocks of rows', async (how) => {
  await expectNative(`walk_trees(spoiled(1100, 3), ${forest()}, "${how}")`);
});

test.each([
  ['sparse rows', 'table(seq(1, 700), seq(1, 700) %% 5 + 1, waves(700, 1), 700, 90)'],
  ['no rows', 'waves(0, 3)'],
])('walk_trees takes %s', (_, x) => expectNative(`walk_trees(${x}, ${forest()}, "sum")`));

test('walk_trees leaves faulty links and columns to its body', async () => {
  await expectDeclined(`walk_trees(waves(9, 3), ${forest('1 3 -5')}, "sum")`, /out of range/);
  await expectDeclined(`walk_trees(waves(9, 2), ${forest()}, "sum")`);
});
