import { expect, test } from 'vitest';
import { asSmallTrees } from '../../src/render/operators/ml/small-trees.ts';
import { runDml } from '../runtime/run-dml.ts';
import { expectDeclined, expectNative, library } from './compare.ts';

// Three trees: two over the splits, which share a subtree, and one that is a leaf.
const splits = 'matrix("1 0 2 3 -4  3 0.5 -1 -2 3  2 -0.25 -3 -4 -1")';
const forest = (roots = '1 3 -2', table = splits) =>
  `${table.replace('")', '", rows=3, cols=5)')}, matrix("${roots}", rows=3, cols=1), waves(4, 2)`;

test.each(['sum', 'sum32', 'min'])('walk_trees takes the %s, of few rows and of many', async (how) => {
  await expectNative(`walk_trees(spoiled(90, 3), ${forest()}, "${how}")`);
  await expectNative(`walk_trees(spoiled(1101, 3), ${forest()}, "${how}")`);
});

test.each([
  ['sparse rows', 'table(seq(1, 700), seq(1, 700) %% 5 + 1, waves(700, 1), 700, 90)'],
  ['few sparse rows', 'table(seq(1, 70), seq(1, 70) %% 5 + 1, waves(70, 1), 70, 90)'],
  ['no rows', 'waves(0, 3)'],
])('walk_trees takes %s', (_, x) => expectNative(`walk_trees(${x}, ${forest()}, "sum")`));

/** Full trees, whose thresholds crowd around 0 and are in part values of `waves`. NaN goes either way. */
function grove(trees: number, splitsEach: number, cols: number) {
  const [table, roots]: number[][] = [[], []];
  for (let tree = 0; tree < trees; tree++) {
    const link = (node: number) => (node < splitsEach ? tree * splitsEach + node + 1 : -(((tree + node) % 97) + 1));
    roots.push(link(0));
    for (let node = 0; node < splitsEach; node++) {
      const [n, ways] = [tree * splitsEach + node, [link(2 * node + 1), link(2 * node + 2)]];
      table.push(
        (n % cols) + 1,
        n % 11 === 0 ? 0 : Math.sin(n * n) ** (n % 4 === 0 ? 1 : 5),
        ...ways,
        ways[n % 3 === 0 ? 1 : 0],
      );
    }
  }
  const matrix = (cells: number[], width: number) =>
    `matrix("${cells.join(' ')}", rows=${cells.length / width}, cols=${width})`;
  return `${matrix(table, 5)}, ${matrix(roots, 1)}, waves(97, 3) * t(seq(-1, 1))`;
}

test.each([
  ['trees of over 256 leaves', 'spoiled(4900, 7)', grove(2, 300, 7)],
  ['more thresholds than it can hold at once', 'spoiled(2100, 7)', grove(110, 127, 7)],
  [
    'sparse rows with NaN',
    'table(seq(1, 900) %/% 2 + 1, seq(1, 900) %% 31 + 1, 1, 451, 31) * spoiled(451, 1)',
    grove(9, 20, 31),
  ],
])('walk_trees takes many rows and %s', (_, x, trees) => expectNative(`walk_trees(${x}, ${trees}, "sum32")`));

test('walk_trees sees a change to any table of a forest that has scored many rows', async () => {
  const script = `
    S = matrix("1 100 -1 -2 -1", rows=1, cols=5); R = matrix(1, rows=1, cols=1); L = seq(0, 1)
    for (step in 1:4) {
      if (step == 2) S[1, 2] = 150
      if (step == 3) L[2, 1] = 3
      if (step == 4) R[1, 1] = -2
      print(sum(walk_trees(seq(1, 200), S, R, L, "sum")))
    }`;
  expect(await runDml([...library, script].join('\n'))).toEqual(['100.0', '50.0', '150.0', '600.0']);
});

test('walk_trees leaves faulty links and columns to its body', async () => {
  await expectDeclined(`walk_trees(waves(200, 3), ${forest('1 3 -5')}, "sum")`, /out of range/);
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
