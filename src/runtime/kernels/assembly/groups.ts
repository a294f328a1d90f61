import { GroupsJob } from '../jobs';
import { BLOCK, decodeFactors, Group } from './group';
import { crossPair, Pair } from './group-pairs';
import {
  ADD_UP,
  CLEAR_TABLES,
  CODED,
  CROSS,
  FILL_TABLES,
  GROUP_FIELDS,
  LISTED,
  LOOK_UP,
  RUNS,
  UNIT_ROWS,
} from './group-steps';
import { loadPair } from './vector';

/** table = tuples x slots. */
export function fillTable(group: Group): void {
  const values = group.values;
  const slots = group.slots;
  const table = group.table;
  const size = group.size;
  if (group.starts == 0) {
    const stride = group.width * 8;
    for (let code: usize = 0, at = values; code < size; code++, at += stride) {
      let sum: f64 = 0;
      for (let j: usize = 0; j < stride; j += 8) sum += load<f64>(at + j) * load<f64>(slots + j);
      store<f64>(table + code * 8, sum);
    }
    return;
  }
  const starts = group.starts;
  const places = group.places;
  for (let code: usize = 0, p: usize = 0; code < size; code++) {
    let sum: f64 = 0;
    for (const end = load<usize>(starts + code * 4, 4); p < end; p++) {
      sum += load<f64>(values + p * 8) * load<f64>(slots + load<usize>(places + p * 4) * 8);
    }
    store<f64>(table + code * 8, sum);
  }
}

/** slots = table x tuples. */
export function foldTable(group: Group): void {
  const values = group.values;
  const slots = group.slots;
  const table = group.table;
  const size = group.size;
  const stride = group.width * 8;
  if (group.starts == 0 && stride <= 64) {
    // A narrow dictionary goes column by column, with the sum in a register.
    for (let j: usize = 0; j < stride; j += 8) {
      let sum: f64 = 0;
      for (let code: usize = 0, at = values + j; code < size; code++, at += stride) {
        sum += load<f64>(table + code * 8) * load<f64>(at);
      }
      store<f64>(slots + j, sum);
    }
    return;
  }
  memory.fill(slots, 0, stride);
  for (let code: usize = 0, p: usize = 0; code < size; code++) {
    const factor = load<f64>(table + code * 8);
    for (let end = group.startOf(code + 1), place = group.placesAt(p); p < end; p++, place += 4) {
      const slot = slots + load<usize>(place) * 8;
      store<f64>(slot, load<f64>(slot) + factor * load<f64>(values + p * 8));
    }
  }
}

function addTo(target: usize, source: usize): void {
  store<f64>(target, load<f64>(target) + load<f64>(source));
}

/** `passOver` for codes of type T and whole fours of cells, which share the loop's upkeep. */
function passOverFours<T>(looksUp: bool, table: usize, codes: usize, cell: usize, last: usize): void {
  if (looksUp) {
    for (; cell < last; cell += 32, codes += 4 * sizeof<T>()) {
      for (const k of [0, 2]) {
        const low = <usize>load<T>(codes, k * sizeof<T>());
        const high = <usize>load<T>(codes, (k + 1) * sizeof<T>());
        v128.store(cell, f64x2.add(v128.load(cell, k * 8), loadPair(table + low * 8, table + high * 8)), k * 8);
      }
    }
    return;
  }
  for (; cell < last; cell += 32, codes += 4 * sizeof<T>()) {
    for (const k of [0, 1, 2, 3]) {
      const entry = table + <usize>load<T>(codes, k * sizeof<T>()) * 8;
      store<f64>(entry, load<f64>(entry) + load<f64>(cell, k * 8));
    }
  }
}

/** The same for listed rows, whose codes are bytes. */
function passOverListedFours(looksUp: bool, table: usize, codes: usize, row: usize, stop: usize, origin: usize): void {
  for (; row < stop; row += 16, codes += 4) {
    for (const k of [0, 1, 2, 3]) {
      const cell = origin + load<usize>(row, k * 4) * 8;
      const entry = table + <usize>load<u8>(codes, k) * 8;
      store<f64>(looksUp ? cell : entry, load<f64>(cell) + load<f64>(entry));
    }
  }
}

