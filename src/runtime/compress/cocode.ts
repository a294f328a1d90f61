/** The planner's second step: columns that vary together share one map. A sample proposes, and the real join decides. */
import { frequenciesOfPairs, LARGEST_SAMPLE } from '../kernels/numbering.ts';
import { countNonZeros, type Matrix } from '../matrix/matrix.ts';
import { roughProfileOf, settled, unlisted, WORK_WEIGHT, type Coded, type Goal } from './coded.ts';
import { bitsFor, concatenate, lookUp } from './codes.ts';
import { estimateCodes, estimateDistinct, numberPairs, sampleRows } from './distinct.ts';
import { bytesPerNumber } from './numbers.ts';
import { ARRAY_OVERHEAD, cheapestMap, OBJECT_OVERHEAD, type MapProfile } from './row-map.ts';
import { pickTuples, storedValues, tuplesSideBySide, withBlank } from './tuples.ts';

/** What decides the cost of a group. `entries` is the mean number of non-zeros in a tuple. */
interface Profile extends MapProfile {
  readonly width: number;
  readonly entries: number;
  readonly valueBytes: number;
}

interface Candidate {
  readonly coded: Coded;
  readonly profile: Profile;
  readonly cost: number;
  /** Its codes at the sampled rows. One more than its last code stands for a row that is not listed. */
  readonly sample: Int32Array;
  /** Its distinct tuples, over what the sample suggests. Skewed data hides many, and will in a join too. */
  readonly hidden: number;
  /** What joining each other candidate is thought to save. */
  readonly gains: Map<Candidate, number>;
}

const GROUP_OVERHEAD = 6 * OBJECT_OVERHEAD + ARRAY_OVERHEAD;
/** A value in a dictionary is unpacked and multiplied, and a large dictionary falls out of the cache. */
export const ENTRY_WORK = 4;

const SAMPLE = { share: 1 / 32, least: 1024, codesInAll: 2 ** 22 };
/** The first round compares as many sampled codes as the data has, or this many. So only near columns may meet. */
const COMPARED_CODES = 2 ** 20;
/** Comparing two samples takes at least as long as this many codes do, however short they are. */
const FEWEST_COUNTED_CODES = 1024;
/** Until the rounds have looked at this many pairs, a join may wait for a better one. Equal gains make that one join a round. */
const PATIENT_PAIRS = 2 ** 16;
/** From then on, a round that tries a join for less than this share of the groups is the last. */
const LEAST_PROGRESS = 1 / 64;

export function costOf(profile: Profile, goal: Goal): number {
  const { distinct, width, entries, valueBytes } = profile;
  const weight = WORK_WEIGHT[goal];
  const entryCost = valueBytes + weight * ENTRY_WORK;
  const tupleCost = Math.min(width * entryCost, 2 + entries * (entryCost + bitsFor(width) / 8));
  return cheapestMap(profile, weight).cost + distinct * tupleCost + GROUP_OVERHEAD;
}

export function fullProfileOf(coded: Coded): Profile {
  const { tuples } = coded;
  const { height, distinct, runs, exceptions, skipsUsual } = roughProfileOf(coded);
  const [width, entries] = [tuples.cols, countNonZeros(tuples) / tuples.rows];
  return {
    height,
    distinct,
    runs,
    exceptions,
    skipsUsual,
    width,
    entries,
    valueBytes: bytesPerNumber(storedValues(tuples)),
  };
}

/** The codes at some ascending rows, with `missing` for those that are not listed. */
function codesAt({ codes, rows }: Coded, wanted: Int32Array, missing: number): Int32Array {
  if (!rows) return lookUp(codes, wanted);
  const found = new Int32Array(wanted.length).fill(missing);
  for (let i = 0, p = 0; i < wanted.length; i++) {
    while (p < rows.length && rows[p] < wanted[i]) p++;
    if (p < rows.length && rows[p] === wanted[i]) found[i] = codes[p];
  }
  return found;
}

function union(a: Int32Array, b: Int32Array): Int32Array {
  const rows = new Int32Array(a.length + b.length);
  let [i, j, count] = [0, 0, 0];
  while (i < a.length || j < b.length) {
    const row = j === b.length || (i < a.length && a[i] < b[j]) ? a[i] : b[j];
    if (i < a.length && a[i] === row) i++;
    if (j < b.length && b[j] === row) j++;
    rows[count++] = row;
  }
  return rows.subarray(0, count);
}

