import { currentDevice } from '../device.ts';
import { depthOfParts, mirrorUpper, type Operand, type Product } from '../multiply.ts';
import { isWhole, suitsSingle } from '../precision.ts';
import { NARROW } from '../protocol.ts';
import { computeStorage, type Storage } from '../storage.ts';
import { deferSums, type Epilogue } from './deferred.ts';
import { FORMATS, ProductJob, type PackedFields, type Reals } from './jobs.ts';
import { holdsBytes, isNarrow, isRounded, withNarrow, NarrowStorage } from './narrow-storage.ts';
import { multiplyTiled } from './tiles.ts';

/** A thinner product of doubles waits for memory, and WebAssembly has loops that stream it better. */
const THINNEST = 4;
const FEWEST_MULTIPLY_ADDS = 2 ** 14;

function isFloatWeight(storage: Storage): boolean {
  return isNarrow(storage) && storage.origin === 'weight' && !storage.survey.isWhole;
}

/** Whether a sum of products of the two is to run in float32. */
export function sumsInSingle(a: Storage, b: Storage, isLarge: boolean): boolean {
  if (isRounded(a) || isRounded(b)) return true;
  if (currentDevice().roundsActivations && (isFloatWeight(b) || isFloatWeight(a))) return true;
  const whole = (storage: Storage): boolean => isWhole(isNarrow(storage) ? storage.floats : storage.cells);
  return isLarge && currentDevice().precision === 'single' && !whole(a) && !whole(b);
}

function isSymmetric({ a, b, m, n, count }: Product): boolean {
  return (
    count === 1 && m === n && a.storage === b.storage && a.rowStride === b.colStride && a.colStride === b.rowStride
  );
}

function run(product: Product, left: Reals, right: Reals | PackedFields, c: Reals, epilogue?: Epilogue): void {
  const { a, b, m, k, n, count } = product;
  const job = new ProductJob(left, right, c, m, k, n);
  ({ rowStride: job.aRowStride, colStride: job.aColStride, batchStride: job.aBatchStride } = a);
  ({ rowStride: job.bRowStride, colStride: job.bColStride, batchStride: job.bBatchStride } = b);
  job.count = job.aPeriod = count;
  job.colBias = epilogue?.bias;
  job.rectifies = epilogue?.rectifies ?? false;
  job.upperOnly = isSymmetric(product) && !job.colBias;
  const depth = job.format || c instanceof Float32Array ? k : depthOfParts(product);
  if (depth === k) multiplyTiled(job);
  else multiplyInParts(job, depth);
  if (job.upperOnly) mirrorUpper(c, 0, n);
}

function multiplyInParts(job: ProductJob, depth: number): void {
  const { c, k, aColStride, bRowStride } = job;
  const count = Math.ceil(k / depth);
  const partial = new Float64Array(count * c.length);
  const strides = { aBatchStride: depth * aColStride, aPeriod: count, bBatchStride: depth * bRowStride };
  multiplyTiled(Object.assign(job, strides, { c: partial, k: depth, lastK: k - (count - 1) * depth, count }));
  c.set(partial.subarray(0, c.length));
  for (let start = c.length; start < partial.length; start += c.length) {
    for (let i = 0; i < c.length; i++) c[i] += partial[start + i];
  }
}

function runNarrow(product: Product, left: NarrowStorage, right: NarrowStorage, c: Reals, epilogue?: Epilogue): void {
  const { b, k, n } = product;
  const packs = right.origin === 'weight' && right !== left && right.length === k * n && n >= FEWEST_PACKED_COLS;
  const panels = packs ? right.panelsFor({ k, n, rowStride: b.rowStride, colStride: b.colStride }) : undefined;
  run(product, left.floats, panels ?? right.floats, c, epilogue);
}

/** A panel has room for more columns than this, which would be wasted. */
const FEWEST_PACKED_COLS = 32;

function isOfBytes(storage: Storage): boolean {
  if (!isNarrow(storage)) return holdsBytes(storage.cells);
  const { isWhole: whole, least, greatest } = storage.survey;
  return whole && least > -256 && greatest < 256;
}

/** Whether one is a weight of 8 bits or fewer, and float32 multiplies the two exactly, as in a quantised model. */
export function multipliesBytes(weight: Storage, other: Storage): boolean {
  const isSmall = isNarrow(weight) && weight.origin === 'weight' && weight.survey.format >= FORMATS.int8;
  return isSmall && !isRounded(other) && isOfBytes(weight) && isOfBytes(other);
}

function flip({ storage, rowStride, colStride, batchStride }: Operand): Operand {
  return { storage, rowStride: colStride, colStride: rowStride, batchStride };
}

/** Undefined for a product that is better left to WebAssembly. */
export function multiplyNatively(product: Product): Storage | undefined {
  const { a, b, m, k, n, count } = product;
  const isThin = Math.min(m, n) < THINNEST || (Math.max(m, n) <= NARROW && a.colStride !== 1);
  const isSmall = isThin || m * k * n < FEWEST_MULTIPLY_ADDS;
  const areDoubles = !(a.storage instanceof NarrowStorage || b.storage instanceof NarrowStorage);
  if ((isSmall && areDoubles && !suitsSingle(product)) || count * m * k * n === 0) return undefined;
  // A column and a row lie alike in memory, and a tile is wider than it is tall.
  if (n === 1 && m > 1) return multiplyNatively({ a: flip(b), b: flip(a), m: 1, k, n: m, count });
  const isExact = multipliesBytes(b.storage, a.storage) || multipliesBytes(a.storage, b.storage);
  const inSingle = (operands: NarrowStorage[]): Storage => {
    const [left, right = left] = operands;
    const write = (c: Reals, epilogue?: Epilogue): void => runNarrow(product, left, right, c, epilogue);
    // Each block's sums are then added to doubles.
    if (isExact || !currentDevice().roundsActivations)
      return computeStorage(count * m * n, ({ cells }) => write(cells));
    return deferSums({ length: count * m * n, operands, biasShape: { length: n, repeats: 1 }, write });
  };
  const storages = a.storage === b.storage ? [a.storage] : [a.storage, b.storage];
  const single =
    isExact || sumsInSingle(a.storage, b.storage, suitsSingle(product)) ? withNarrow(storages, inSingle) : undefined;
  if (single || isSmall) return single;
  return computeStorage(count * m * n, ({ cells }) => run(product, a.storage.cells, b.storage.cells, cells));
}
