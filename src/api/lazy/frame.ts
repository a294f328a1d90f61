import type { Primitive } from './code.ts';
import type { FrameRecord } from './exchange.ts';
import { Lazy, ORIGIN, Value, type Argument, type Results } from './lazy.ts';
import type { Matrix } from './matrix.ts';
import { sliceCode, type Range } from './ranges.ts';
import type { Scalar } from './scalar.ts';

/** A transform's specification: its JSON text, or the object that the text would give. */
type Spec = Scalar<string> | string | Readonly<Record<string, unknown>>;

function specText(spec: Spec): Argument {
  return typeof spec === 'object' && !(spec instanceof Lazy) ? JSON.stringify(spec) : spec;
}

/** A lazy table with named, typed columns. It computes to a record for each row, with null in a missing cell. */
export class Frame extends Value<FrameRecord[]> {
  nRow(): Scalar {
    return this.apply('scalar', 'nrow') as Scalar;
  }

  nCol(): Scalar {
    return this.apply('scalar', 'ncol') as Scalar;
  }

  /** A block, as in `slice([0, 100], [0, -1])`. An axis without a range is kept whole. */
  slice(rows?: Range, cols?: Range): Frame {
    return this.derive('frame', sliceCode(this.code(), rows, cols));
  }

  rbind(other: Frame): Frame {
    return this.apply('frame', 'rbind', [this, other]);
  }

  cbind(other: Frame): Frame {
    return this.apply('frame', 'cbind', [this, other]);
  }

  /** Replaces whole cells. */
  replace(pattern: Scalar<Primitive> | Primitive, replacement: Scalar<Primitive> | Primitive): Frame {
    return this.apply('frame', 'replace', [], { target: this, pattern, replacement });
  }

  /** Fits an encoding and applies it. `meta` encodes other frames alike, and decodes. */
  transformEncode({ spec }: { readonly spec: Spec }): Results<[encoded: Matrix, meta: Frame]> {
    const { workspace } = this[ORIGIN];
    const code = workspace.callOf(['transformencode'], [], { target: this, spec: specText(spec) });
    const results = [
      { name: 'encoded', kind: 'matrix' },
      { name: 'meta', kind: 'frame' },
    ] as const;
    return workspace.results(results, code) as Results<[Matrix, Frame]>;
  }

  transformApply({ spec, meta }: { readonly spec: Spec; readonly meta: Frame }): Matrix {
    return this.apply('matrix', 'transformapply', [], { target: this, spec: specText(spec), meta });
  }

  /** Called on the `meta` of an encoding, it turns encoded rows back into a frame. */
  transformDecode({ spec, target }: { readonly spec: Spec; readonly target: Matrix }): Frame {
    return this.apply('frame', 'transformdecode', [], { target, spec: specText(spec), meta: this });
  }

  toMatrix(): Matrix {
    return this.apply('matrix', 'as.matrix');
  }

  /** The one cell of a 1 x 1 frame. */
  toScalar(): Scalar<Primitive> {
    return this.apply('scalar', 'as.scalar');
  }
}
