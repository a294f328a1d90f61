import { BYTES_A_SLOT, claimArray } from '../memory.ts';
import type { CompressedMatrix } from './compress/compressed.ts';
import type { Context } from './context.ts';
import type { Frame } from './frame/frame.ts';
import { release as releaseMatrix, retain as retainMatrix, type Matrix } from './matrix/matrix.ts';
import type { Tensor } from './tensor/tensor.ts';

/** DML prints 1 and 1.0 differently, so an int is boxed, and a bare number is a double. */
export class Int {
  declare readonly value: number;

  constructor(value: number) {
    this.value = value;
  }

  get kind(): 'int' {
    return 'int';
  }
}

/** Owns one reference to each item. Only the holder of its sole reference may change it. */
export interface List {
  readonly kind: 'list';
  readonly items: Value[];
  /** One for each item; an item without a name has `undefined`. */
  readonly names: (string | undefined)[];
  references: number;
  /** Set if an item may be compressed; see compress/held-list.ts. */
  readonly held?: Held[];
  readonly statistics?: Context['statistics'];
}

export type Scalar = number | Int | boolean | string;

/**
 * Matrices, frames, tensors and lists count their references. An operation borrows its operands and returns a result that the
 * caller owns, and must release once.
 */
export type Value = Scalar | Matrix | Frame | Tensor | List;

/** What a variable holds. Built-ins never see a compressed matrix: compress/link.ts stands between. */
export type Held = Value | CompressedMatrix;

export function isScalar(value: Held): value is Scalar {
  return typeof value !== 'object' || value instanceof Int;
}

export function isFrame(value: Held): value is Frame {
  return typeof value === 'object' && value.kind === 'frame';
}

export function isTensor(value: Held): value is Tensor {
  return typeof value === 'object' && value.kind === 'tensor';
}

export function isList(value: Held): value is List {
  return typeof value === 'object' && value.kind === 'list';
}

export function isMatrix(value: Held): value is Matrix {
  return typeof value === 'object' && (value.kind === 'dense' || value.kind === 'sparse');
}

/** Takes over one reference to each item. */
export function listOf(items: Value[], names: List['names'] = items.map(() => undefined)): List {
  claimArray(items.length + 4, 2 * BYTES_A_SLOT);
  return { kind: 'list', items, names, references: 1 };
}

/** The items as they are held, which may be compressed. */
export function heldItems(list: List): Held[] {
  return list.held ?? list.items;
}

export function retain<T extends Held>(value: T): T {
  const held: Held = value;
  if (isScalar(held)) return value;
  if (held.kind === 'dense' || held.kind === 'sparse') retainMatrix(held);
  else held.references++;
  return value;
}

/** Kept tiny, so that it is inlined into generated code and costs a scalar loop nothing. */
export function release(value: Held | undefined): void {
  if (typeof value === 'object' && !(value instanceof Int)) releaseCounted(value);
}

function releaseCounted(value: Exclude<Held, Scalar>): void {
  if (value.kind === 'dense' || value.kind === 'sparse') return releaseMatrix(value);
  if (--value.references > 0) return;
  if (value.kind === 'list') releaseItems(value);
  else if (value.kind === 'compressed') value.dispose();
}

/** Without recursion, since a loop can nest lists deeper than the stack goes. */
function releaseItems(list: List): void {
  const dead = [list];
  for (let next; (next = dead.pop());) {
    for (const item of heldItems(next)) {
      if (!isList(item)) release(item);
      else if (--item.references === 0) dead.push(item);
    }
  }
}

/** Lends an owned value to `use`, then releases it. */
export function using<T extends Held, R>(value: T, use: (value: T) => R): R {
  try {
    return use(value);
  } finally {
    release(value);
  }
}

/** A value's type as an error names it: `a 2 x 3 matrix`. */
export function describe(value: Held): string {
  if (typeof value === 'number') return 'a double';
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (value.kind === 'int') return 'an int';
  if (value.kind === 'list') return `a list of ${value.names.length}`;
  if (value.kind === 'tensor') return `a ${value.dims.join(' x ')} tensor`;
  return `a ${value.rows} x ${value.cols} ${value.kind === 'frame' ? 'frame' : 'matrix'}`;
}