/**
 * For the rows from `first` to `end`, adds each one's entry in the table to its cell, or if not `looksUp` the other
 * way round. Row r has the cell at `origin` + 8 r.
 */
export function passOver(looksUp: bool, group: Group, first: usize, end: usize, origin: usize, scratch: usize): void {
  const table = group.table;
  const bytes = group.codeBytes;
  const mask = group.codeMask;
  const last = origin + end * 8;
  let cell = origin + first * 8;
  if (group.kind == CODED) {
    let at = group.codes + first * bytes;
    const quick: usize = bytes == 1 || bytes == 2 ? (end - first) & ~3 : 0;
    if (bytes == 1) passOverFours<u8>(looksUp, table, at, cell, cell + quick * 8);
    else passOverFours<u16>(looksUp, table, at, cell, cell + quick * 8);
    cell += quick * 8;
    at += quick * bytes;
    if (looksUp) for (; cell < last; cell += 8, at += bytes) addTo(cell, table + (load<u32>(at) & mask) * 8);
    else for (; cell < last; cell += 8, at += bytes) addTo(table + (load<u32>(at) & mask) * 8, cell);
  } else if (group.kind == LISTED) {
    let start = group.rank(first);
    const stop = group.rows + group.rank(end) * 4;
    if (bytes == 1) {
      const from = group.rows + start * 4;
      const quick = (stop - from) & ~15;
      passOverListedFours(looksUp, table, group.codes + start, from, from + quick, origin);
      start += quick / 4;
    }
    for (let row = group.rows + start * 4, at = group.codes + start * bytes; row < stop; row += 4, at += bytes) {
      if (looksUp) addTo(origin + load<usize>(row) * 8, table + (load<u32>(at) & mask) * 8);
      else addTo(table + (load<u32>(at) & mask) * 8, origin + load<usize>(row) * 8);
    }
  } else if (group.kind == RUNS) {
    for (let run = group.rank(first + 1) - 1; cell < last; run++) {
      const entry = table + group.codeAt(run) * 8;
      const stop = origin + min(group.rowAt(run + 1), end) * 8;
      let pair = looksUp ? v128.load64_splat(entry) : f64x2.splat(0);
      for (; cell + 8 < stop; cell += 16) {
        if (looksUp) v128.store(cell, f64x2.add(v128.load(cell), pair));
        else pair = f64x2.add(pair, v128.load(cell));
      }
      if (!looksUp) store<f64>(entry, load<f64>(entry) + f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1));
      if (cell < stop) addTo(looksUp ? cell : entry, looksUp ? entry : cell);
      cell = stop;
    }
  } else {
    let entry = load<f64>(table);
    for (let row = first; row < end; row += BLOCK) {
      const stop = min(row + BLOCK, end);
      decodeFactors(group, row, stop, scratch);
      for (let at = scratch; cell < origin + stop * 8; cell += 8, at += 8) {
        if (looksUp) store<f64>(cell, load<f64>(cell) + entry * load<f64>(at));
        else entry += load<f64>(cell) * load<f64>(at);
      }
    }
    if (!looksUp) store<f64>(table, entry);
  }
}

export function runGroups(job: GroupsJob, first: usize, end: usize, scratch: usize): void {
  const origin = job.vector - job.first * 8;
  if (job.step == LOOK_UP) {
    const last = min(job.first + end * UNIT_ROWS, job.end);
    for (let row = job.first + first * UNIT_ROWS; row < last; row += 2 * BLOCK) {
      const stop = min(row + 2 * BLOCK, last);
      memory.fill(origin + row * 8, 0, (stop - row) * 8);
      for (let i: usize = 0; i < job.count; i++) {
        passOver(true, changetype<Group>(job.items + i * GROUP_FIELDS * 4), row, stop, origin, scratch);
      }
    }
    return;
  }
  for (let i = first; i < end; i++) {
    const group = changetype<Group>(job.items + i * GROUP_FIELDS * 4);
    if (job.step == CROSS) crossPair(changetype<Pair>(job.items + i * offsetof<Pair>()), job.end, scratch);
    else if (job.step == FILL_TABLES) fillTable(group);
    else if (job.step == CLEAR_TABLES) memory.fill(group.table, 0, group.size * 8);
    else if (job.step == ADD_UP) passOver(false, group, job.first, job.end, origin, scratch);
    else foldTable(group);
  }
}
