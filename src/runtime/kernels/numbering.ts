import { heap } from './heap.ts';
import { COUNT_FREQUENCIES, NUMBER_KEYS } from './protocol.ts';
import { runJob } from './threads.ts';
import { inRuns, withWorkspace, type Workspace } from './workspace.ts';

/** Equal things have equal codes, in the order of their first appearance. `firsts` has the position of each one's. */
export interface Numbering {
  readonly codes: Int32Array;
  readonly firsts: Int32Array;
}

/** Few enough keys that they and their codes stay in the L2 cache. */
const RUN_KEYS = 2 ** 14;

/** `load` copies a run of keys to the heap, and gives `a` and `b` of `NumberingJob` in jobs.ts. */
function numberRuns(
  length: number,
  factor: number,
  range: number,
  load: (space: Workspace, start: number, end: number) => [number, number],
): Numbering | undefined {
  return withWorkspace((outer) => {
    const slots = outer.reserve(Math.ceil(range / 2));
    const firsts = outer.reserve(Math.ceil((Math.min(length, range) + 1) / 2));
    const codes = new Int32Array(length);
    let count = 0;
    inRuns(length, RUN_KEYS, (space, start, keys) => {
      if (count < 0) return;
      const to = space.reserve(Math.ceil(keys / 2));
      const [a, b] = load(space, start, start + keys);
      const fields = { a, b, factor, range, length: keys, position: start, slots, firsts, codes: to };
      runJob({ kernel: NUMBER_KEYS, fields, units: 1, cost: keys });
      codes.set(heap().ints.subarray(to / 4, to / 4 + keys), start);
      count = heap().ints[firsts / 4];
    });
    if (count < 0) return undefined;
    return { codes, firsts: new Int32Array(heap().ints.subarray(firsts / 4 + 1, firsts / 4 + 1 + count)) };
  });
}

/** Undefined unless every value is one of the `range` whole numbers from `least` on, and none is -0. */
export function numberWhole(values: Float64Array, least: number, range: number): Numbering | undefined {
  return numberRuns(values.length, least, range, (space, start, end) => [space.copy(values, start, end - start), 0]);
}

/** Pairs of codes, which are below `sizeA` and `sizeB`. It takes a slot for each pair that could occur. */
export function numberSmallPairs(a: Int32Array, sizeA: number, b: Int32Array, sizeB: number): Numbering {
  return numberRuns(a.length, sizeB, sizeA * sizeB, (space, start, end) => [
    space.table(a.subarray(start, end)),
    space.table(b.subarray(start, end)),
  ])!;
}

/** Of the things in a sample: how many differ, how many occur once and twice, and how often the most frequent does. */
export interface Frequencies {
  readonly distinct: number;
  readonly once: number;
  readonly twice: number;
  readonly most: number;
}

/** The kernel's table has up to four slots for each pair, and must fit a thread's scratch. */
export const LARGEST_SAMPLE = 2 ** 14;

export function frequenciesOfPairs(a: Int32Array, b: Int32Array): Frequencies {
  return withWorkspace((space) => {
    const to = space.reserve(2);
    const bits = Math.ceil(Math.log2(2 * a.length + 2));
    const fields = { a: space.table(a), b: space.table(b), length: a.length, bits, to };
    runJob({ kernel: COUNT_FREQUENCIES, fields, units: 1, cost: a.length });
    const { ints } = heap();
    return { distinct: ints[to / 4], once: ints[to / 4 + 1], twice: ints[to / 4 + 2], most: ints[to / 4 + 3] };
  });
}
