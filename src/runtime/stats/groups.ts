import { ScriptError } from '../../errors.ts';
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
    const sums = new Float64Array(count * cols);
    eachCell(target, grouping, (slot, value, weight) => (sums[slot] += weight * term(value, slot)));
    return sums;
  };
  // The weight of the zeros that a sparse matrix does not store.
  const unstored = (): Float64Array => sumOf(() => 1).map((stored, slot) => total(slot) - stored);
  const means = (): Float64Array =>
    sumOf((value) => value).map((sum, slot) => (total(slot) === 0 ? 0 : sum / total(slot)));
  const deviations = (power: number): Float64Array => {
    const [centres, zeros] = [means(), unstored()];
    return sumOf((value, slot) => (value - centres[slot]) ** power).map(
      (sum, slot) => sum + zeros[slot] * (-centres[slot]) ** power,
    );
  };
  const extremes = (pick: (a: number, b: number) => number, start: number): Float64Array => {
    const result = unstored().map((zeros, slot) => (zeros > 0 || total(slot) === 0 ? 0 : start));
    eachCell(target, grouping, (slot, value) => (result[slot] = pick(result[slot], value)));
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
export function covariance(x: Float64Array, y: Float64Array, weights: Float64Array = x.map(() => 1)): number {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const [meanX, meanY] = [x, y].map((values) => values.reduce((sum, value, i) => sum + weights[i] * value, 0) / total);
  return weights.reduce((sum, weight, i) => sum + weight * (x[i] - meanX) * (y[i] - meanY), 0) / (total - 1);
}
