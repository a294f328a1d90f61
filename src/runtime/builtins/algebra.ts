import { ScriptError } from '../../errors.ts';
import { einsum } from '../algebra/einsum.ts';
import { cholesky, determinant, factorLu, pivotsOf, solve } from '../algebra/elimination.ts';
import { transformPlane, transformRows, transformWindows, type ComplexPanel } from '../algebra/fourier.ts';
import { factorQr } from '../algebra/householder.ts';
import { identity, matrixOf, panelOf, squarePanelOf, tabulate, type Panel } from '../algebra/panel.ts';
import { svd } from '../algebra/singular.ts';
import { eigen, squareRoot } from '../algebra/spectrum.ts';
import { cellAt, consume, describeShape, type Matrix } from '../matrix/matrix.ts';
import type { Value } from '../values.ts';
import { anything, builtin, int, matrix, optional, string, variadic, type Builtin } from './define.ts';

function ofSquare(run: (a: Panel) => Value | Value[], results = 1): Builtin {
  return builtin({ A: matrix }, ({ A }, { label }) => run(squarePanelOf(A, label)), { results });
}

/** P, L and U with `P A = L U`. */
function lu(a: Panel): Panel[] {
  const result = factorLu(a);
  if (pivotsOf(result).includes(0)) throw new ScriptError('lu needs a matrix that is not singular');
  const { rows: n, cells } = result.factors;
  return [
    tabulate(n, n, (row, col) => Number(result.origins[row] === col)),
    tabulate(n, n, (row, col) => (col < row ? cells[row * n + col] : Number(row === col))),
    tabulate(n, n, (row, col) => (col < row ? 0 : cells[row * n + col])),
  ];
}

/** Like SystemDS, gives the Householder vectors in place of Q. */
function qr(a: Panel): Panel[] {
  const { rows, cols } = a;
  const { columns, diagonal } = factorQr(a);
  const cell = (row: number, col: number): number => columns.cells[col * rows + row];
  return [
    tabulate(rows, cols, (row, col) => (row < col ? 0 : cell(row, col))),
    tabulate(rows, cols, (row, col) => (row < col ? cell(row, col) : row === col ? diagonal[row] : 0)),
  ];
}

function complex(real: Matrix, imaginary?: Matrix): ComplexPanel {
  if (!imaginary) return [panelOf(real), tabulate(real.rows, real.cols, () => 0)];
  if (real.rows === imaginary.rows && real.cols === imaginary.cols) return [panelOf(real), panelOf(imaginary)];
  throw new ScriptError(
    `the real part is ${describeShape(real)}, but the imaginary part is ${describeShape(imaginary)}`,
  );
}

function fourier(transform: typeof transformRows, inverse: boolean): Builtin {
  return builtin(
    { real: matrix, imaginary: optional(matrix) },
    ({ real, imaginary }) => transform(complex(real, imaginary), inverse).map(matrixOf),
    { results: 2 },
  );
}

export const algebra: Record<string, Builtin> = {
  solve: builtin({ A: matrix, b: matrix }, ({ A, b }) => {
    if (A.rows === b.rows) return matrixOf(solve(squarePanelOf(A, 'solve'), panelOf(b)));
    throw new ScriptError(
      `solve needs as many rows in b as in A, but they are ${describeShape(b)} and ${describeShape(A)}`,
    );
  }),
  inv: ofSquare((a) => matrixOf(solve(a, identity(a.rows)))),
  det: ofSquare(determinant),
  cholesky: ofSquare((a) => matrixOf(cholesky(a))),
  sqrtMatrixJava: ofSquare((a) => matrixOf(squareRoot(a))),
  lu: ofSquare((a) => lu(a).map(matrixOf), 3),
  eigen: ofSquare((a) => eigen(a).map(matrixOf), 2),
  qr: builtin({ A: matrix }, ({ A }) => qr(panelOf(A)).map(matrixOf), { results: 2 }),
  svd: builtin({ A: matrix }, ({ A }) => svd(panelOf(A)).map(matrixOf), { results: 3 }),
  fft: fourier(transformPlane, false),
  ifft: fourier(transformPlane, true),
  fft_linearized: fourier(transformRows, false),
  ifft_linearized: fourier(transformRows, true),
  // The imaginary part may be left out, and the other arguments then move up.
  stft: builtin(
    { real: matrix, imaginary: anything, size: int, overlap: optional(int) },
    ({ real, imaginary, size, overlap }) =>
      (overlap === undefined
        ? transformWindows(complex(real), int(imaginary, 'the size of a window'), size)
        : transformWindows(complex(real, matrix(imaginary, 'the imaginary part')), size, overlap)
      ).map(matrixOf),
    { results: 2 },
  ),
  einsum: variadic(2, ([equation, ...values]) => {
    const operands = values.map((value) => matrix(value, 'each operand of einsum'));
    const { result, isScalar } = einsum(string(equation, 'the equation of einsum'), operands);
    return isScalar ? consume(result, () => cellAt(result, 0, 0)) : result;
  }),
};
