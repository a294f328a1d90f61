/** The gradients of convolution and pooling. `gradient` is that of the result, with an image in each row. */
import { ScriptError } from '../../errors.ts';
import {
  allocateDense,
  consume,
  describeShape,
  filledDense,
  withDense,
  type DenseMatrix,
  type Matrix,
} from './matrix.ts';
import { slice } from './indexing.ts';
import { multiplyBatched } from './multiply.ts';
import { layoutOf, type Window } from './window-layout.ts';

/** Which cell of a channel each tap of the window meets at each position, tap by tap. Padding is -1. */
interface Reach {
  readonly cells: Int32Array;
  readonly taps: number;
  readonly positions: number;
  readonly channelCells: number;
}

/** Images go through a product together, as many as keep their patches within this many cells. */
const PATCH_CELLS = 2 ** 18;

export function reachOf(window: Window): Reach {
  const { inputCells, paddedCells, inputRows, positions, taps } = layoutOf(window);
  const width = inputCells / inputRows.length;
  const unpadded = new Int32Array(paddedCells).fill(-1);
  for (let cell = 0; cell < inputCells; cell++) unpadded[inputRows[Math.floor(cell / width)] + (cell % width)] = cell;
  const cells = new Int32Array(taps.length * positions.length);
  taps.forEach((tap, t) =>
    positions.forEach((position, p) => (cells[t * positions.length + p] = unpadded[position + tap])),
  );
  return { cells, taps: taps.length, positions: positions.length, channelCells: inputCells };
}

function checkGradient(gradient: Matrix, rows: number, cols: number): void {
  if (gradient.rows === rows && gradient.cols === cols) return;
  throw new ScriptError(`the gradient must be ${rows} x ${cols}, like the result, but is ${describeShape(gradient)}`);
}

function eachBatch(gradient: Matrix, cellsAnImage: number, visit: (part: Matrix, first: number) => void): void {
  const size = Math.ceil(PATCH_CELLS / cellsAnImage);
  for (let first = 0; first < gradient.rows; first += size) {
    consume(slice(gradient, first, Math.min(first + size, gradient.rows), 0, gradient.cols), (part) =>
      visit(part, first),
    );
  }
}

export function filterGradient(x: Matrix, gradient: Matrix, window: Window, filters: number): DenseMatrix {
  const { cells: reach, taps, positions, channelCells } = reachOf(window);
  const channels = x.cols / channelCells;
  checkGradient(gradient, x.rows, filters * positions);
  const result = filledDense(filters, channels * taps, 0);
  const sums = result.cells;
  withDense(x, ({ cells: images }) =>
    eachBatch(gradient, channels * taps * Math.max(positions, filters), (part, first) => {
      const patches = allocateDense(part.rows * channels * taps, positions);
      const { cells } = patches;
      for (let plane = 0, p = 0; plane < part.rows * channels; plane++) {
        const origin = (first * channels + plane) * channelCells;
        for (let i = 0; i < reach.length; i++) cells[p++] = reach[i] < 0 ? 0 : images[origin + reach[i]];
      }
      const batch = { m: filters, k: positions, n: channels * taps, transposeB: true };
      consume(
        consume(patches, () => multiplyBatched(part, patches, batch)),
        ({ cells: products }) => {
          for (let p = 0; p < products.length;) for (let i = 0; i < sums.length; i++) sums[i] += products[p++];
        },
      );
    }),
  );
  return result;
}

export function inputGradient(filter: Matrix, gradient: Matrix, window: Window): DenseMatrix {
  const { cells: reach, taps, positions, channelCells } = reachOf(window);
  const channels = filter.cols / taps;
  checkGradient(gradient, gradient.rows, filter.rows * positions);
  const result = filledDense(gradient.rows, channels * channelCells, 0);
  const images = result.cells;
  eachBatch(gradient, channels * reach.length, (part, first) => {
    const batch = { m: filter.cols, k: filter.rows, n: positions, transposeA: true };
    consume(multiplyBatched(filter, part, batch), ({ cells: patches }) => {
      for (let plane = 0, p = 0; plane < part.rows * channels; plane++) {
        const origin = (first * channels + plane) * channelCells;
        for (let i = 0; i < reach.length; i++, p++) if (reach[i] >= 0) images[origin + reach[i]] += patches[p];
      }
    });
  });
  return result;
}

/** An average shares its gradient evenly; a maximum gives it to the first cell that attains it. */
export function poolGradient(x: Matrix, gradient: Matrix, window: Window, op: 'max' | 'average'): DenseMatrix {
  const { cells: reach, taps, positions, channelCells } = reachOf(window);
  checkGradient(gradient, x.rows, (x.cols / channelCells) * positions);
  const result = filledDense(x.rows, x.cols, 0);
  const sums = result.cells;
  withDense(x, ({ cells: images }) =>
    withDense(gradient, ({ cells: flows }) => {
      for (let origin = 0, p = 0; p < flows.length; origin += channelCells) {
        for (let position = 0; position < positions; position++, p++) {
          let winner = -1;
          for (let i = position; i < reach.length; i += positions) {
            if (reach[i] < 0) continue;
            const cell = origin + reach[i];
            if (op === 'average') sums[cell] += flows[p] / taps;
            else if (winner < 0 || images[cell] > images[winner]) winner = cell;
          }
          if (winner >= 0) sums[winner] += flows[p];
        }
      }
    }),
  );
  return result;
}
