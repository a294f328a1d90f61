/** When the runtime compresses without being asked. */
import type { Context } from '../context.ts';
import { consume, type Matrix, type SparseMatrix } from '../matrix/matrix.ts';
import { prefersSparse } from '../matrix/sparse.ts';
import { isMatrix, release, retain, using, type Held } from '../values.ts';
import { CompressedMatrix, isCompressed, type AnyMatrix } from './compressed.ts';
import { decompress, nonZeroCount } from './decompress.ts';
import { compressedBytes, compressedWork, costsIfPlain, plainBytes, plainWork } from './measure.ts';
import { encodedMatrix, hotColumns, type Categories } from './one-hot.ts';
import { compress, plan, replan } from './plan.ts';

/** With fewer rows than this, the groups' own overhead eats what they save. */
export const FEWEST_ROWS = 1024;
/** Planning takes about as long as this many plain products with a vector, and re-planning as that many compressed ones. */
const PRODUCTS_TO_COMPRESS = 32;
const PRODUCTS_TO_REPLAN = 128;
/** And this much work for each column, which decides for wide sparse matrices. */
const WORK_TO_PLAN_COLUMN = 2 ** 18;
/** A narrower table is small as it is, and mostly holds labels, which meet dense matrices cell by cell. */
const FEWEST_CATEGORIES = 4;
const SMALLEST_IN_LOOPS = 2 ** 20;
/** With a wider operand, the plain kernels are hard to beat. */
const WIDEST_COUNTED_OPERAND = 4;
const SEVERAL_VECTORS_WORTH = 1 / 4;

/** Takes over a matrix. A variable never holds a compressed one of a single row, which may have to act as a scalar. */
export function holdable(matrix: AnyMatrix, { compress: mode }: Context): AnyMatrix {
  const mustBePlain = matrix.rows < 2 || matrix.cols === 0 || mode === 'never';
  return isCompressed(matrix) && mustBePlain ? using(matrix, decompress) : matrix;
}

/** Takes over a value, and compresses it if it is a matrix, whatever comes of that. */
export function forced(value: Held): Held {
  return isMatrix(value) && value.rows > 1 && value.cols > 0 ? consume(value, plan) : value;
}

/** The same groups, standing for the form that binding plain matrices would choose. */
export function inNaturalForm(matrix: CompressedMatrix, mayBeSparse: boolean): CompressedMatrix {
  const { rows, cols, groups } = matrix;
  return new CompressedMatrix(rows, cols, groups, mayBeSparse && prefersSparse(rows, cols, nonZeroCount(matrix)));
}

/** Whether a matrix that was compressed in passing should stay so. */
export function staysCompressed(matrix: CompressedMatrix, { compress: mode }: Context): boolean {
  return mode === 'always' || compressedBytes(matrix) <= costsIfPlain(matrix).bytes / 2;
}

function encodes(rows: number, { compress: mode }: Context): boolean {
  return mode === 'always' ? rows > 1 : mode === 'auto' && rows >= FEWEST_ROWS;
}

/** The result of dummy coding, or undefined if it is better plain. */
export function dummyCoded(
  rows: number,
  parts: readonly (Float64Array | Categories)[],
  context: Context,
): CompressedMatrix | undefined {
  const hasCategories = parts.some((part) => !(part instanceof Float64Array) && part.width > 0);
  if (!encodes(rows, context) || !hasCategories) return undefined;
  const matrix = inNaturalForm(encodedMatrix(rows, parts, false), true);
  if (!staysCompressed(matrix, context)) return undefined;
  context.statistics?.note('compressed by one-hot encoding');
  return matrix;
}

/** Takes over what `table` made. A tall one with at most a 1 in each row is categories; a wide one is a selection. */
export function asCategories(matrix: Matrix, context: Context): AnyMatrix {
  const { rows, cols } = matrix;
  const codes =
    encodes(rows, context) && cols >= FEWEST_CATEGORIES && 4 * cols <= rows ? hotColumns(matrix) : undefined;
  if (!codes) return matrix;
  context.statistics?.note('compressed by one-hot encoding');
  return consume(matrix, () => encodedMatrix(rows, [{ codes, width: cols }], matrix.kind === 'sparse'));
}

