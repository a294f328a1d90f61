/** WebAssembly's products in float32. Cells stay doubles: operands are rounded as they are packed, and long sums end as doubles. */
import { blasFor, convertCells } from './blas.ts';
import { currentDevice } from './device.ts';
import { NARROW, PACK } from './protocol.ts';
import { allocateStorage, forgetContents, type Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import type { HeapProduct } from './tiles.ts';

/** Smaller products gain too little time to be worth the digits. */
const FEWEST_MULTIPLY_ADDS = 2 ** 19;

/** Whether a product of doubles gains enough from rounding them. */
export function suitsSingle({ m, k, n, count }: Readonly<Record<'m' | 'k' | 'n' | 'count', number>>): boolean {
  return m > 1 && n > NARROW && count * m * k * n >= FEWEST_MULTIPLY_ADDS;
}

/**
 * A product of the cells of `a` and `b`, in the precision now in force. An operand of whole numbers counts, indexes or
 * selects, and keeps the product in doubles.
 */
export function inPrecision(product: HeapProduct, a: Storage, b: Storage): HeapProduct {
  const { m, k, n, count, aPeriod = count, taps } = product;
  if (currentDevice().precision === 'double' || !suitsSingle(product)) return product;
  if (isWhole(a.cells) || isWhole(b.cells)) return product;
  // Each storage keeps one packing, so a product of a matrix with itself keeps none.
  const packsA = a !== b && aPeriod === 1;
  const packsB = a !== b && count === 1 && taps === undefined;
  const flat = blasFor(product) !== undefined;
  const [left, right] = [product.a, product.b];
  return {
    ...product,
    single: true,
    packedA: packsA ? packedAgain(a, left.address, flat, [left.rowStride, left.colStride, m, k]) : 0,
    packedB: packsB ? packedAgain(b, right.address, flat, [right.colStride, right.rowStride, n, k]) : 0,
  };
}

export function isWhole(cells: Float64Array | Float32Array): boolean {
  for (let i = 0; i < cells.length; i++) if (cells[i] !== Math.floor(cells[i])) return false;
  return true;
}

type Lanes = readonly [laneStride: number, stepStride: number, lanes: number, depth: number];

/**
 * The address of an operand's float32 panels, or of a flat copy for BLAS, or 0. They are made when the operand is met a
 * second time, as weights are, and kept.
 */
function packedAgain(storage: Storage, address: number, flat: boolean, shape: Lanes): number {
  const [laneStride, stepStride, lanes, depth] = shape;
  if (storage.address !== address || storage.cells.length !== lanes * depth) return 0;
  const layout = flat ? 'flat' : shape.join();
  if (storage.packing?.layout !== layout) {
    forgetContents(storage);
    storage.packing = { layout };
    return 0;
  }
  if (!storage.packing.panels) {
    const units = Math.ceil(lanes / 4);
    const to = (storage.packing.panels = allocateStorage(units * depth * 2)).address;
    if (to === 0) return 0;
    const fields = { from: address, laneStride, stepStride, lanes, depth, to };
    if (flat) convertCells(address, to, lanes * depth, 'narrow');
    else runJob({ kernel: PACK, fields, units, cost: lanes * depth * CELL_COST });
  }
  return storage.packing.panels.address;
}
