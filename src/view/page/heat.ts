// A measure as colours and words, for nodes and for the groups around them.
import type { Measure } from '../data.ts';
import { TOP, type Tree } from './tree.ts';

/** Where each colour after the first begins: a share of the time, or a distance. */
const STEPS = { time: [0.003, 0.01, 0.03, 0.1, 0.3], distance: [1e-7, 1e-6, 1e-5, 1e-4, 1e-3] };
const LEGENDS = { time: ['0', '30% of the time'], distance: ['0', '1e-3 of the largest value'] };

function describeTime(seconds: number): string {
  const [amount, unit] =
    seconds >= 1 ? [seconds, 's'] : seconds >= 1e-3 ? [seconds * 1e3, 'ms'] : [seconds * 1e6, 'µs'];
  return `${amount.toFixed(amount < 10 ? 1 : 0)} ${unit}`;
}

export class Heat {
  readonly measure: Measure;
  readonly legend: readonly string[];
  readonly wrong: ReadonlyMap<number, string>;
  /** A group has the sum of its times, or the largest of its distances. */
  readonly #amounts = new Map<number, number>();

  constructor(measure: Measure, tree: Tree) {
    this.measure = measure;
    this.legend = LEGENDS[measure.kind];
    this.wrong = new Map(measure.wrong);
    for (const [item, amount] of measure.amounts) {
      for (const holder of [item, ...tree.ancestorsOf(item), TOP]) {
        const before = this.#amounts.get(holder) ?? 0;
        this.#amounts.set(holder, measure.kind === 'time' ? before + amount : Math.max(before, amount));
      }
    }
  }

  #share(amount: number): number {
    return this.measure.kind === 'time' ? amount / this.#amounts.get(TOP)! || 0 : amount;
  }

  /** With all within it. Undefined for an item that was not measured. */
  of(item: number): number | undefined {
    return this.#amounts.get(item);
  }

  classOf(amount: number | undefined): string | undefined {
    if (amount === undefined) return undefined;
    return `heat-${STEPS[this.measure.kind].filter((step) => this.#share(amount) >= step).length}`;
  }

  /** Such as `1.2 ms` or `3e-7`. */
  brief(amount: number | undefined): string | undefined {
    if (amount === undefined) return undefined;
    if (this.measure.kind === 'time') return describeTime(amount);
    return amount === 0 ? 'exact' : amount >= 0.01 && amount < 100 ? amount.toFixed(2) : amount.toExponential(0);
  }

  percentage(amount: number | undefined): string | undefined {
    if (amount === undefined || this.measure.kind !== 'time') return undefined;
    const percent = 100 * this.#share(amount);
    return percent < 0.1 ? '<0.1%' : `${percent.toFixed(percent < 10 ? 1 : 0)}%`;
  }
}
