/** Values as plain data, which can be posted to another thread. What is shared among them stays shared. */
import type { Column } from '../../formats/column.ts';
import { CompressedMatrix, isCompressed } from '../compress/compressed.ts';
import { decodeCompressed, encodeCompressed } from '../compress/file.ts';
import { listHolding } from '../compress/held-list.ts';
import { compressedBytes } from '../compress/measure.ts';
import { frameOf } from '../frame/frame.ts';
import {
  fromCells,
  sparseMatrix,
  toCells,
  withZeros,
  type NegativeZeros,
  type SparseMatrix,
} from '../matrix/matrix.ts';
import { ALL_NEGATIVE } from '../matrix/sign-table.ts';
import { tensorOf } from '../tensor/tensor.ts';
import { heldItems, Int, isScalar, retain, using, type Held, type List, type Scalar } from '../values.ts';

export type Packed =
  | number
  | boolean
  | string
  | { readonly kind: 'int'; readonly value: number }
  | { readonly kind: 'dense'; readonly rows: number; readonly cols: number; readonly cells: Float64Array }
  | SparseMatrix
  | { readonly kind: 'compressed'; readonly bytes: Uint8Array; readonly zeros?: NegativeZeros }
  | { readonly kind: 'transposed'; readonly source: Packed }
  | { readonly kind: 'frame'; readonly rows: number; readonly columns: readonly Column[] }
  | { readonly kind: 'tensor'; readonly dims: readonly number[]; readonly cells: readonly Packed[] }
  | { readonly kind: 'list'; readonly items: readonly Packed[]; readonly names: List['names'] };

const BYTES_A_BOXED_CELL = 32;

/** Roughly what a copy takes. What is in `seen` counts for nothing. */
export function bytesOf(value: Held | undefined, seen = new Set<Held>()): number {
  if (value === undefined || isScalar(value)) return typeof value === 'string' ? value.length : 0;
  if (seen.has(value)) return 0;
  seen.add(value);
  switch (value.kind) {
    case 'dense':
      return 8 * value.rows * value.cols;
    case 'sparse':
      return 12 * value.values.length + 4 * value.rows;
    case 'compressed':
      return compressedBytes(value.source ?? value);
    case 'frame':
      return BYTES_A_BOXED_CELL * value.rows * value.cols;
    case 'tensor':
      return BYTES_A_BOXED_CELL * value.cells.length;
    case 'list':
      return heldItems(value).reduce((sum: number, item) => sum + BYTES_A_BOXED_CELL + bytesOf(item, seen), 0);
  }
}

/** A table of one sign is recognised by its identity, which a copy loses. */
function adopted(zeros: NegativeZeros | undefined): NegativeZeros | undefined {
  const signs = zeros?.signs;
  return signs && !signs.rows && !signs.cols && signs.codes[0] === 1 ? { ...zeros, signs: ALL_NEGATIVE } : zeros;
}

function plainSparse({ rows, cols, rowStarts, columns, values, zeros }: SparseMatrix): SparseMatrix {
  return withZeros(sparseMatrix(rows, cols, rowStarts, columns, values), adopted(zeros));
}

/** Gives a function that packs values, each of which must stay unchanged until the result has been posted. */
export function packer(): (value: Held) => Packed {
  const known = new Map<Held, Packed>();
  const packed = (value: Exclude<Held, Scalar>): Packed => {
    if (isCompressed(value)) {
      if (value.source) return { kind: 'transposed', source: pack(value.source) };
      return { kind: 'compressed', bytes: encodeCompressed(value), zeros: value.zeros };
    }
    switch (value.kind) {
      case 'dense':
        return { kind: 'dense', rows: value.rows, cols: value.cols, cells: toCells(value) };
      case 'sparse':
        return plainSparse(value);
      case 'frame':
        return { kind: 'frame', rows: value.rows, columns: value.columns };
      case 'tensor':
        return { kind: 'tensor', dims: value.dims, cells: value.cells.map(pack) };
      case 'list':
        return { kind: 'list', items: heldItems(value).map(pack), names: value.names };
    }
  };
  const pack = (value: Held): Packed => {
    if (isScalar(value)) return value instanceof Int ? { kind: 'int', value: value.value } : value;
    if (!known.has(value)) known.set(value, packed(value));
    return known.get(value)!;
  };
  return pack;
}

/** Gives a function that makes values, which the caller owns and keeps until it has made them all. */
export function unpacker(): (data: Packed) => Held {
  const known = new Map<Packed, Held>();
  const unpacked = (data: Extract<Packed, object>): Held => {
    switch (data.kind) {
      case 'int':
        return new Int(data.value);
      case 'dense':
        return fromCells(data.rows, data.cols, data.cells);
      case 'sparse':
        return plainSparse(data);
      case 'compressed': {
        const { buffer, byteOffset, length } = data.bytes;
        const { rows, cols, groups, sparse } = decodeCompressed(Buffer.from(buffer, byteOffset, length));
        return new CompressedMatrix(rows, cols, groups, sparse, adopted(data.zeros));
      }
      case 'transposed':
        return using(unpack(data.source) as CompressedMatrix, (source) => source.transposed());
      case 'frame':
        return frameOf(data.rows, data.columns);
      case 'tensor':
        return tensorOf(data.dims, (i) => unpack(data.cells[i]) as Scalar);
      case 'list':
        return listHolding(data.items.map(unpack), [...data.names]);
    }
  };
  const unpack = (data: Packed): Held => {
    if (typeof data !== 'object') return data;
    if (known.has(data)) return retain(known.get(data)!);
    known.set(data, unpacked(data));
    return known.get(data)!;
  };
  return unpack;
}
