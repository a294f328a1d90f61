/** The values of typed columns as text, and as the nearest type of JavaScript's. */
import { isUtf8 } from 'node:buffer';
import { shortestFloat32 } from '../cell-text.ts';
import {
  DOUBLE,
  emptyValues,
  INT64,
  NULL,
  TEXT,
  type Entry,
  type FieldType,
  type TableColumn,
  type TimeUnit,
} from './columns.ts';

const DIGITS: Readonly<Record<TimeUnit, number>> = { s: 0, ms: 3, us: 6, ns: 9 };
const SECONDS_A_DAY = 86_400n;

function withPoint(digits: bigint, scale: number): string {
  if (scale <= 0) return String(digits * 10n ** BigInt(-scale));
  const text = String(digits < 0 ? -digits : digits).padStart(scale + 1, '0');
  return `${digits < 0 ? '-' : ''}${text.slice(0, -scale)}.${text.slice(-scale)}`;
}

export function dateText(days: number): string {
  const date = new Date(days * 86_400_000);
  // DuckDB and PostgreSQL keep their infinite dates at the ends of the range.
  return Number.isNaN(date.getTime()) ? (days < 0 ? '-infinity' : 'infinity') : date.toISOString().split('T')[0];
}

export function timeText(count: bigint, unit: TimeUnit): string {
  const perSecond = 10n ** BigInt(DIGITS[unit]);
  const seconds = Number(count / perSecond);
  const clock = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map((n) => String(Math.floor(n)).padStart(2, '0'));
  const fraction = String(count % perSecond).padStart(DIGITS[unit], '0');
  return `${clock.join(':')}.${fraction.replace(/(?:000)+$|^0$/, '')}`.replace(/\.$/, '');
}

export function timestampText(count: bigint, unit: TimeUnit): string {
  const perDay = SECONDS_A_DAY * 10n ** BigInt(DIGITS[unit]);
  const time = ((count % perDay) + perDay) % perDay;
  return `${dateText(Number((count - time) / perDay))} ${timeText(time, unit)}`;
}

/** As a CSV file would have it. Dates and times are in ISO 8601, and bytes that are no text in hexadecimal. */
export function entryText(type: FieldType, value: Entry): string {
  switch (type.kind) {
    case 'boolean':
      return String(value !== 0);
    case 'float':
      return String(type.bits === 32 ? shortestFloat32(value as number) : value);
    case 'decimal':
      return withPoint(value as bigint, type.scale);
    case 'date':
      return dateText(value as number);
    case 'time':
      return timeText(value as bigint, type.unit);
    case 'duration':
      return withPoint(value as bigint, DIGITS[type.unit]);
    case 'timestamp':
      return timestampText(value as bigint, type.unit) + (type.zone === undefined ? '' : 'Z');
    case 'binary': {
      const bytes = Buffer.from(value as string, 'latin1');
      return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : `0x${bytes.toString('hex')}`;
    }
    default:
      return String(value);
  }
}

/** The text of one row, which is empty where it has no value. */
export function textAt({ type, values, codes }: TableColumn, row: number): string {
  const code = codes ? codes[row] : row;
  return code === NULL ? '' : entryText(type, values[code]);
}

/** The same rows as text. Each entry of the dictionary is converted once. */
export function asText(column: TableColumn): TableColumn & { readonly values: readonly string[] } {
  const { type, values, codes } = column;
  const texts = type.kind === 'text' ? values : Array.from(values, (value: Entry) => entryText(type, value));
  return { type: TEXT, values: texts as readonly string[], codes };
}

export function isNumeric({ kind }: FieldType): boolean {
  return kind === 'integer' || kind === 'float' || kind === 'decimal' || kind === 'boolean';
}

/** What an entry becomes in a column of mixed types. */
export function looseEntry(type: FieldType, value: Entry): Entry {
  if (type.kind === 'boolean') return value !== 0;
  if (type.kind === 'decimal') return Number(entryText(type, value));
  return type.kind === 'mixed' || isNumeric(type) ? value : entryText(type, value);
}

const UINT64: FieldType = { kind: 'integer', bits: 64, signed: false };

/** Finds the one type that holds all entries of a mixed column without loss. */
export class CommonType {
  #candidates: readonly (readonly [FieldType, (entry: Entry) => boolean])[] = [
    [INT64, (entry) => (typeof entry === 'bigint' ? BigInt.asIntN(64, entry) === entry : Number.isSafeInteger(entry))],
    [
      UINT64,
      (entry) =>
        typeof entry === 'bigint'
          ? BigInt.asUintN(64, entry) === entry
          : Number.isSafeInteger(entry) && (entry as number) >= 0,
    ],
    [DOUBLE, (entry) => typeof entry === 'number' || (typeof entry === 'bigint' && BigInt(Number(entry)) === entry)],
    [{ kind: 'boolean' }, (entry) => typeof entry === 'boolean'],
  ];
  #isEmpty = true;

  add({ values }: TableColumn): this {
    this.#candidates = this.#candidates.filter(([, holds]) => (values as readonly Entry[]).every(holds));
    this.#isEmpty &&= values.length === 0;
    return this;
  }

  get type(): FieldType {
    return this.#isEmpty ? TEXT : (this.#candidates[0]?.[0] ?? TEXT);
  }
}

/** A mixed column in the type that `CommonType` found for it. */
export function narrowedTo(type: FieldType, column: TableColumn): TableColumn {
  if (type.kind === 'text') return asText(column);
  const values = emptyValues(type, column.values.length);
  const convert = type.kind === 'integer' ? BigInt : Number;
  for (let i = 0; i < values.length; i++) values[i] = convert(column.values[i]);
  return { type, values, codes: column.codes };
}

export function describeType(type: FieldType): string {
  if (type.kind === 'integer') return `${type.signed ? '' : 'u'}int${type.bits}`;
  if (type.kind === 'float') return `float${type.bits}`;
  if (type.kind === 'decimal') return `decimal(${type.precision}, ${type.scale})`;
  if ('unit' in type) return `${type.kind}[${[type.unit, ...(type.zone ? [type.zone] : [])].join(', ')}]`;
  return type.kind === 'nested' ? type.name : type.kind;
}
