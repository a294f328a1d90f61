/** Arrow's column types to ours and back, and flechette's coders of Arrow's messages. */
import type { DataType } from '@uwdata/flechette';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { MIXED, TEXT, type FieldType, type TimeUnit } from './columns.ts';

/** flechette's public functions hold a whole table in memory, so we use the parts that they are made of. */
export function flechettePart<T>(name: string): () => T {
  return lazyPackage<T>(`@uwdata/flechette/src/${name}.js`);
}

const dataTypes = flechettePart<typeof import('@uwdata/flechette')>('data-types');

/** The numbers that Arrow's schema gives its types. */
// prettier-ignore
export const ARROW = {
  dictionary: -1, null: 1, int: 2, float: 3, binary: 4, utf8: 5, bool: 6, decimal: 7, date: 8, time: 9, timestamp: 10,
  interval: 11, list: 12, struct: 13, union: 14, fixedBinary: 15, fixedList: 16, map: 17, duration: 18, largeBinary: 19,
  largeUtf8: 20, largeList: 21, runs: 22, binaryView: 23, utf8View: 24, listView: 25, largeListView: 26,
} as const;

export const MESSAGE = { schema: 1, dictionary: 2, records: 3 } as const;

const UNITS: readonly TimeUnit[] = ['s', 'ms', 'us', 'ns'];

const NESTED_NAMES = new Map<number, string>([
  [ARROW.struct, 'record'],
  [ARROW.map, 'map'],
  [ARROW.union, 'union'],
  [ARROW.interval, 'calendar interval'],
  [ARROW.runs, 'list of runs'],
]);

export function typeOfArrow(type: DataType): FieldType {
  switch (type.typeId) {
    case ARROW.dictionary:
      return typeOfArrow(type.dictionary);
    case ARROW.null:
      return MIXED;
    case ARROW.bool:
      return { kind: 'boolean' };
    case ARROW.int:
      return { kind: 'integer', bits: type.bitWidth, signed: type.signed };
    case ARROW.float:
      return { kind: 'float', bits: type.precision === 2 ? 64 : 32 };
    case ARROW.decimal:
      return { kind: 'decimal', precision: type.precision, scale: type.scale };
    case ARROW.date:
      return { kind: 'date' };
    case ARROW.time:
      return { kind: 'time', unit: UNITS[type.unit] };
    case ARROW.duration:
      return { kind: 'duration', unit: UNITS[type.unit] };
    case ARROW.timestamp:
      return { kind: 'timestamp', unit: UNITS[type.unit], zone: type.timezone || undefined };
    case ARROW.utf8:
    case ARROW.largeUtf8:
    case ARROW.utf8View:
      return TEXT;
    case ARROW.binary:
    case ARROW.largeBinary:
    case ARROW.binaryView:
    case ARROW.fixedBinary:
      return { kind: 'binary' };
    default:
      return { kind: 'nested', name: NESTED_NAMES.get(type.typeId) ?? 'list' };
  }
}

export function arrowTypeOf(type: FieldType): DataType {
  const types = dataTypes();
  switch (type.kind) {
    case 'boolean':
      return types.bool();
    case 'integer':
      return types.int(type.bits, type.signed);
    case 'float':
      return type.bits === 32 ? types.float32() : types.float64();
    case 'decimal':
      return types.decimal(type.precision, type.scale, type.precision > 38 ? 256 : 128);
    case 'date':
      return types.dateDay();
    case 'time':
    case 'duration':
      return types[type.kind](UNITS.indexOf(type.unit) as 0);
    case 'timestamp':
      return types.timestamp(UNITS.indexOf(type.unit) as 0, type.zone);
    case 'binary':
      return types.binary();
    default:
      return types.utf8();
  }
}

/** The bytes of one value of a type whose values have one width. */
export function widthOf(type: DataType): number {
  if (type.typeId === ARROW.fixedBinary) return type.stride;
  return 'bitWidth' in type ? type.bitWidth / 8 : (type as { values: typeof Int32Array }).values.BYTES_PER_ELEMENT;
}
