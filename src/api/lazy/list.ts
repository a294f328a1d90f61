import { dml, type Primitive } from './code.ts';
import type { ListValue } from './exchange.ts';
import type { Frame } from './frame.ts';
import { Value } from './lazy.ts';
import type { Matrix } from './matrix.ts';
import { rangeCode } from './ranges.ts';
import type { Scalar } from './scalar.ts';

/** A lazy list of any values. It computes to an object if all its items have names, and else to an array. */
export class List extends Value<ListValue> {
  length(): Scalar {
    return this.apply('scalar', 'length') as Scalar;
  }

  /** As in DML, a list of the one item with this name, or this position from 0. `asMatrix` and its kin unwrap it. */
  get(key: number | string): List {
    const list = this.code();
    const index = typeof key === 'string' ? this.code(key) : rangeCode(key, dml`length(${list})`);
    return this.derive('list', dml`${list}[${index}]`);
  }

  asMatrix(): Matrix {
    return this.apply('matrix', 'as.matrix');
  }

  asFrame(): Frame {
    return this.apply('frame', 'as.frame');
  }

  asScalar<T extends Primitive = number>(): Scalar<T> {
    return this.apply('scalar', 'as.scalar') as Scalar<T>;
  }

  asList(): List {
    return this.apply('list', 'as.list');
  }
}
