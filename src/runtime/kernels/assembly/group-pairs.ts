import { BLOCK, decodeCodes, decodeFactors, Group } from './group';
import { SCALED } from './group-steps';
import { addTo } from './vector';

/** One block of t(A) B: `out` gets by.width x from.width doubles. */
@unmanaged
export class Pair {
  by: Group;
  from: Group;
  /**
   * Working space. If `counts`, it takes how often each pair of codes occurs, or each code if the groups are one.
   * If not, it takes for each code of `by` the sum of the tuples of `from`.
   */
  sums: usize;
  counts: i32;
  out: usize;
}

/** Adds `factor` times a tuple to the doubles at `target`. */
function addTuple(group: Group, code: usize, factor: f64, target: usize): void {
  const start = group.startOf(code);
  const end = group.values + group.startOf(code + 1) * 8;
  for (let at = group.values + start * 8, place = group.placesAt(start); at < end; at += 8, place += 4) {
    addTo(target + load<usize>(place) * 8, factor * load<f64>(at));
  }
}

export function countPairs(sums: usize, stride: usize, keys: usize, codes: usize, weights: usize, count: usize): void {
  for (let i: usize = 0; i < count; i++) {
    addTo(sums + (load<usize>(keys + i * 4) * stride + load<usize>(codes + i * 4)) * 8, load<f64>(weights + i * 8));
  }
}

export function sumTuples(sums: usize, from: Group, keys: usize, codes: usize, weights: usize, count: usize): void {
  const stride = from.width * 8;
  const values = from.values;
  const starts = from.starts;
  const places = from.places;
  for (let i: usize = 0; i < count; i++) {
    const target = sums + load<usize>(keys + i * 4) * stride;
    const code = load<usize>(codes + i * 4);
    const weight = load<f64>(weights + i * 8);
    if (starts == 0) {
      for (let j: usize = 0, at = values + code * stride; j < stride; j += 8)
        addTo(target + j, weight * load<f64>(at + j));
    } else {
      for (let p = load<usize>(starts + code * 4), end = load<usize>(starts + code * 4, 4); p < end; p++) {
        addTo(target + load<usize>(places + p * 4) * 8, weight * load<f64>(values + p * 8));
      }
    }
  }
}

function weigh(group: Group, first: usize, end: usize, weights: usize, factors: usize): void {
  if (group.kind != SCALED) return;
  decodeFactors(group, first, end, factors);
  for (let at: usize = 0; at < (end - first) * 8; at += 8) {
    store<f64>(weights + at, load<f64>(weights + at) * load<f64>(factors + at));
  }
}

function aggregate(pair: Pair, height: usize, scratch: usize): void {
  const by = pair.by;
  const from = pair.from;
  const keys = scratch;
  const codes = keys + BLOCK * 4;
  const weights = codes + BLOCK * 4;
  const factors = weights + BLOCK * 8;
  const stride: usize = by == from ? 0 : from.size;
  memory.fill(pair.sums, 0, by.size * (pair.counts ? max<usize>(stride, 1) : from.width) * 8);
  for (let first: usize = 0; first < height; first += BLOCK) {
    const end = min(first + BLOCK, height);
    if (first == 0 || by.kind == SCALED || from.kind == SCALED) {
      for (let i: usize = 0; i < BLOCK; i++) store<f64>(weights + i * 8, 1);
      weigh(by, first, end, weights, factors);
      weigh(from, first, end, weights, factors);
    }
    decodeCodes(from, first, end, codes);
    if (by != from) decodeCodes(by, first, end, keys);
    if (pair.counts) countPairs(pair.sums, stride, keys, codes, weights, end - first);
    else sumTuples(pair.sums, from, keys, codes, weights, end - first);
  }
}

/** Multiplies the tuples of `by` with what has been added up for each. */
export function spread(pair: Pair): void {
  const by = pair.by;
  const from = pair.from;
  const stride = from.width * 8;
  memory.fill(pair.out, 0, by.width * stride);
  for (let key: usize = 0; key < by.size; key++) {
    const start = by.startOf(key);
    for (let p = start, end = by.startOf(key + 1), place = by.placesAt(start); p < end; p++, place += 4) {
      const value = load<f64>(by.values + p * 8);
      const target = pair.out + load<usize>(place) * stride;
      if (!pair.counts) {
        const sums = pair.sums + key * stride;
        const factor = f64x2.splat(value);
        let j: usize = 0;
        for (; j + 8 < stride; j += 16) {
          v128.store(target + j, f64x2.add(v128.load(target + j), f64x2.mul(factor, v128.load(sums + j))));
        }
        if (j < stride) addTo(target + j, value * load<f64>(sums + j));
      } else if (by == from) {
        addTuple(from, key, value * load<f64>(pair.sums + key * 8), target);
      } else {
        for (let code: usize = 0, at = pair.sums + key * from.size * 8; code < from.size; code++, at += 8) {
          if (load<f64>(at) != 0) addTuple(from, code, value * load<f64>(at), target);
        }
      }
    }
  }
}

export function crossPair(pair: Pair, height: usize, scratch: usize): void {
  aggregate(pair, height, scratch);
  spread(pair);
}
