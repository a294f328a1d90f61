/** The numbers that Apache SystemDS gives for a seed. It draws each block of a matrix from a seed of its own. */
import { ScriptError } from '../../errors.ts';
import { allocateDense, checkShape, type Matrix } from '../matrix/matrix.ts';
import { SparseBuilder } from '../matrix/sparse.ts';
import { JavaRandom, philox, Well } from './generators.ts';
import { poissons } from './poisson.ts';
import { roundedCos, roundedLog } from './rounded.ts';

const BLOCK = 1000;
const LARGEST_LONG = 2n ** 63n - 1n;

export interface RandRequest {
  readonly rows: number;
  readonly cols: number;
  readonly min: number;
  readonly max: number;
  readonly sparsity: number;
  readonly pdf: 'uniform' | 'normal' | 'poisson' | 'cb_uniform' | 'cb_normal';
  readonly lambda: number;
  readonly seed: number;
}

/** A block's first number is no cell: it seeds the choice of the cells that are not 0, so its every bit counts. */
interface Stream {
  readonly first: () => number;
  readonly next: () => number;
}

/** The Box-Muller transform. */
function normals(uniform: () => number): () => number {
  let spare: number | undefined;
  return () => {
    const ready = spare;
    spare = undefined;
    if (ready !== undefined) return ready;
    const radius = Math.sqrt(-2 * Math.log(uniform()));
    const angle = 2 * Math.PI * uniform();
    spare = radius * Math.sin(angle);
    return radius * Math.cos(angle);
  };
}

function counterBased(seed: bigint, start: number): () => number {
  let [counter, ready]: [number, number[]] = [start, []];
  return () => (ready.length > 0 ? ready : (ready = philox(seed, counter++))).shift()!;
}

function streamOf({ pdf, lambda, min, max }: RandRequest, seed: bigint, counter: number): Stream {
  if (pdf === 'cb_uniform' || pdf === 'cb_normal') {
    const uniform = counterBased(seed, counter);
    return { first: () => philox(seed, counter)[0], next: pdf === 'cb_normal' ? normals(uniform) : uniform };
  }
  if (pdf === 'poisson') {
    const next = poissons(Well.ofLong(seed), lambda);
    const first = next();
    return { first: () => first, next };
  }
  const source = new JavaRandom(seed);
  if (pdf === 'normal') {
    const next = normals(() => source.uniform());
    next();
    const again = new JavaRandom(seed);
    const first = (): number => Math.sqrt(-2 * roundedLog(again.uniform())) * roundedCos(2 * Math.PI * again.uniform());
    return { first, next };
  }
  const first = source.uniform();
  return { first: () => first, next: () => (min === max ? min : min + (max - min) * source.uniform()) };
}

/** Whether SystemDS would hold such a block sparse: it is under 40% full, and smaller so by its estimate in bytes. */
function isHeldSparse(rows: number, cols: number, sparsity: number): boolean {
  const density = Math.trunc(sparsity * rows * cols) / rows / cols;
  if (density >= 0.4 || cols === 1) return false;
  const entries = Math.ceil(density * rows * cols);
  const usedRows = Math.min(rows, entries);
  const sparseBytes = 48 + 8 * rows + usedRows * Math.trunc(88 + 12 * Math.max(4, entries / usedRows));
  return entries === 0 || sparseBytes < 96 + 8 * rows * cols;
}

/** Gives the distance to the next cell that is drawn: by geometric skips in a sparse block, else by a trial for each. */
function stepper(first: number, rows: number, cols: number, sparsity: number): () => number {
  const seed = first >= 1 ? LARGEST_LONG : BigInt(Math.trunc(Math.max(first, -1) * 2 ** 63));
  const source = new JavaRandom(seed);
  if (isHeldSparse(rows, cols, sparsity)) return () => Math.ceil(Math.log(source.uniform()) / Math.log(1 - sparsity));
  return () => {
    let step = 1;
    while (source.uniform() > sparsity && step <= rows * cols) step++;
    return step;
  };
}

interface Block {
  readonly top: number;
  readonly left: number;
  readonly rows: number;
  readonly cols: number;
  readonly stream: Stream;
}

/** The blocks of each band of rows, from left to right. */
function* bandsOf(request: RandRequest): Generator<Block[]> {
  const words = new JavaRandom(BigInt(request.seed));
  const seeds = new Well(Array.from({ length: 32 }, () => words.word()));
  let counter = 0;
  for (let top = 0; top < request.rows; top += BLOCK) {
    const band: Block[] = [];
    for (let left = 0; left < request.cols; left += BLOCK) {
      const [rows, cols] = [Math.min(BLOCK, request.rows - top), Math.min(BLOCK, request.cols - left)];
      band.push({ top, left, rows, cols, stream: streamOf(request, seeds.long(), counter) });
      counter += Math.floor((rows * cols + (request.pdf === 'cb_normal' ? (rows * cols) % 2 : 0)) / 4);
    }
    yield band;
  }
}

function denseRand(request: RandRequest): Matrix {
  const result = allocateDense(request.rows, request.cols);
  const { cells } = result;
  for (const band of bandsOf(request)) {
    for (const { top, left, rows, cols, stream } of band) {
      for (let row = top; row < top + rows; row++) {
        for (let i = row * request.cols + left, end = i + cols; i < end; i++) cells[i] = stream.next();
      }
    }
  }
  return result;
}

/** For a sparsity above 0. */
export function systemdsRand(request: RandRequest): Matrix {
  const { sparsity } = request;
  checkShape(request.rows, request.cols);
  if (sparsity === 1) return denseRand(request);
  const builder = new SparseBuilder(request.rows, request.cols);
  // Such a sparsity is lost in 1 - sparsity, and no skip could be computed from it.
  if (1 - sparsity === 1) return builder.finish();
  for (const band of bandsOf(request)) {
    const steps = band.map(({ stream, rows, cols }) => stepper(stream.first(), rows, cols, sparsity));
    // For each block, how far its next cell lies from the start of the current row.
    const ahead = steps.map((step) => step() - 1);
    for (let row = 0; row < (band[0]?.rows ?? 0); row++) {
      band.forEach(({ left, cols, stream }, i) => {
        for (; ahead[i] < cols; ahead[i] += steps[i]()) builder.add(left + ahead[i], stream.next());
        ahead[i] -= cols;
      });
      builder.endRow();
    }
  }
  return builder.finish();
}

/** Without replacement it fills a reservoir from all of the range, and then shuffles that. */
export function systemdsSample(range: number, size: number, replace: boolean, seed: number): Matrix {
  if (!replace && range >= 2 ** 31 - 1) {
    throw new ScriptError(
      `SystemDS cannot sample a range of ${range} without replacement; leave out --random systemds`,
    );
  }
  const source = new JavaRandom(BigInt(seed));
  const result = allocateDense(size, 1);
  const { cells } = result;
  for (let i = 0; i < size; i++) cells[i] = 1 + (replace ? Number(source.belowLong(BigInt(range))) : i);
  if (replace) return result;
  for (let value = size + 1; value <= range; value++) if (source.below(value) < size) cells[source.below(size)] = value;
  for (let i = 0; i < size - 1; i++) {
    const other = i + source.below(size - i);
    [cells[i], cells[other]] = [cells[other], cells[i]];
  }
  return result;
}
