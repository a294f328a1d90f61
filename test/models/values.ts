// Short ways to write the values that tests use most.
import type { ElementType } from '../../src/onnx/element-types.ts';
import { tensor } from './builder.ts';

export const times = <T>(length: number, make: (i: number) => T) => Array.from({ length }, (_, i) => make(i));

export const ones = (dims: readonly number[]) => tensor('float32', dims, () => 1);

export const vector = (cells: readonly (number | bigint | string)[], type: ElementType = 'float32') =>
  tensor(type, [cells.length], cells);

/** A scalar or a vector. */
export const int64 = (value: number | readonly number[]) =>
  typeof value === 'number' ? tensor('int64', [], [value]) : tensor('int64', [value.length], value);
