/** How a binary floating-point format spends its bits. */
export interface FloatFormat {
  /** Stored fraction bits, without the leading one. */
  readonly fractionBits: number;
  /** The exponent of the smallest normal number. */
  readonly minExponent: number;
  readonly max: number;
  readonly hasInfinity: boolean;
}

export type ElementInfo = { readonly code: number; readonly bits: number } & (
  | { readonly kind: 'int'; readonly signed: boolean }
  | ({ readonly kind: 'float' } & FloatFormat)
  | { readonly kind: 'bool' | 'string' | 'complex' }
);

function int(code: number, bits: number, signed: boolean): ElementInfo {
  return { code, bits, kind: 'int', signed };
}

function float(code: number, bits: number, fractionBits: number, minExponent: number, max: number): ElementInfo {
  // Of the narrow formats only E5M2 (code 19) keeps IEEE's infinities.
  return { code, bits, kind: 'float', fractionBits, minExponent, max, hasInfinity: bits >= 16 || code === 19 };
}

const table = {
  float32: float(1, 32, 23, -126, (2 - 2 ** -23) * 2 ** 127),
  uint8: int(2, 8, false),
  int8: int(3, 8, true),
  uint16: int(4, 16, false),
  int16: int(5, 16, true),
  int32: int(6, 32, true),
  int64: int(7, 64, true),
  string: { code: 8, bits: 0, kind: 'string' },
  bool: { code: 9, bits: 8, kind: 'bool' },
  float16: float(10, 16, 10, -14, 65504),
  float64: float(11, 64, 52, -1022, Number.MAX_VALUE),
  uint32: int(12, 32, false),
  uint64: int(13, 64, false),
  complex64: { code: 14, bits: 64, kind: 'complex' },
  complex128: { code: 15, bits: 128, kind: 'complex' },
  bfloat16: float(16, 16, 7, -126, (2 - 2 ** -7) * 2 ** 127),
  float8e4m3fn: float(17, 8, 3, -6, 448),
  float8e4m3fnuz: float(18, 8, 3, -7, 240),
  float8e5m2: float(19, 8, 2, -14, 57344),
  float8e5m2fnuz: float(20, 8, 2, -15, 57344),
  uint4: int(21, 4, false),
  int4: int(22, 4, true),
  float4e2m1: float(23, 4, 1, 0, 6),
  float8e8m0: float(24, 8, 0, -127, 2 ** 127),
  uint2: int(25, 2, false),
  int2: int(26, 2, true),
} satisfies Record<string, ElementInfo>;

export type ElementType = keyof typeof table;

/** Every element type of ONNX, under onnxruntime's names. `code` is its number in `TensorProto.DataType`. */
export const elementTypes: Readonly<Record<ElementType, ElementInfo>> = table;

const byCode = new Map(Object.entries(table).map(([name, info]) => [info.code, name as ElementType]));

export function elementTypeOfCode(code: number): ElementType | undefined {
  return byCode.get(code);
}
