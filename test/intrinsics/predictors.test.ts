import { expect, test } from 'vitest';
import { asSmallTrees } from '../../src/render/operators/ml/small-trees.ts';
import { runDml } from '../runtime/run-dml.ts';
import { expectDeclined, expectNative, library } from './compare.ts';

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

test('walk_trees sees a change to splits that it has walked before', async () => {
  const script = `
    S = matrix("1 0 -1 -2 -1", rows=1, cols=5)
    for (threshold in 0:2) {
      S[1, 2] = threshold * 2
      print(sum(walk_trees(seq(1, 5), S, matrix(1, rows=1, cols=1), seq(0, 1), "sum")))
    }`;
  expect(await runDml([...library, script].join('\n'))).toEqual(['5.0', '3.0', '1.0']);
});

/** The operands for trees that all have the same splits and `votes.length / 4` targets, but start at any link. */
function smallForest(roots: number[], votes: number[]) {
  const given = [1, 0, 2, 3, 3, 3, 0.5, -1, -2, -1, 2, -0.25, -3, -3, -4];
  const width = votes.length / 4;
  // Spare votes, so that the copies do not count as growth.
  const padded = Float64Array.from({ length: votes.length * roots.length }, (_, i) => votes[i] ?? 0);
  const trees = asSmallTrees({ splits: given, roots, leaves: padded }, width)!;
  const matrix = (cells: ArrayLike<number>, cols: number) =>
    `matrix("${Array.from(cells).join(' ')}", rows=${cells.length / cols}, cols=${cols})`;
  return [matrix(trees.splits, 5), matrix(trees.roots, 1), matrix(trees.leaves, width)].join(', ');
}

test.each([
  ['sum32', 0],
  ['sum', 1e-12],
])('walk_small_trees takes the %s, over several groups of trees', async (how, tolerance) => {
  const roots = Array.from({ length: 45 }, (_, i) => [1, 3, -2, 2][i % 4]);
  const votes = Array.from({ length: 8 }, (_, i) => Math.fround(Math.sin(i)));
  await expectNative(`walk_small_trees(spoiled(300, 3), ${smallForest(roots, votes)}, "${how}")`, tolerance);
});

test('walk_small_trees rounds a sum just below a power of two', async () => {
  for (const tiny of [-(2 ** -53), -1e-10, -3e-10]) {
    await expectNative(`walk_small_trees(waves(2, 3), ${smallForest([-1, -2, 3], [1, tiny, 0, 0])}, "sum32")`);
  }
});

test('trees are not small with a third way for NaN, with too many leaves, or with votes that may overflow', () => {
  const fork = { splits: [1, 0, -1, -2, -1], roots: [1], leaves: Float64Array.of(1, 2, 3) };
  expect(asSmallTrees(fork, 1)).toEqual({
    splits: [...fork.splits, 1, 0, 0, 0, 0],
    roots: [1],
    leaves: Float64Array.of(1, 2),
  });
  expect(asSmallTrees({ ...fork, splits: [1, 0, -1, -2, -3] }, 1)).toBeUndefined();
  expect(asSmallTrees({ ...fork, leaves: Float64Array.of(3e38, NaN) }, 1)).toBeUndefined();
  // Forty levels, at each of which both ways lead to the next.
  const splits = Array.from({ length: 40 }, (_, i) => (i < 39 ? [1, 0, i + 2, i + 2, i + 2] : fork.splits)).flat();
  expect(asSmallTrees({ ...fork, splits }, 1)).toBeUndefined();
});
