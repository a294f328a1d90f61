import { ScriptError } from '../../errors.ts';
import { claimEntry } from '../../memory.ts';
import { countNonZeros, toCells, type Matrix } from '../matrix/matrix.ts';

/** A column in ascending order, NaN first. A value with a weight counts that many times. */
export class Ranking {
  private readonly values: Float64Array;
  /** The rank of the last copy of each value; absent where each counts once. */
  private readonly ends: Float64Array | undefined;
  private readonly total: number;
  private readonly nonZeros: number;

  constructor(column: Matrix, weights?: Matrix) {
    const cells = toCells(column);
    const sorted = cells.toSorted();
    // Typed arrays sort NaN last.
    const numbers = sorted.findLastIndex((value) => !Number.isNaN(value)) + 1;
    const nans = sorted.length - numbers;
    this.values = sorted.copyWithin(nans, 0, numbers).fill(NaN, 0, nans);
    this.nonZeros = countNonZeros(column);
    this.ends = weights && this.accumulate(cells, toCells(weights));
    this.total = this.ends ? (this.ends.at(-1) ?? 0) : sorted.length;
    if (this.total === 0) throw new ScriptError('a quantile needs at least one value, with a weight above 0');
  }

  private accumulate(cells: Float64Array, weights: Float64Array): Float64Array {
    const counts = new Map<number, number>();
    weights.forEach((weight, i) => {
      if (!Number.isInteger(weight) || weight < 0) {
        throw new ScriptError(`the weights of a quantile must be whole numbers from 0 up, but one is ${weight}`);
      }
      if (!counts.has(cells[i])) claimEntry(counts);
      counts.set(cells[i], (counts.get(cells[i]) ?? 0) + weight);
    });
    let end = 0;
    return this.values.map((value) => {
      end += counts.get(value) ?? 0;
      counts.delete(value);
      return end;
    });
  }

  /** Ranks count from 1. */
  private at(rank: number): number {
    const { values, ends } = this;
    if (!ends) return values[rank - 1];
    let [low, high] = [0, ends.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ends[middle] < rank) low = middle + 1;
      else high = middle;
    }
    return values[low];
  }

  private rankOf(fraction: number): number {
    if (fraction >= 0 && fraction <= 1) return Math.ceil(fraction * this.total);
    throw new ScriptError(`a quantile must be from 0 to 1, but is ${fraction}`);
  }

  /** The least value that at least this fraction of the values do not exceed. */
  quantile(fraction: number): number {
    return this.at(Math.max(this.rankOf(fraction), 1));
  }

  /**
   * SystemDS's single quantile: of an even count, the mean of `quantile` and the next value, except at ranks from the
   * number of non-zero cells up.
   */
  midQuantile(fraction: number): number {
    const rank = this.rankOf(fraction);
    const between = this.total % 2 === 0 && rank > 0 && rank < Math.min(this.nonZeros, this.total);
    return between ? (this.at(rank) + this.at(rank + 1)) / 2 : this.quantile(fraction);
  }

  /** The values ranked above one quantile and up to its mirror image. */
  inner(fraction: number): Float64Array {
    const first = this.rankOf(fraction);
    return Float64Array.from({ length: Math.max(this.rankOf(1 - fraction) - first, 0) }, (_, i) =>
      this.at(first + i + 1),
    );
  }

  /** The mean of the middle half. A value that straddles a quartile counts in part. */
  interQuartileMean(): number {
    const { values, ends, total } = this;
    let sum = 0;
    for (let i = 0, start = 0; i < values.length; i++) {
      const end = ends ? ends[i] : i + 1;
      const share = Math.min(end, 0.75 * total) - Math.max(start, 0.25 * total);
      if (share > 0) sum += share * values[i];
      start = end;
    }
    return sum / (total / 2);
  }
}
