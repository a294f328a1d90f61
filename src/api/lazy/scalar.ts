import { Cellwise } from './cellwise.ts';
import type { Primitive } from './code.ts';
import type { Frame } from './frame.ts';
import type { Matrix } from './matrix.ts';

/** A lazy number, boolean or string. */
export class Scalar<T extends Primitive = number> extends Cellwise<T, Scalar, Scalar<boolean>> {
  /** Drops the fraction. */
  toInt(): Scalar {
    return this.apply('scalar', 'as.integer') as Scalar;
  }

  /** A whole number is an int in DML, whose sums and products must fit 64 bits. */
  toDouble(): Scalar {
    return this.apply('scalar', 'as.double') as Scalar;
  }

  toBoolean(): Scalar<boolean> {
    return this.apply('scalar', 'as.logical') as Scalar<boolean>;
  }

  toMatrix(): Matrix {
    return this.apply('matrix', 'as.matrix');
  }

  toFrame(): Frame {
    return this.apply('frame', 'as.frame');
  }
}
