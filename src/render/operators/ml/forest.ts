// Trees as data: every kind of branch is rewritten into tests `x <= threshold`, which `walk_trees` follows.
import { InputError } from '../../../errors.ts';
import { limits } from '../../../onnx/limits.ts';
import * as D from '../../dim.ts';
import { literal } from '../../script/code.ts';
import { call, lowerings } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { asSmallTrees, SPLIT_COLUMNS } from './small-trees.ts';

/** In the order of TreeEnsemble's codes. */
export const MODES = ['LEQ', 'LT', 'GTE', 'GT', 'EQ', 'NEQ', 'MEMBER'] as const;
/** In the order of TreeEnsemble's codes. */
export const AGGREGATES = ['AVERAGE', 'SUM', 'MIN', 'MAX'] as const;

/** A node of a tree: n for the nth branch, and -n for the nth leaf, both from 1. */
export type Link = number;

export interface Branch {
  readonly mode: (typeof MODES)[number];
  readonly feature: number;
  /** The threshold, or the members of a set. */
  readonly values: readonly number[];
  readonly whenTrue: Link;
  readonly whenFalse: Link;
  readonly missingIsTrue: boolean;
}

export interface Forest {
  readonly roots: readonly Link[];
  readonly branches: readonly Branch[];
  readonly leafCount: number;
  /** What the leaves give to the targets. Both count from 0. */
  readonly votes: readonly { readonly leaf: number; readonly target: number; readonly weight: number }[];
}

interface Test {
  readonly threshold: number;
  readonly below: Test | Link;
  readonly above: Test | Link;
}

/** `walk_trees` gives infinities and NaN places beyond this. */
const FARTHEST = 1e308;

const double = new Float64Array(1);
const bits = new BigInt64Array(double.buffer);

function justBelow(value: number): number {
  if (value === 0) return -Number.MIN_VALUE;
  double[0] = value;
  bits[0] += value > 0 ? -1n : 1n;
  return double[0];
}

function atMost(value: number, yes: Test | Link, no: Test | Link): Test {
  const threshold = Math.max(Math.min(value, FARTHEST), -FARTHEST);
  return { threshold, below: yes, above: value === Infinity ? yes : no };
}

function under(value: number, yes: Test | Link, no: Test | Link): Test {
  return value === -Infinity ? atMost(0, no, no) : atMost(justBelow(value), yes, no);
}

/** A binary search through sorted values. */
function among(values: readonly number[], yes: Link, no: Link): Test {
  if (values.length === 0) return atMost(0, no, no);
  if (values.length === 1) return atMost(values[0], under(values[0], no, yes), no);
  const half = values.length >> 1;
  return atMost(values[half - 1], among(values.slice(0, half), yes, no), among(values.slice(half), yes, no));
}

function testOf({ mode, values, whenTrue, whenFalse }: Branch): Test {
  const [value] = values;
  if (Number.isNaN(value)) return mode === 'NEQ' ? among([], whenFalse, whenTrue) : among([], whenTrue, whenFalse);
  switch (mode) {
    case 'LEQ':
      return atMost(value, whenTrue, whenFalse);
    case 'LT':
      return under(value, whenTrue, whenFalse);
    case 'GTE':
      return under(value, whenFalse, whenTrue);
    case 'GT':
      return atMost(value, whenFalse, whenTrue);
    case 'NEQ':
      return among(values, whenFalse, whenTrue);
    case 'EQ':
    case 'MEMBER':
      return among(
        values.toSorted((a, b) => a - b),
        whenTrue,
        whenFalse,
      );
  }
}

/** Row n is the first test of branch n. The further tests of some branches follow after all those. */
function splitsOf(branches: readonly Branch[]): number[] {
  const [first, further]: number[][] = [[], []];
  for (const branch of branches) {
    const missing = branch.missingIsTrue || branch.mode === 'NEQ' ? branch.whenTrue : branch.whenFalse;
    const rowOf = ({ threshold, below, above }: Test): number[] => [
      branch.feature + 1,
      threshold,
      linkTo(below),
      linkTo(above),
      missing,
    ];
    const linkTo = (next: Test | Link): Link =>
      typeof next === 'number' ? next : branches.length + further.push(...rowOf(next)) / SPLIT_COLUMNS;
    first.push(...rowOf(testOf(branch)));
  }
  return first.concat(further);
}

