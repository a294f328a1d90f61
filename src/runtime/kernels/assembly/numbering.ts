// Numbering and counting of keys, for the compression planner. Each job is one unit.
import { FrequenciesJob, NumberingJob } from '../jobs';
import { fillRun } from './vector';

export function numberKeys(job: NumberingJob): void {
  const a = job.a;
  const b = job.b;
  const factor = job.factor;
  const range = job.range;
  const length = job.length;
  const position = job.position;
  const slots = job.slots;
  const firsts = job.firsts;
  const codes = job.codes;
  if (position == 0) {
    fillRun(slots, slots + ((range * 4 + 7) & ~7), 0);
    store<i32>(firsts, 0);
  }
  let count = load<i32>(firsts);
  for (let at: usize = 0; at < length * 4; at += 4) {
    let key: u32;
    if (b) {
      key = load<i32>(a + at) * factor + load<i32>(b + at);
    } else {
      const bits = load<i64>(a + 2 * at);
      // Adding 1.5 * 2^52 leaves a whole number in the low bits. Comparing bits tells -0 from 0.
      const whole = <i32>reinterpret<i64>(reinterpret<f64>(bits) + 6755399441055744.0);
      key = whole - factor;
      if (reinterpret<i64>(<f64>whole) != bits || key >= range) return store<i32>(firsts, -1);
    }
    let held = load<i32>(slots + key * 4);
    if (held == 0) {
      held = ++count;
      store<i32>(slots + key * 4, held);
      store<i32>(firsts + count * 4, position + at / 4);
    }
    store<i32>(codes + at, held - 1);
  }
  store<i32>(firsts, count);
}

export function countFrequencies(job: FrequenciesJob, scratch: usize): void {
  const a = job.a;
  const b = job.b;
  const length = job.length;
  const bits = job.bits;
  const to = job.to;
  const bytes: usize = 8 << bits;
  fillRun(scratch, scratch + bytes, 0);
  let distinct = 0;
  let repeated = 0;
  let frequent = 0;
  let most = 0;
  for (let at: usize = 0; at < length * 4; at += 4) {
    // Two pairs share a key too rarely to matter to an estimate.
    const key = load<u32>(a + at) * 0x85ebca6b + load<u32>(b + at);
    let slot: usize = (((key ^ (key >> 15)) * 0x9e3779b1) >> (32 - bits)) * 8;
    while (<i32>(load<u32>(scratch + slot) != key) & <i32>(load<i32>(scratch + slot, 4) != 0)) {
      slot = (slot + 8) & (bytes - 1);
    }
    const count = load<i32>(scratch + slot, 4) + 1;
    store<u32>(scratch + slot, key);
    store<i32>(scratch + slot, count, 4);
    distinct += <i32>(count == 1);
    repeated += <i32>(count == 2);
    frequent += <i32>(count == 3);
    most = max(most, count);
  }
  store<i32>(to, distinct);
  store<i32>(to, distinct - repeated, 4);
  store<i32>(to, repeated - frequent, 8);
  store<i32>(to, most, 12);
}
