import { InputError } from '../../errors.ts';
import type { Tensor } from '../tensor.ts';
import { Cellwise } from './cellwise.ts';
import { dml } from './code.ts';
import { readTensor } from './exchange.ts';
import type { Frame } from './frame.ts';
import { Lazy, ORIGIN, type Argument, type Results } from './lazy.ts';
import { checkOptions } from './options.ts';
import { sliceCode, type Range } from './ranges.ts';
import type { Scalar } from './scalar.ts';

type Numeric = Scalar | number;

/** 0 gives a row, with a result for each column; 1 gives a column. Without an axis, all cells give one scalar. */
type Axis = 0 | 1;
type Along<A> = A extends Axis ? Matrix : Scalar;

function checkAxis(axis: unknown): void {
  if (axis !== 0 && axis !== 1) throw new InputError('an axis is 0, for each column, or 1, for each row');
}

/** A lazy matrix of doubles. It computes to an array of rows. */
export class Matrix extends Cellwise<number[][], Matrix, Matrix> {
  nRow(): Scalar {
    return this.#number('nrow');
  }

  nCol(): Scalar {
    return this.#number('ncol');
  }

  matMul(other: Matrix): Matrix {
    return this.derive('matrix', dml`${this.code()} %*% ${this.code(other)}`);
  }