/** One group for the columns of two, with a tuple for each pair of theirs that occurs. */
function join(a: Coded, b: Coded): Coded {
  const rows = a.rows && b.rows && union(a.rows, b.rows);
  const [left, right] = [a, b].map((side): { tuples: Matrix; codes: Int32Array } => {
    if (!rows) return unlisted(side);
    const { tuples, blank } = withBlank(side.tuples);
    return { tuples, codes: codesAt(side, rows, blank) };
  });
  const { codes, firsts } = numberPairs(left.codes, left.tuples.rows, right.codes, right.tuples.rows);
  const tuples = tuplesSideBySide([left, right].map((side) => pickTuples(side.tuples, lookUp(side.codes, firsts))));
  return settled({ height: a.height, columns: concatenate([a.columns, b.columns]), tuples, codes, rows });
}

/** The profile that the join would have, judged by the sample and kept within what is possible. */
function estimateJoin(first: Candidate, second: Candidate): Profile {
  const [a, b] = [first.profile, second.profile];
  const { height } = a;
  const sampled = first.sample.length;
  const frequencies = frequenciesOfPairs(first.sample, second.sample);
  const within = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most, height);
  const unusual = height * (1 - frequencies.most / sampled);
  const exceptions = within(unusual, Math.max(a.exceptions, b.exceptions), a.exceptions + b.exceptions);
  const guess = estimateDistinct(frequencies, sampled, height) * Math.max(first.hidden, second.hidden);
  return {
    height,
    distinct: within(guess, Math.max(a.distinct, b.distinct), Math.min(a.distinct * b.distinct, exceptions + 1)),
    runs: within(a.runs + b.runs - 1, 1, height),
    exceptions,
    skipsUsual: a.skipsUsual && b.skipsUsual,
    width: a.width + b.width,
    entries: a.entries + b.entries,
    valueBytes: Math.max(a.valueBytes, b.valueBytes),
  };
}

export function cocode(groups: readonly Coded[], goal: Goal): Coded[] {
  if (groups.length < 2) return [...groups];
  const { height } = groups[0];
  const wanted = Math.min(Math.max(height * SAMPLE.share, SAMPLE.least), LARGEST_SAMPLE);
  const rows = sampleRows(height, Math.ceil(Math.min(wanted, SAMPLE.codesInAll / groups.length)));
  const candidateOf = (coded: Coded): Candidate => {
    const profile = fullProfileOf(coded);
    const sample = codesAt(coded, rows, coded.tuples.rows);
    const hidden = profile.distinct / estimateCodes(sample, height);
    return { coded, profile, cost: costOf(profile, goal), sample, hidden, gains: new Map() };
  };
  const gainOf = (a: Candidate, b: Candidate): number => {
    if (!a.gains.has(b)) a.gains.set(b, a.cost + b.cost - costOf(estimateJoin(a, b), goal));
    return a.gains.get(b)!;
  };

  let candidates = groups.map(candidateOf);
  const budget = Math.max(
    COMPARED_CODES,
    candidates.reduce((sum, { profile }) => sum + profile.exceptions, 0),
  );
  for (let seen = 0; ;) {
    const reach = Math.ceil(budget / Math.max(rows.length, FEWEST_COUNTED_CODES) / candidates.length);
    const near = candidates.flatMap((a, i) =>
      candidates.slice(i + 1, i + 1 + reach).map((b) => ({ a, b, gain: gainOf(a, b) })),
    );
    const patient = (seen += near.length) <= PATIENT_PAIRS;
    // While patient, a pair joins only if neither side has a better offer, even one that must wait for the next round.
    const courted = new Set<Candidate>();
    const successors = new Map<Candidate, Candidate[]>();
    let tried = 0;
    for (const { a, b } of near.filter(({ gain }) => gain > 0).sort((x, y) => y.gain - x.gain)) {
      const taken = courted.has(a) || courted.has(b);
      if (patient || !taken) courted.add(a).add(b);
      if (taken) continue;
      tried++;
      const joined = candidateOf(join(a.coded, b.coded));
      if (joined.cost < a.cost + b.cost) successors.set(a, [joined]).set(b, []);
      else a.gains.set(b, 0);
    }
    candidates = candidates.flatMap((candidate) => successors.get(candidate) ?? [candidate]);
    if (tried <= (patient ? 0 : Math.floor(LEAST_PROGRESS * candidates.length))) break;
    for (const { gains } of candidates)
      for (const other of gains.keys()) if (successors.has(other)) gains.delete(other);
  }
  return candidates.map(({ coded }) => coded);
}
