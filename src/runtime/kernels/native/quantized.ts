/** Products with weights of 4 or 8 bits that have a scale and a zero for each block of a column. */
import { releaseStorage, type Storage } from '../storage.ts';
import { withFloats } from './buffers.ts';
import { FORMATS, ProductJob, type PackedFields } from './jobs.ts';
import { computeFloats, withNarrow, type NarrowStorage } from './narrow-storage.ts';
import { discardPanels, packPanels } from './panels.ts';
import { multiplyTiled } from './tiles.ts';

/** A k x n matrix, stored by columns of whole blocks. A block is a power of 2 from 8 up. */
export interface QuantizedWeights {
  /** Holds bytes as they were given. */
  readonly codes: NarrowStorage;
  readonly scales: Storage;
  /** One for all blocks, one for each, or bytes that hold those as `codes` does. */
  readonly zeros: number | Storage;
  readonly packedZeros: boolean;
  readonly bits: 4 | 8;
  readonly block: number;
  readonly k: number;
  readonly n: number;
}

/** It holds a reference to the scales and zeros, so that they cannot change while it lasts. */
class Packed {
  readonly weights: QuantizedWeights;
  readonly fields: PackedFields;

  constructor(weights: QuantizedWeights, fields: PackedFields) {
    this.weights = weights;
    this.fields = fields;
    for (const table of tablesOf(weights)) table.references++;
  }

  discard(): void {
    discardPanels(this.fields);
    for (const table of tablesOf(this.weights)) releaseStorage(table);
  }
}

function tablesOf({ scales, zeros }: QuantizedWeights): Storage[] {
  return typeof zeros === 'number' ? [scales] : [scales, zeros];
}

function pack(weights: QuantizedWeights, scales: Float32Array, zeros: Float32Array | undefined): PackedFields {
  const { codes, bits, block, k, n } = weights;
  const blocks = scales.length / n;
  const byColumns = (words: Float32Array, depth: number): Float32Array =>
    packPanels(words, { k: depth, n, rowStride: 1, colStride: words.length / n }, FORMATS.float32).b;
  // Four bytes of a column are a word of a panel as they stand. They are copied since they may not be aligned.
  const b = withFloats(codes.length / 4, (words) => {
    new Uint8Array(words.buffer, words.byteOffset, codes.length).set(codes.given!);
    return byColumns(words, Math.ceil((k * bits) / 32));
  });
  const unpacked = (bytes: Float32Array): Float32Array =>
    scales.map((_, i) => {
      const bit = (i % blocks) * bits;
      return (bytes[Math.floor(i / blocks) * (bytes.length / n) + (bit >> 3)] >> (bit & 7)) & (2 ** bits - 1);
    });
  return {
    b,
    format: bits === 4 ? FORMATS.int4 : FORMATS.int8,
    blockShift: Math.log2(block),
    scales: byColumns(scales, blocks),
    zeros: zeros && byColumns(weights.packedZeros ? unpacked(zeros) : zeros, blocks),
    zero: typeof weights.zeros === 'number' ? weights.zeros : 0,
  };
}

/** For weights with the same codes, whose size then fixes their blocks. */
function areSame(a: QuantizedWeights, b: QuantizedWeights): boolean {
  const areTablesSame = a.scales === b.scales && a.zeros === b.zeros && a.packedZeros === b.packedZeros;
  return areTablesSame && a.bits === b.bits && a.k === b.k && a.n === b.n;
}

function packedOnce(weights: QuantizedWeights): PackedFields | undefined {
  const { codes } = weights;
  const known = codes.derived instanceof Packed ? codes.derived : undefined;
  if (known && areSame(known.weights, weights)) return known.fields;
  const fields = withNarrow(tablesOf(weights), ([scales, zeros]) => pack(weights, scales.floats, zeros?.floats));
  codes.derived?.discard();
  codes.derived = fields && new Packed(weights, fields);
  return fields;
}

/** The m rows of x times the weights, in float32. Undefined if a cell is beyond its range. */
export function multiplyQuantized(x: Storage, m: number, weights: QuantizedWeights): Storage | undefined {
  const { k, n } = weights;
  const packed = packedOnce(weights);
  if (!packed) return undefined;
  return withNarrow([x], ([{ floats: a }]) =>
    computeFloats(m * n, 'rounded', (c) => multiplyTiled(new ProductJob(a, packed, c, m, k, n))),
  );
}
