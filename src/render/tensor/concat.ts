import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { define } from '../script/recorder.ts';
import { shareDictionary } from './dictionary.ts';
import { matrix } from './layout.ts';
import { expand, reshape } from './movement.ts';
import {
  FEW_CELLS,
  fromMatrix,
  full,
  isKnown,
  knownCells,
  knownStore,
  MOST_FOLDED_CELLS,
  storeOfDims,
  symbolicCells,
} from './tensor.ts';
import type { Store, Tensor } from './tensor.ts';

/** Each part is `outer` runs of cells; the result takes one run from each in turn. */
function interleave<T>(parts: readonly ArrayLike<T>[], outer: number, into: Record<number, T>): void {
  for (let o = 0, at = 0; o < outer; o++) {
    for (const part of parts) {
      const run = part.length / outer;
      for (let i = o * run; i < (o + 1) * run; i++) into[at++] = part[i];
    }
  }
}

function foldedStore(parts: readonly Tensor[], outer: Dim, count: Dim): Store | undefined {
  if (!D.isKnown(count) || !D.isKnown(outer)) return undefined;
  if (count <= MOST_FOLDED_CELLS && parts.every(isKnown)) {
    return knownStore(count, () => {
      const cells = new Float64Array(count);
      interleave(
        parts.map((part) => knownCells(part) ?? []),
        outer,
        cells,
      );
      return cells;
    });
  }
  const scalars = count <= FEW_CELLS ? parts.map(symbolicCells) : [undefined];
  if (!scalars.every((cells) => cells !== undefined)) return undefined;
  const cells: Dim[] = [];
  interleave(scalars, outer, cells);
  // Polynomials are for integers: 0.1 * N + 0.2 * N must not become 0.3 * N.
  return cells.every((value) => !D.isKnown(value) || Number.isInteger(value)) ? storeOfDims(cells) : undefined;
}

/** The operands of a call are alive together, and a very long body can be split only where few are. */
const MOST_BOUND_AT_ONCE = 100;

function bound(bind: string, matrices: readonly Variable[]): Variable {
  if (matrices.length === 1) return matrices[0];
  if (matrices.length <= MOST_BOUND_AT_ONCE) return define('matrix', dml`${bind}(${matrices})`);
  const groups = Array.from({ length: Math.ceil(matrices.length / MOST_BOUND_AT_ONCE) }, (_, i) =>
    bound(bind, matrices.slice(i * MOST_BOUND_AT_ONCE, (i + 1) * MOST_BOUND_AT_ONCE)),
  );
  return bound(bind, groups);
}

export function concat(inputs: readonly Tensor[], axis: number): Tensor {
  const dims = inputs[0].dims.map((first, i) => {
    const sizes = inputs.map((x) => x.dims[i] ?? first);
    return i === axis ? sizes.reduce((a, b) => D.add(a, b)) : D.plainest(sizes);
  });
  const fits = (x: Tensor): boolean =>
    x.dims.length === dims.length && x.dims.every((dim, i) => i === axis || !D.differ(dim, dims[i]));
  if (!inputs.every(fits)) {
    throw new ShapeError(`cannot join ${inputs.map((x) => D.describe(x.dims)).join(' and ')} along axis ${axis}`);
  }
  const parts = shareDictionary(inputs.filter((x) => x.dims[axis] !== 0));
  if (parts.length <= 1) return reshape(parts[0] ?? inputs[0], dims);

  const like = { ...parts[0], dims, exact: parts.every((x) => x.exact) };
  const [outer, count] = [dims.slice(0, axis), dims].map(D.product);
  if (count === 0) return { ...like, store: { kind: 'filled', value: 0 } };
  const store = foldedStore(parts, outer, count);
  if (store) return { ...like, store };
  const [bind, split] = outer === 1 ? ['rbind', axis + 1] : ['cbind', axis];
  const matrices = parts.map((x) => matrix(reshape(x, dims.with(axis, x.dims[axis])), split));
  const joined = fromMatrix(like.type, dims, bound(bind, matrices), split).store;
  const blocks = parts.map((x) => ({ ...x, dims: [x.dims.slice(0, axis), x.dims.slice(axis)].map(D.product) }));
  return { ...like, store: bind === 'cbind' && joined.kind === 'matrix' ? { ...joined, blocks } : joined };
}

/** Joins tensors of one shape along a new axis. */
export function stack(inputs: readonly Tensor[], axis: number): Tensor {
  return concat(
    inputs.map((x) => reshape(x, x.dims.toSpliced(axis, 0, 1))),
    axis,
  );
}

/** Adds entries that hold `value` at both ends of an axis. */
export function pad(x: Tensor, axis: number, before: Dim, after: Dim, value: Tensor | number = 0): Tensor {
  const cell = typeof value === 'number' ? { ...full(x.type, [], value), exact: true } : reshape(value, []);
  const [head, tail] = [before, after].map((count) => expand(cell, x.dims.with(axis, count)));
  return concat([head, x, tail], axis);
}
