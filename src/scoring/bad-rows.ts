/** Sets aside the rows that cannot be scored, in a table of their own with the reason for each. */
import { InputError } from '../errors.ts';
import { compacted, counting, INT64, selectRows, TEXT } from '../formats/tables/columns.ts';
import { asText } from '../formats/tables/entries.ts';
import type { Batch, ColumnRequest, Fault } from '../formats/tables/part.ts';
import type { Table } from '../formats/tables/reader.ts';
import { createTable, type TableFileWriter } from '../formats/tables/writer.ts';
import type { Remark } from './columns.ts';

export class BadRows {
  /** A bad row is written with all its columns. They come last in a batch. */
  readonly requests: readonly ColumnRequest[];
  readonly #file: string;
  readonly #writer: TableFileWriter;
  #count = 0;
  #first = '';

  constructor(file: string, { fields, unit }: Table) {
    this.requests = fields.flatMap(({ type }, col) => (type.kind === 'nested' ? [] : [{ col }]));
    this.#file = file;
    this.#writer = createTable(file, [
      ...this.requests.map(({ col }) => ({ name: fields[col].name, type: TEXT })),
      { name: 'bad_file', type: TEXT },
      { name: `bad_${unit}`, type: INT64 },
      { name: 'bad_reason', type: TEXT },
    ]);
  }

  /** Writes the rows that `faults` name, in order, and gives the batch without them. */
  remove(batch: Batch, faults: readonly Fault[]): Batch {
    if (faults.length === 0) return batch;
    const bad = Int32Array.from(faults, ({ row }) => row);
    this.#first ||= `${batch.file}: ${faults[0].message}`;
    this.#count += bad.length;
    this.#writer.write([
      ...batch.columns.slice(-this.requests.length).map((column) => asText(compacted(selectRows(column, bad)))),
      { type: TEXT, values: [batch.file], codes: new Int32Array(bad.length) },
      { type: INT64, values: BigInt64Array.from(bad, (row) => BigInt(batch.places[row])) },
      { type: TEXT, values: faults.map(({ message }) => message.replace(/^(?:line|row) \d+[,:] /, '')) },
    ]);
    const isBad = new Set(bad);
    const good = counting(batch.rows).filter((row) => !isBad.has(row));
    const places = Float64Array.from(good, (row) => batch.places[row]);
    return {
      ...batch,
      rows: good.length,
      columns: batch.columns.map((column) => selectRows(column, good)),
      places,
      faults: [],
    };
  }

  /** `scored` is the number of the other rows. */
  finish(scored: number, remark: Remark): void {
    this.#writer.finish();
    if (this.#count === 0) return;
    const counts = `${this.#count} of ${this.#count + scored} rows ${this.#count === 1 ? 'is' : 'are'} set aside in ${this.#file}`;
    if (scored === 0) throw new InputError(`no row can be scored: ${counts}; the first: ${this.#first}`);
    remark('warning', `${counts}; the first: ${this.#first}`);
  }

  close(): void {
    this.#writer.close();
  }
}
