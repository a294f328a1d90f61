// Running sums and products along an axis.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import { pad } from './concat.ts';
import { matrix } from './layout.ts';
import { around, moveAxis, reshape, slice } from './movement.ts';
import { fromMatrix, isFloat, sizeOf, storeOfDims, symbolicCells, tensor } from './tensor.ts';
import type { Tensor } from './tensor.ts';

interface Direction {
  /** Whether each cell is left out of its own result. */
  readonly exclusive?: boolean;
  readonly reverse?: boolean;
}

/** The axis may be known only at run time. */
export type Running = (x: Tensor, axis: Dim, direction?: Direction) => Tensor;

/** `x` with its first axis in reverse. */
function upsideDown(x: Tensor): Tensor {
  const [length] = x.dims;
  if (x.store.kind !== 'matrix') return slice(x, 0, D.sub(length, 1), length, -1);
  return fromMatrix(x.type, x.dims, define('matrix', dml`rev(${matrix(x, 1)})`), 1);
}

function running(name: string, identity: number, combine: (a: Dim, b: Dim) => Dim): Running {
  const down = (x: Tensor): Tensor => {
    const cells = isFloat(x.type) ? undefined : symbolicCells(x)?.slice();
    if (!cells) return fromMatrix(x.type, x.dims, call(name, [matrix(x, 1)]), 1);
    const width = Number(D.product(x.dims.slice(1)));
    for (let i = width; i < cells.length; i++) cells[i] = combine(cells[i - width], cells[i]);
    return tensor(x.type, x.dims, storeOfDims(cells));
  };
  return (x, axis, { exclusive, reverse } = {}) => {
    if (sizeOf(x) === 0) return x;
    const turned = reverse ? upsideDown : (y: Tensor): Tensor => y;
    const lines = turned(moveAxis(around(x, axis), 1, 0));
    const shifted = exclusive ? slice(pad(lines, 0, 1, 0, identity), 0, 0, lines.dims[0]) : lines;
    return reshape(moveAxis(turned(down(shifted)), 0, 1), x.dims);
  };
}

export const cumsum = running('running_sums', 0, D.add);
export const cumprod = running('running_products', 1, D.mul);