/** Finding some rows in a group takes about as long as decompressing this many cells, and a non-zero as that many. */
const SEEK_CELLS = 1024;
const NON_ZERO_CELLS = 16;
const seeks = new WeakMap<CompressedMatrix, number>();

/** Counts a look at a few rows. Once those have cost as much as decompressing, a loop is better off with that. */
export function hasSoughtEnough(matrix: CompressedMatrix): boolean {
  const { rows, cols, groups, sparse } = matrix;
  const count = (seeks.get(matrix) ?? 0) + 1;
  seeks.set(matrix, count);
  const cells = rows * (sparse ? Math.min(NON_ZERO_CELLS * groups.length, cols) : cols);
  return count > 16 + cells / (SEEK_CELLS * groups.length + cols);
}

/** How many products with a thin operand each large matrix has been in. -Infinity once the planner has had its say. */
const products = new WeakMap<AnyMatrix, number>();

export function countProduct(a: AnyMatrix, b: AnyMatrix): void {
  const [large, thin] = a.rows * a.cols > b.rows * b.cols ? [a, b] : [b, a];
  const vectors = Math.min(thin.rows, thin.cols);
  if (large.rows < FEWEST_ROWS || vectors > WIDEST_COUNTED_OPERAND) return;
  // Sparse rows serve several vectors in one pass and groups take a pass for each, so there is much less to gain.
  const worth = large.kind === 'sparse' && vectors > 1 ? SEVERAL_VECTORS_WORTH : 1;
  products.set(large, (products.get(large) ?? 0) + worth);
}

/** Groups this much slower than the plain matrix give way to a copy of it, unless that has more bytes than these. */
const SLOW_GROUPS = { work: 1.25, mostPlainBytes: 2 ** 28 };
/** Decompressing takes about as long as this many products. */
const PRODUCTS_TO_DECOMPRESS = 16;
const slowProducts = new WeakMap<CompressedMatrix, number>();

function isSlowerThanPlain(matrix: CompressedMatrix): boolean {
  if (matrix.source || matrix.rows < FEWEST_ROWS) return false;
  const { bytes, work } = costsIfPlain(matrix);
  return bytes <= SLOW_GROUPS.mostPlainBytes && compressedWork(matrix) > SLOW_GROUPS.work * work;
}

/** Counts a product with a few vectors, and says whether it is better made with a plain copy, which is then kept. */
export function multipliesPlain(matrix: CompressedMatrix, vectors: number, { compress: mode }: Context): boolean {
  if (mode !== 'auto' || vectors > WIDEST_COUNTED_OPERAND) return false;
  const count = (slowProducts.get(matrix) ?? 0) + 1;
  slowProducts.set(matrix, count === PRODUCTS_TO_DECOMPRESS && !isSlowerThanPlain(matrix) ? -Infinity : count);
  if (slowProducts.get(matrix)! < PRODUCTS_TO_DECOMPRESS) return false;
  matrix.expansions++;
  return true;
}

function withoutCounting<M extends AnyMatrix>(matrix: M): M {
  products.set(matrix, -Infinity);
  return matrix;
}

/** A sparse matrix never changes, so its plan also serves the next loop over it, as in a search for parameters. */
const plans = new WeakMap<AnyMatrix, CompressedMatrix['groups']>();

/**
 * Shared by a matrix and the subsets of its rows, such as folds. Once a loop has planned one of them, the others will
 * be multiplied as often, so the whole is planned once and later subsets take their rows from that.
 */
interface Family {
  state: 'unplanned' | 'wanted' | 'planned';
}

const families = new WeakMap<AnyMatrix, Family>();
const origins = new WeakMap<AnyMatrix, Family>();

function familyOf(whole: AnyMatrix): Family {
  if (!families.has(whole)) families.set(whole, { state: 'unplanned' });
  return families.get(whole)!;
}

/** A plan of the whole costs more than one of a subset, so it pays only for subsets of at least this share. */
const LEAST_SUBSET_SHARE = 1 / 4;

/** Notes that `subset` has some of the rows of `whole`. */
export function noteSubset(subset: AnyMatrix, whole: AnyMatrix): void {
  if (subset.rows >= LEAST_SUBSET_SHARE * whole.rows) origins.set(subset, familyOf(whole));
}

