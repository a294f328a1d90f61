import { StripsJob } from '../jobs';

// The two passes that take a sparse matrix apart into strips of columns. Each job is one unit.

/** What is known of a column. The census fills the first three fields, and the caller then sets the others. */
@unmanaged
class Column {
  /** Its one value, or NaN if it has several, or 0 if it has none. */
  level: f64;
  count: i32;
  /** One more than the nearest column to its left that shares a row with it. */
  fence: i32;
  /** The address of its Strip. */
  strip: usize;
  /** Its code in a block, or -1 if it is a strip of its own. */
  code: i32;
}

/** The addresses at which a strip goes on. A strip with an entry in every row lists none, and has 0 for `row`. */
@unmanaged
class Strip {
  entry: usize;
  row: usize;
}

export function takeCensus(job: StripsJob): void {
  const table = job.table;
  let entry = job.columns;
  let values = job.values;
  for (let start = job.rowStarts, last = start + job.rows * 4; start < last; start += 4) {
    let fence = 0;
    for (const end = entry + (load<i32>(start, 4) - load<i32>(start)) * 4; entry < end; entry += 4, values += 8) {
      const col = load<i32>(entry);
      const column = changetype<Column>(table + col * offsetof<Column>());
      const value = load<f64>(values);
      // Bits are compared so that a column of several values, once marked, is not marked again.
      const level = reinterpret<i64>(column.level);
      if (<i32>(level != reinterpret<i64>(value)) & <i32>(level != -1)) {
        column.level = level == 0 ? value : reinterpret<f64>(<i64>-1);
      }
      if (column.fence < fence) column.fence = fence;
      column.count++;
      fence = col + 1;
    }
  }
}

export function scatterEntries(job: StripsJob): void {
  const table = job.table;
  let entry = job.columns;
  let values = job.values;
  for (let row = job.firstRow, start = job.rowStarts, last = start + job.rows * 4; start < last; start += 4, row++) {
    for (const end = entry + (load<i32>(start, 4) - load<i32>(start)) * 4; entry < end; entry += 4, values += 8) {
      const column = changetype<Column>(table + load<i32>(entry) * offsetof<Column>());
      const strip = changetype<Strip>(column.strip);
      const to = strip.entry;
      if (column.code < 0) {
        store<i64>(to, load<i64>(values));
        strip.entry = to + 8;
      } else {
        store<i32>(to, column.code);
        strip.entry = to + 4;
      }
      if (strip.row) {
        store<i32>(strip.row, row);
        strip.row += 4;
      }
    }
  }
}