/** A walk would never end in a circle. Branches are removed from the top down, and only a circle can stop that. */
function checkAcyclic(branches: readonly Branch[]): void {
  const children = ({ whenTrue, whenFalse }: Branch): Link[] => [whenTrue, whenFalse].filter((link) => link > 0);
  const parents = new Int32Array(branches.length + 1);
  for (const branch of branches) for (const child of children(branch)) parents[child]++;
  const removed = branches.filter((_, i) => parents[i + 1] === 0);
  for (const branch of removed) {
    for (const child of children(branch)) if (--parents[child] === 0) removed.push(branches[child - 1]);
  }
  if (removed.length < branches.length) throw new InputError('the branches of a tree form a circle');
}

function leavesOf({ leafCount, votes }: Forest, width: number, smallest: boolean, sign: number): Float64Array {
  if (leafCount * width > limits.impliedElements)
    throw new InputError(`${leafCount} leaves by ${width} targets are more than ${limits.impliedElements} weights`);
  const cells = new Float64Array(leafCount * width).fill(smallest ? Infinity : 0);
  // With one target, onnxruntime heeds only a leaf's first vote. skl2onnx repeats it for `decision_leaf` and relies on that.
  const hasVoted = new Uint8Array(width === 1 ? leafCount : 0);
  for (const { leaf, target, weight } of votes) {
    if (width === 1 && hasVoted[leaf]) continue;
    if (width === 1) hasVoted[leaf] = 1;
    if (!(target >= 0 && target < width)) throw new InputError(`a leaf names target ${target}, but there are ${width}`);
    const at = leaf * width + target;
    cells[at] = smallest ? Math.min(cells[at], sign * weight) : cells[at] + weight;
  }
  return cells;
}

/**
 * The aggregate of the votes for each sample and target, which is 0 where there are none.
 * All but float64 samples are compared and summed in float32, as in onnxruntime.
 */
export function scoreForest(
  samples: Tensor,
  forest: Forest,
  width: number,
  aggregate: (typeof AGGREGATES)[number],
): Tensor {
  const { roots, branches } = forest;
  if (roots.length === 0 || width < 1) throw new InputError('it must have at least one tree and one target');
  if (branches.some(({ feature }) => feature < 0)) throw new InputError('a branch reads a negative feature');
  const features = branches.reduce((most, { feature }) => Math.max(most, feature + 1), 0);
  t.check(D.less(features - 1, samples.dims[1]), `the trees read ${features} features, but the input has fewer`);
  checkAcyclic(branches);

  const type = samples.type === 'float64' ? 'float64' : 'float32';
  const smallest = aggregate === 'MIN' || aggregate === 'MAX';
  const sign = aggregate === 'MAX' ? -1 : 1;
  const tables = { splits: splitsOf(branches), roots, leaves: leavesOf(forest, width, smallest, sign) };
  const { smallTrees } = lowerings();
  const small = smallTrees && !smallest && asSmallTrees(tables, width);
  const { splits, roots: starts, leaves } = small || tables;
  const operands = [
    t.settle(t.cast(samples, type)),
    t.constant('float64', [splits.length / SPLIT_COLUMNS, SPLIT_COLUMNS], splits, 'splits'),
    t.constant('int64', [starts.length], starts, 'roots'),
    t.constant('float64', [leaves.length / width, width], leaves, 'leaves'),
  ];
  const how = literal(smallest ? '"min"' : type === 'float32' ? '"sum32"' : '"sum"');
  const walked = call(small ? smallTrees : 'walk_trees', [...operands.map((x) => t.matrix(x, 1)), how]);
  const y = t.fromMatrix(type, [samples.dims[0], width], walked, 1);
  if (smallest) return t.where(t.equal(y, Infinity), 0, t.mul(y, sign));
  return aggregate === 'AVERAGE' ? t.div(y, roots.length) : { ...y, exact: true };
}
