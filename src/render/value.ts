// What an ONNX value is while a model is converted.
import type { ElementType } from '../onnx/element-types.ts';
import type { TensorValue } from '../onnx/graph.ts';
import type { Dim } from './dim.ts';
import type { Variable } from './script/code.ts';
import { knownStore, tensor } from './tensor/tensor.ts';
import type { Tensor } from './tensor/tensor.ts';

/** What is known of a shape: its rank, and some of its dimensions. */
export type Outline = readonly (Dim | undefined)[];

/** A tensor whose rank is known only at run time. An operator is converted once for each outline. */
export interface Unranked {
  readonly kind: 'unranked';
  readonly type: ElementType;
  /** At most one a rank. */
  readonly outlines: readonly Outline[];
  /** A matrix or frame, as the calling convention has it. */
  readonly cells: Variable;
  /** The dimensions, as a row. */
  readonly shape: Variable;
}

/** A sequence whose items are known one by one. */
export interface Sequence {
  readonly kind: 'sequence';
  readonly type: ElementType;
  readonly items: readonly (Tensor | Unranked)[];
}

/** A sequence as two DML lists of one length: of its items' cells and of their shapes. */
export interface List {
  readonly kind: 'list';
  readonly type: ElementType;
  readonly outlines: readonly Outline[];
  readonly cells: Variable;
  readonly shapes: Variable;
}

interface Optional {
  readonly kind: 'optional';
  /** 0 or 1. */
  readonly present: Dim;
  /** Meaningless unless it is present. */
  readonly value: Value;
}

export type Value =
  | Tensor
  | Unranked
  | Sequence
  | List
  | Optional
  | { readonly kind: 'map'; readonly keys: Tensor; readonly values: Tensor }
  /** A sequence of maps with the same keys: `values` has a row for each map and a column for each key. */
  | { readonly kind: 'records'; readonly keys: TensorValue; readonly values: Tensor };

/** The highest rank of a tensor about whose rank the model says nothing. */
const HIGHEST_OPEN_RANK = 6;

export const ANY_RANK: readonly Outline[] = Array.from({ length: HIGHEST_OPEN_RANK + 1 }, (_, rank) =>
  Array.from({ length: rank }, () => undefined),
);

export function stringsOf(dims: readonly number[], words: readonly string[]): Tensor {
  const cells = knownStore(words.length, () => words.map((_, i) => i));
  return { ...tensor('string', dims, cells), dictionary: { kind: 'known', words } };
}

/** A constant of the model. `name` is clean. */
export function constantOf(value: TensorValue, name?: string): Tensor {
  if (value.type === 'string') return stringsOf(value.dims, value.data as readonly string[]);
  const cells = (): ArrayLike<number> => {
    const data = value.data;
    const isWide = data instanceof BigInt64Array || data instanceof BigUint64Array;
    return isWide ? Float64Array.from(data as Iterable<bigint>, Number) : (data as ArrayLike<number>);
  };
  const count = value.dims.reduce((a, b) => a * b, 1);
  return tensor(value.type, value.dims, knownStore(count, cells, name));
}