  sum<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('sum', 'Sums', axis);
  }

  prod<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('prod', 'Prods', axis);
  }

  mean<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('mean', 'Means', axis);
  }

  min<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('min', 'Mins', axis);
  }

  max<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('max', 'Maxs', axis);
  }

  /** The sample variance, which divides by n - 1. */
  var<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('var', 'Vars', axis);
  }

  sd<A extends Axis | undefined = undefined>(axis?: A): Along<A> {
    return this.#aggregate('sd', 'Sds', axis);
  }

  /** The place of the largest cell, counted from 1 as class labels are. Ties give the last. */
  argmax(axis: Axis): Matrix {
    return this.#place('rowIndexMax', axis);
  }

  /** The place of the smallest cell, counted from 1. Ties give the last. */
  argmin(axis: Axis): Matrix {
    return this.#place('rowIndexMin', axis);
  }

  trace(): Scalar {
    return this.#number('trace');
  }

  countDistinct(): Scalar {
    return this.#number('countDistinct');
  }

  /** Of one column. */
  median(): Scalar {
    return this.#number('median');
  }

  /** Of one column. */
  quantile(p: Numeric): Scalar {
    return this.#number('quantile', p);
  }

  /** The central moment of one column. */
  moment(order: Numeric): Scalar {
    return this.#number('moment', order);
  }

  /** Down each column, as are the next three. */
  cumsum(): Matrix {
    return this.apply('matrix', 'cumsum');
  }

  cumprod(): Matrix {
    return this.apply('matrix', 'cumprod');
  }

  cummin(): Matrix {
    return this.apply('matrix', 'cummin');
  }

  cummax(): Matrix {
    return this.apply('matrix', 'cummax');
  }

  /** The transpose. */
  t(): Matrix {
    return this.apply('matrix', 't');
  }

  /** The rows in reverse order. */
  rev(): Matrix {
    return this.apply('matrix', 'rev');
  }

  /** The diagonal of a square matrix as a column, or a column as a diagonal matrix. */
  diag(): Matrix {
    return this.apply('matrix', 'diag');
  }

  /** The distinct cells, as a column. */
  unique(): Matrix {
    return this.apply('matrix', 'unique');
  }

  inv(): Matrix {
    return this.apply('matrix', 'inv');
  }

  cholesky(): Matrix {
    return this.apply('matrix', 'cholesky');
  }

  /** The x for which this matrix times x is `b`. */
  solve(b: Matrix): Matrix {
    return this.apply('matrix', 'solve', [this, b]);
  }

  svd(): Results<[U: Matrix, S: Matrix, V: Matrix]> {
    return this.#factors('svd', ['U', 'S', 'V']);
  }

  eigen(): Results<[values: Matrix, vectors: Matrix]> {
    return this.#factors('eigen', ['values', 'vectors']);
  }

  /** `H` holds the Householder vectors, not Q. */
  qr(): Results<[H: Matrix, R: Matrix]> {
    return this.#factors('qr', ['H', 'R']);
  }

  lu(): Results<[P: Matrix, L: Matrix, U: Matrix]> {
    return this.#factors('lu', ['P', 'L', 'U']);
  }

  /** A block, as in `slice([0, 100], [0, -1])`. An axis without a range is kept whole. */
  slice(rows?: Range, cols?: Range): Matrix {
    return this.derive('matrix', sliceCode(this.code(), rows, cols));
  }

  /** The rows for which the column `keep` is not 0. */
  filter(keep: Matrix): Matrix {
    return this.apply('matrix', 'removeEmpty', [], {
      target: this,
      margin: 'rows',
      select: keep,
      'empty.return': false,
    });
  }

  /** The same cells, row by row, in another shape. */
  reshape(rows: Numeric, cols: Numeric): Matrix {
    return this.apply('matrix', 'matrix', [this], { rows, cols });
  }

  rbind(other: Matrix): Matrix {
    return this.apply('matrix', 'rbind', [this, other]);
  }

  cbind(other: Matrix): Matrix {
    return this.apply('matrix', 'cbind', [this, other]);
  }

  /** Sorts the rows by the column `by`, counted from 0. `indexReturn` gives their old places instead, from 1. */
  order(options: { by?: number; decreasing?: boolean; indexReturn?: boolean } = {}): Matrix {
    checkOptions('order', options, ['by', 'decreasing', 'indexReturn']);
    const { by = 0, decreasing = false, indexReturn = false } = options;
    if (!Number.isInteger(by) || by < 0) throw new InputError('order: "by" must be a column, counted from 0');
    return this.apply('matrix', 'order', [], { target: this, by: by + 1, decreasing, 'index.return': indexReturn });
  }

  /** `pattern` may be NaN. */
  replace(pattern: Numeric, replacement: Numeric): Matrix {
    return this.apply('matrix', 'replace', [], { target: this, pattern, replacement });
  }

  /** Turns a column of labels from 1 to `numClasses` into a column for each. */
  toOneHot(numClasses: Numeric): Matrix {
    return this.apply('matrix', 'toOneHot', [], { X: this, numClasses });
  }

  /** The one cell of a 1 x 1 matrix. */
  toScalar(): Scalar {
    return this.#number('as.scalar');
  }

  toFrame(): Frame {
    return this.apply('frame', 'as.frame');
  }

  /** The same matrix, to be computed as one flat array with its dimensions, which suits a large one. */
  toTensor(): Lazy<Tensor<'float64'>> {
    return new Lazy({ ...this[ORIGIN], kind: 'result', read: readTensor });
  }

  #number(builtin: string, ...rest: readonly Argument[]): Scalar {
    return this.apply('scalar', builtin, [this, ...rest]) as Scalar;
  }

  #aggregate<Result>(whole: string, plural: string, axis: Axis | undefined): Result {
    if (axis === undefined) return this.#number(whole) as Result;
    checkAxis(axis);
    return this.apply('matrix', `${axis === 0 ? 'col' : 'row'}${plural}`) as Result;
  }

  #place(builtin: string, axis: Axis): Matrix {
    checkAxis(axis);
    return axis === 1 ? this.apply('matrix', builtin) : this.t().#place(builtin, 1).t();
  }

  #factors<Factors>(builtin: string, names: readonly string[]): Factors {
    const results = names.map((name) => ({ name, kind: 'matrix' as const }));
    return this[ORIGIN].workspace.results(results, dml`${[builtin]}(${this.code()})`) as Factors;
  }
}
