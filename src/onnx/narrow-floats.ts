import { elementTypes, type ElementType, type FloatFormat } from './element-types.ts';

/** The code of NaN. In the `fnuz` types it takes the place of -0; float4e2m1 has none. */
const nanCodes: Partial<Record<ElementType, number>> = {
  float16: 0x7e00,
  bfloat16: 0x7fc0,
  float8e4m3fn: 0x7f,
  float8e4m3fnuz: 0x80,
  float8e5m2: 0x7e,
  float8e5m2fnuz: 0x80,
  float8e8m0: 0xff,
};

export function isNarrowFloat(type: ElementType): boolean {
  return elementTypes[type].kind === 'float' && elementTypes[type].bits < 32;
}

function formatOf(type: ElementType): FloatFormat & { readonly bits: number } {
  const info = elementTypes[type];
  if (info.kind !== 'float' || info.bits >= 32) throw new TypeError(`${type} is not a narrow float type`);
  return info;
}

export function floatFromBits(type: ElementType, code: number): number {
  const { bits, fractionBits, minExponent, max, hasInfinity } = formatOf(type);
  if (code === nanCodes[type]) return NaN;
  // E8M0 is a bare exponent, with no sign and no zero.
  if (type === 'float8e8m0') return 2 ** (code + minExponent);
  const signBit = 1 << (bits - 1);
  const exponent = (code & (signBit - 1)) >> fractionBits;
  const fraction = (code & ((1 << fractionBits) - 1)) / (1 << fractionBits);
  let magnitude = exponent === 0 ? fraction * 2 ** minExponent : (1 + fraction) * 2 ** (exponent - 1 + minExponent);
  if (magnitude > max) magnitude = hasInfinity && fraction === 0 ? Infinity : NaN;
  return code & signBit ? -magnitude : magnitude;
}

/** Rounds to the nearest, ties to even. Overflow gives infinity; in a type without it NaN; without either, the maximum. */
export function floatToBits(type: ElementType, value: number): number {
  const { bits, fractionBits, minExponent, max, hasInfinity } = formatOf(type);
  const nan = nanCodes[type];
  const signBit = 1 << (bits - 1);
  if (Number.isNaN(value)) return nan ?? signBit;
  const magnitude = Math.min(Math.abs(value), nan === undefined ? max : 2 * max);
  const exponent = Math.max(Math.floor(Math.log2(magnitude)), minExponent);
  const step = 2 ** (exponent - fractionBits);
  let steps = Math.round(magnitude / step);
  if (steps - magnitude / step === 0.5 && steps % 2 === 1) steps--;
  // `steps` includes the leading one, so a carry moves into the exponent by itself.
  let code = ((exponent - minExponent) << fractionBits) + steps;
  if (steps * step > max) {
    if (!hasInfinity) return nan!;
    code = signBit - (1 << fractionBits);
  }
  if (type === 'float8e8m0') return Math.max(code - 1, 0);
  const negative = value < 0 || Object.is(value, -0);
  return negative && (code !== 0 || nan !== signBit) ? code | signBit : code;
}

const tables = new Map<ElementType, Float32Array>();

/** The value of every code of a type. */
export function floatTable(type: ElementType): Float32Array {
  let table = tables.get(type);
  if (!table) {
    table = Float32Array.from({ length: 1 << elementTypes[type].bits }, (_, code) => floatFromBits(type, code));
    tables.set(type, table);
  }
  return table;
}
