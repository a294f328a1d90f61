/** Parquet's column types to ours and back. */
import type { SchemaElement } from 'hyparquet';
import { TEXT, type Field, type FieldType, type TimeUnit } from './columns.ts';

const UNITS = { MILLIS: 'ms', MICROS: 'us', NANOS: 'ns' } as const;
const UNIT_NAMES = { s: 'MILLIS', ms: 'MILLIS', us: 'MICROS', ns: 'NANOS' } as const;

/** Older writers give only the converted type. */
function convertedType({ converted_type: name = 'MAP', precision, scale = 0 }: SchemaElement): FieldType | undefined {
  const [, unsigned, bits] = /^(U?)INT_(\d+)$/.exec(name) ?? [];
  const [, stamp, unit] = /^TIME(STAMP)?_(\w+)$/.exec(name) ?? [];
  if (bits) return { kind: 'integer', bits: Number(bits) as 8, signed: !unsigned };
  if (unit) return { kind: stamp ? 'timestamp' : 'time', unit: UNITS[unit as 'MILLIS'], zone: stamp && 'UTC' };
  if (name === 'DECIMAL') return { kind: 'decimal', precision: precision!, scale };
  if (name === 'DATE') return { kind: 'date' };
  return ['UTF8', 'ENUM', 'JSON'].includes(name) ? TEXT : undefined;
}

function logicalType({ logical_type: logical }: SchemaElement): FieldType | undefined {
  switch (logical?.type) {
    case 'STRING':
    case 'ENUM':
    case 'JSON':
      return TEXT;
    case 'NULL':
      return { kind: 'mixed' };
    case 'UUID':
      return { kind: 'uuid' };
    case 'FLOAT16':
      return { kind: 'float', bits: 32 };
    case 'DATE':
      return { kind: 'date' };
    case 'DECIMAL':
      return { kind: 'decimal', precision: logical.precision, scale: logical.scale };
    case 'INTEGER':
      return { kind: 'integer', bits: logical.bitWidth as 8, signed: logical.isSigned };
    case 'TIME':
      return { kind: 'time', unit: UNITS[logical.unit] };
    case 'TIMESTAMP':
      return { kind: 'timestamp', unit: UNITS[logical.unit], zone: logical.isAdjustedToUTC ? 'UTC' : undefined };
    default:
      return undefined;
  }
}

const PHYSICAL: Readonly<Record<NonNullable<SchemaElement['type']>, FieldType>> = {
  BOOLEAN: { kind: 'boolean' },
  INT32: { kind: 'integer', bits: 32, signed: true },
  INT64: { kind: 'integer', bits: 64, signed: true },
  // Spark's timestamps. It has no finer unit, and nanoseconds would end in the year 2262.
  INT96: { kind: 'timestamp', unit: 'us', zone: 'UTC' },
  FLOAT: { kind: 'float', bits: 32 },
  DOUBLE: { kind: 'float', bits: 64 },
  BYTE_ARRAY: { kind: 'binary' },
  FIXED_LEN_BYTE_ARRAY: { kind: 'binary' },
};

export function typeOfElement(element: SchemaElement): FieldType {
  const { type, repetition_type: repetition, converted_type: converted } = element;
  if (repetition === 'REPEATED' || converted === 'LIST') return { kind: 'nested', name: 'list' };
  if (type === undefined) return { kind: 'nested', name: converted?.startsWith('MAP') ? 'map' : 'record' };
  return logicalType(element) ?? convertedType(element) ?? PHYSICAL[type];
}

/** The bytes that hold a decimal of so many digits. */
function decimalWidth(precision: number): number {
  return Math.ceil((precision * Math.log2(10) + 1) / 8);
}

function timeElement(kind: 'time' | 'timestamp', unit: TimeUnit, isAdjustedToUTC: boolean): Partial<SchemaElement> {
  const name = UNIT_NAMES[unit];
  const type = kind === 'time' ? 'TIME' : 'TIMESTAMP';
  return {
    type: kind === 'time' && name === 'MILLIS' ? 'INT32' : 'INT64',
    logical_type: { type, unit: name, isAdjustedToUTC },
    converted_type: name === 'NANOS' || !isAdjustedToUTC ? undefined : `${type}_${name}`,
  };
}

function storageOf(type: FieldType): Partial<SchemaElement> {
  switch (type.kind) {
    case 'boolean':
      return { type: 'BOOLEAN' };
    case 'float':
      return { type: type.bits === 32 ? 'FLOAT' : 'DOUBLE' };
    case 'integer':
      // hyparquet-writer encodes the width of the logical type INTEGER in a form that other readers refuse.
      return {
        type: type.bits === 64 ? 'INT64' : 'INT32',
        converted_type: `${type.signed ? '' : 'U'}INT_${type.bits}`,
      };
    case 'decimal': {
      const digits = { precision: type.precision, scale: type.scale };
      const storage = { type: 'FIXED_LEN_BYTE_ARRAY', type_length: decimalWidth(type.precision) } as const;
      return { ...storage, ...digits, converted_type: 'DECIMAL', logical_type: { type: 'DECIMAL', ...digits } };
    }
    case 'date':
      return { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } };
    case 'time':
    case 'timestamp':
      return timeElement(type.kind, type.unit, type.zone !== undefined);
    case 'duration':
      return { type: 'INT64' };
    case 'uuid':
      return { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } };
    case 'binary':
      return { type: 'BYTE_ARRAY' };
    default:
      return { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };
  }
}

export function elementOf({ name, type }: Field): SchemaElement {
  return { name, repetition_type: 'OPTIONAL', ...storageOf(type) };
}
