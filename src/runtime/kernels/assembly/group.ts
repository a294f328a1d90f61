import { CODED, LISTED, RUNS } from './group-steps';

/** A column group of a compressed matrix. */
@unmanaged
export class Group {
  kind: i32;
  /** Codes of `codeBytes` each, which may be 0. One is read as 32 bits and masked. A SCALED group may have doubles. */
  codes: usize;
  codeBytes: usize;
  codeMask: u32;
  /** The rows that are LISTED or begin RUNS, ascending. The matrix's height follows the last. */
  rows: usize;
  count: usize;
  /** The code of the rows that are not LISTED. */
  blank: u32;
  /** Two doubles: the factor of a SCALED row is (the first + its code) / the second. */
  scale: usize;
  /** The tuples, as compressed sparse rows. Dense ones have no `starts`, and the `places` of one tuple. */
  size: usize;
  width: usize;
  starts: usize;
  places: usize;
  values: usize;
  /** A double for each tuple, and one for each column. */
  table: usize;
  slots: usize;

  @inline startOf(code: usize): usize {
    return this.starts == 0 ? code * this.width : load<usize>(this.starts + code * 4);
  }

  @inline placesAt(start: usize): usize {
    return this.starts == 0 ? this.places : this.places + start * 4;
  }

  @inline codeAt(i: usize): usize {
    return load<u32>(this.codes + i * this.codeBytes) & this.codeMask;
  }

  @inline rowAt(i: usize): usize {
    return load<usize>(this.rows + i * 4);
  }

  /** How many of `rows` lie before `row`. */
  rank(row: usize): usize {
    let low: usize = 0;
    let high: usize = row == 0 ? 0 : this.count;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rowAt(middle) < row) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Rows are worked on this many at a time, so that their doubles stay in the first-level cache. */
export const BLOCK: usize = 2048;

/** Writes a 32-bit code for each row from `first` to `end`. */
export function decodeCodes(group: Group, first: usize, end: usize, out: usize): void {
  const origin = out - first * 4;
  if (group.kind == RUNS) {
    for (let run = group.rank(first + 1) - 1, row = first; row < end; run++) {
      const code = group.codeAt(run);
      for (const stop = min(group.rowAt(run + 1), end); row < stop; row++) store<usize>(origin + row * 4, code);
    }
  } else if (group.kind == CODED) {
    const bytes = group.codeBytes;
    const mask = group.codeMask;
    for (let row = first, at = group.codes + first * bytes; row < end; row++, at += bytes) {
      store<u32>(origin + row * 4, load<u32>(at) & mask);
    }
  } else {
    const blank = group.blank;
    for (let row = first; row < end; row++) store<u32>(origin + row * 4, blank);
    if (group.kind != LISTED) return;
    for (let i = group.rank(first); group.rowAt(i) < end; i++)
      store<usize>(origin + group.rowAt(i) * 4, group.codeAt(i));
  }
}

/** Writes the factor of each row of a SCALED group from `first` to `end`. */
export function decodeFactors(group: Group, first: usize, end: usize, out: usize): void {
  const bytes = group.codeBytes;
  const mask = group.codeMask;
  const reference = load<f64>(group.scale);
  const divisor = load<f64>(group.scale, 8);
  for (let at = group.codes + first * bytes, stop = out + (end - first) * 8; out < stop; out += 8, at += bytes) {
    const whole = bytes == 8 ? load<f64>(at) : reference + <f64>(load<i32>(at) & mask);
    store<f64>(out, divisor == 1 ? whole : whole / divisor);
  }
}
