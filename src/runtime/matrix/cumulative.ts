import { additionError, corrected } from './aggregate.ts';
import { allocateDense, consume, filledDense, withDense, type DenseMatrix, type Matrix } from './matrix.ts';

type Scan = (source: Float64Array, target: Float64Array, cols: number) => void;

function scanWith(combine: (above: number, value: number) => number): Scan {
  return (source, target, cols) => {
    for (let i = 0; i < source.length; i++) target[i] = i < cols ? source[i] : combine(target[i - cols], source[i]);
  };
}

function compensatedSums(source: Float64Array, target: Float64Array, cols: number): void {
  consume(filledDense(2, cols, 0), ({ cells: state }) => {
    for (let i = 0; i < source.length;) {
      for (let col = 0; col < cols; col++, i++) {
        const total = state[col] + source[i];
        state[cols + col] += additionError(state[col], source[i], total);
        state[col] = total;
        target[i] = corrected(total, state[cols + col]);
      }
    }
  });
}

const scans = {
  sum: compensatedSums,
  prod: scanWith((above, value) => above * value),
  min: scanWith(Math.min),
  max: scanWith(Math.max),
} satisfies Record<string, Scan>;

/** The running sum, product, minimum or maximum down each column. */
export function cumulative(matrix: Matrix, op: keyof typeof scans): DenseMatrix {
  return withDense(matrix, ({ rows, cols, cells }) => {
    const result = allocateDense(rows, cols);
    scans[op](cells, result.cells, cols);
    return result;
  });
}
