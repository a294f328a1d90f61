// Makes an operand fit dimensions that come from another. Two axes that must be equal then have one spelling, which
// spares the script a broadcast.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { check, expand, reshape, withRank } from './movement.ts';
import { sizeOf, type Tensor } from './tensor.ts';

/** `x`, which must have these dimensions. Those that are not known now are checked at run time. */
export function withDims(x: Tensor, dims: readonly Dim[], what: string): Tensor {
  if (x.dims.length !== dims.length || dims.some((dim, axis) => D.differ(x.dims[axis], dim))) {
    throw new ShapeError(`${what} has the shape ${D.describe(x.dims)}, but must have ${D.describe(dims)}`);
  }
  dims.forEach((dim, axis) => {
    D.mustAgree(x.dims[axis], dim);
    check(D.equal(x.dims[axis], dim), `axis ${axis} of ${what} must be as in ${D.describe(dims)}`);
  });
  return reshape(x, dims);
}

/** `x`, which must broadcast to `dims`, with each axis either 1 or as there. Those that may be either are repeated. */
export function conform(x: Tensor, dims: readonly Dim[]): Tensor {
  return expand(
    x,
    withRank(x, dims.length).dims.map((dim, axis) => (dim === 1 ? 1 : dims[axis])),
  );
}

/** The size of each of `parts` equal parts. */
export function divided(size: Dim, parts: Dim, what: string): Dim {
  const each = D.same(size, parts) ? 1 : D.floorDiv(size, parts);
  check(
    D.equal(D.mul(each, parts), size),
    `${what} do not divide into ${D.isKnown(parts) ? `${parts} ` : ''}equal parts`,
  );
  return each;
}

/** `x` as a vector of a known length, even if its declared shape leaves that open. */
export function withLength(x: Tensor, length: number, what: string): Tensor {
  check(D.equal(sizeOf(x), length), `${what} must have ${length} ${length === 1 ? 'entry' : 'entries'}`);
  return reshape(x, [length]);
}