/** Plans a matrix for speed if one of its subsets has been. */
function planForSubsets(whole: AnyMatrix, { statistics }: Context): void {
  const family = families.get(whole);
  if (family?.state !== 'wanted') return;
  family.state = 'planned';
  if (products.get(whole) === -Infinity || plans.has(whole)) return;
  const planned = fasterForm(whole, Infinity);
  if (planned) statistics?.note('planned for subsets of its rows');
  release(planned);
}

/** Some rows of a matrix, which `take` makes from its groups, after they have been planned if that is due. */
export function subsetOf(whole: CompressedMatrix, context: Context, take: () => CompressedMatrix): AnyMatrix {
  planForSubsets(whole, context);
  const subset = take();
  if (!encodes(subset.rows, context)) return using(subset, decompress);
  if (products.get(whole) === -Infinity) return withoutCounting(subset);
  noteSubset(subset, whole);
  return subset;
}

/** For a matrix with the groups' columns of `source`, as a scaled one has: it is planned just as well or as badly. */
export function inheritPlan(matrix: Held, source: AnyMatrix): void {
  if (!isCompressed(matrix) || matrix.cols !== source.cols) return;
  if (products.get(source) === -Infinity) withoutCounting(matrix);
  if (origins.has(source)) origins.set(matrix, origins.get(source)!);
}

/** The compressed form of a sparse matrix, if loops over it or over its subsets have called for one. */
export function plannedForm(matrix: SparseMatrix, context: Context): CompressedMatrix | undefined {
  planForSubsets(matrix, context);
  return plans.has(matrix) ? fasterForm(matrix, Infinity) : undefined;
}

/** The caller owns the result. A compressed matrix takes the new plan itself. */
function fasterForm(matrix: AnyMatrix, expected: number): CompressedMatrix | undefined {
  const known = plans.get(matrix);
  if (known) {
    products.delete(matrix);
    const { rows, cols, zeros } = matrix as SparseMatrix;
    return expected > 0 ? withoutCounting(new CompressedMatrix(rows, cols, known, true, zeros)) : undefined;
  }
  if (isCompressed(matrix)) {
    if (expected < PRODUCTS_TO_REPLAN || matrix.overlapping || matrix.groups.length < 2) return undefined;
    if (isSlowerThanPlain(matrix)) return undefined;
  } else {
    if (expected < PRODUCTS_TO_COMPRESS || plainBytes(matrix) < SMALLEST_IN_LOOPS) return undefined;
    if (expected * plainWork(matrix) < WORK_TO_PLAN_COLUMN * matrix.cols) return undefined;
  }
  withoutCounting(matrix);
  const planned = isCompressed(matrix) ? replan(matrix, 'speed') : compress(matrix, 'speed');
  const before = isCompressed(matrix) ? compressedWork(matrix) : plainWork(matrix);
  if (!planned || compressedWork(planned) >= before) return undefined;
  const origin = origins.get(matrix);
  if (origin?.state === 'unplanned') origin.state = 'wanted';
  if (isCompressed(matrix)) {
    matrix.regroup(planned.groups);
    return retain(matrix);
  }
  if (matrix.kind === 'sparse') {
    plans.set(matrix, planned.groups);
    products.delete(matrix);
  }
  return withoutCounting(planned);
}

/**
 * Looks, now and then, at the variables that a loop only reads. `ahead` is the rounds to come for each one so far.
 * The choice rests on counts and not on time, so runs are repeatable.
 */
export function loopWatcher(
  slots: readonly number[],
  context: Context,
): (variables: (Held | undefined)[], ahead: number) => void {
  return (variables, ahead) => {
    for (const slot of slots) {
      const value = variables[slot];
      if (value === undefined || !(isCompressed(value) || isMatrix(value))) continue;
      if (context.compress === 'always') variables[slot] = forced(value);
      const planned = context.compress === 'auto' && fasterForm(value, (products.get(value) ?? 0) * ahead);
      if (!planned) continue;
      context.statistics?.note(isCompressed(value) ? 'planned anew for a loop' : 'compressed for a loop');
      release(value);
      variables[slot] = planned;
    }
  };
}
