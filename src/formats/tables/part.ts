/** What the reader of each format gives: one file of a table, with its head and its rows in batches. */
import { InputError } from '../../errors.ts';
import type { Row } from '../delimited.ts';
import type { TableHead } from '../table-file.ts';
import type { DecimalMark } from '../written-numbers.ts';
import type { Field, TableColumn } from './columns.ts';
import { textAt } from './entries.ts';

/** The numbers that a column may hold. Without `whole`, NaN and the infinities are among them. */
export interface NumberRange {
  readonly least: number;
  readonly most: number;
  readonly whole: boolean;
  /** The type that has this range, for errors. */
  readonly type: string;
}

export const ANY_NUMBER: NumberRange = { least: -Infinity, most: Infinity, whole: false, type: 'float64' };

export interface ColumnRequest {
  /** From 0. */
  readonly col: number;
  /** Asks for a Float64Array without codes, whatever the file has, or a Float32Array if that is the range's type. A missing value is NaN. */
  readonly numbers?: NumberRange;
}

export interface Request {
  /** No others are read. One may be asked for twice. */
  readonly columns: readonly ColumnRequest[];
  /** The most rows of a batch. Batches end early where a file or a group of its rows does. */
  readonly rows: number;
  readonly decimal?: DecimalMark;
}

/** Why a row cannot be used. */
export interface Fault {
  /** In its batch, from 0. */
  readonly row: number;
  /** It begins with the place. */
  readonly message: string;
}

export interface Batch {
  readonly file: string;
  readonly rows: number;
  /** Those of the request. */
  readonly columns: readonly TableColumn[];
  /** Where each row begins in the file, counted from 1 in the table's `unit`. */
  readonly places: Float64Array;
  /** The rows that they name hold placeholders for what could not be read. */
  readonly faults: readonly Fault[];
  /** How much is read by the end of this batch, from 0 to 1. */
  readonly share: number;
  /** What the user should know of how the file was read. */
  readonly notes?: readonly string[];
}

export interface Part extends TableHead {
  readonly format: 'csv' | 'jsonl' | 'xlsx' | 'parquet' | 'arrow';
  readonly fields: readonly Field[];
  /** A part may leave it to its caller to make numbers of a column. */
  batches(request: Request): Iterable<Batch>;
}

/** One page of Parquet, one buffer of Arrow, or all the sheets of a workbook may unpack to this much. */
const MOST_UNPACKED_BYTES = 2 ** 30;

export function checkUnpackedSize(bytes: number, what: string, advice: string): void {
  if (bytes > MOST_UNPACKED_BYTES)
    throw new InputError(`${what} would expand to ${bytes} bytes, past the limit of 1 GiB; ${advice}`);
}

export function placesFrom(first: number, rows: number): Float64Array {
  const places = new Float64Array(rows);
  for (let row = 0; row < rows; row++) places[row] = first + row;
  return places;
}

const SAMPLE_ROWS = 200;

/** The head of a part whose format names its columns. The sample is read only if someone looks at it. */
export function partOfFields(
  part: Pick<Part, 'file' | 'format' | 'fields' | 'batches'>,
  unit: TableHead['unit'] = 'row',
): Part {
  const { fields } = part;
  let sample: Row[] | undefined;
  function readSample(): Row[] {
    const flat = fields.flatMap(({ type }, col) => (type.kind === 'nested' ? [] : [col]));
    const [batch] = part.batches({ columns: flat.map((col) => ({ col })), rows: SAMPLE_ROWS });
    const columns = new Map(flat.map((col, i) => [col, batch?.columns[i]]));
    return Array.from(batch?.places ?? [], (line, row) => ({
      line,
      cells: fields.map((_, col) => (columns.has(col) ? textAt(columns.get(col)!, row) : '[...]')),
    }));
  }
  return {
    ...part,
    unit,
    header: { line: 0, cells: fields.map(({ name }) => name) },
    width: fields.length,
    get sample() {
      return (sample ??= readSample());
    },
  };
}

export function damaged(format: string, detail: string, cause?: unknown): InputError {
  return new InputError(`the ${format} file is damaged or cut short: ${detail}; write or copy it again`, { cause });
}

/** Runs a step of decoding. Decoders and Buffer refuse bad offsets and data with errors of their own. */
export function decoding<T>(format: string, what: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error instanceof InputError || (error as NodeJS.ErrnoException).syscall) throw error;
    throw damaged(format, `${what} cannot be decoded`, error);
  }
}
