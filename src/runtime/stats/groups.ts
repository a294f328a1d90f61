import { ScriptError } from '../../errors.ts';
import { additionError, corrected } from '../matrix/aggregate.ts';
import { fromCells, toCells, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';

/** The group of each row, counted from 0, and the weight of each. A row of group `count` or above is left out. */
export interface Grouping {
  readonly count: number;
  readonly groups: Int32Array;
  readonly weights?: Float64Array;
}

export type GroupStatistic = 'count' | 'sum' | 'mean' | 'variance' | 'centralmoment' | 'min' | 'max';

/** From ids that count from 1. With a negative `count` there are as many groups as the largest id. */
export function groupingOf(ids: Matrix, count: number, weights?: Matrix): Grouping {
  const cells = toCells(ids);
  const invalid = cells.find((id) => !(id >= 1 && id < 2 ** 31));
  if (invalid !== undefined) throw new ScriptError(`groups are numbered from 1, but one is ${invalid}`);
  const groups = new Int32Array(cells).map((id) => id - 1);
  return {
    count: count >= 0 ? count : groups.reduce((most, group) => Math.max(most, group + 1), 0),
    groups,
    weights: weights && toCells(weights),
  };
}

export function oneGroup(rows: number, weights?: Matrix): Grouping {
  return { count: 1, groups: new Int32Array(rows), weights: weights && toCells(weights) };
}

/** Calls `visit` with each stored cell and the position of its group and column in the result. */
function eachCell(
  target: Matrix,
  { count, groups, weights }: Grouping,
  visit: (slot: number, value: number, weight: number) => void,
): void {
  const { rows, cols } = target;
  for (let row = 0; row < rows; row++) {
    const weight = weights ? weights[row] : 1;
    if (groups[row] >= count || weight === 0) continue;
    const first = groups[row] * cols;
    if (target.kind === 'dense') {
      for (let col = 0; col < cols; col++) visit(first + col, target.cells[row * cols + col], weight);
    } else {
      const { rowStarts, columns, values } = target;
      for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) visit(first + columns[p], values[p], weight);
    }
  }
}

/** A statistic of each column within each group. `order` is that of a central moment. An empty group gives 0. */
export function aggregateGroups(target: Matrix, grouping: Grouping, statistic: GroupStatistic, order = 2): DenseMatrix {
  const { count, groups, weights } = grouping;
  const { cols } = target;
  const totals = new Float64Array(count);
  for (let row = 0; row < groups.length; row++) if (groups[row] < count) totals[groups[row]] += weights?.[row] ?? 1;
  const total = (slot: number): number => totals[Math.floor(slot / cols)];
  const sumOf = (term: (value: number, slot: number) => number): Float64Array => {
    const [sums, errors] = [new Float64Array(count * cols), new Float64Array(count * cols)];
    eachCell(target, grouping, (slot, value, weight) => {
      const part = weight * term(value, slot);
      const next = sums[slot] + part;
      errors[slot] += additionError(sums[slot], part, next);
      sums[slot] = next;
    });
    return sums.map((sum, slot) => corrected(sum, errors[slot]));
  };
  // The weight of the zeros that a sparse matrix does not store.
  const unstored = (): Float64Array => {
    const stored = new Float64Array(count * cols);
    if (target.kind === 'dense') return stored;
    // Added as the totals are, so that a group without zeros is left with exactly none.
    eachCell(target, grouping, (slot, _, weight) => (stored[slot] += weight));
    return stored.map((weight, slot) => total(slot) - weight);
  };
  const means = (): Float64Array =>
    sumOf((value) => value).map((sum, slot) => (total(slot) === 0 ? 0 : sum / total(slot)));
  const deviations = (power: number): Float64Array => {
    const [centres, zeros] = [means(), unstored()];
    const overAll = (term: (value: number, slot: number) => number): Float64Array =>
      sumOf(term).map((sum, slot) => (zeros[slot] === 0 ? sum : sum + zeros[slot] * term(0, slot)));
    // What rounding took from each mean, which far from 0 is much of the spread.
    const errors = overAll((value, slot) => value - centres[slot]).map((sum, slot) => sum / total(slot));
    return overAll((value, slot) => {
      const distance = value - centres[slot] - errors[slot];
      return power === 2 ? distance * distance : distance ** power;
    });
  };
  const extremes = (pick: (a: number, b: number) => number, start: number): Float64Array => {
    const result = unstored().map((zeros, slot) => (zeros > 0 || total(slot) === 0 ? 0 : start));
    eachCell(target, grouping, (slot, value) => (result[slot] = pick(result[slot], value + 0)));
    return result;
  };
  const statistics: Record<GroupStatistic, () => Float64Array> = {
    count: () => new Float64Array(count * cols).map((_, slot) => total(slot)),
    sum: () => sumOf((value) => value),
    mean: means,
    variance: () => deviations(2).map((sum, slot) => (sum === 0 ? 0 : sum / (total(slot) - 1))),
    centralmoment: () => deviations(order).map((sum, slot) => (sum === 0 ? 0 : sum / total(slot))),
    min: () => extremes(Math.min, Infinity),
    max: () => extremes(Math.max, -Infinity),
  };
  return fromCells(count, cols, statistics[statistic]());
}

/** The sample covariance of two columns. Weights are counts. */
export function covariance(x: Float64Array, y: Float64Array, weights?: Float64Array): number {
  const sumOf = (term: (i: number) => number): number => {
    let [sum, error] = [0, 0];
    for (let i = 0; i < x.length; i++) {
      const part = weights ? weights[i] * term(i) : term(i);
      const next = sum + part;
      error += additionError(sum, part, next);
      sum = next;
    }
    return corrected(sum, error);
  };
  const total = weights ? sumOf(() => 1) : x.length;
  const [meanX, meanY] = [sumOf((i) => x[i]) / total, sumOf((i) => y[i]) / total];
  const [errorX, errorY] = [sumOf((i) => x[i] - meanX) / total, sumOf((i) => y[i] - meanY) / total];
  return sumOf((i) => (x[i] - meanX - errorX) * (y[i] - meanY - errorY)) / (total - 1);
}
