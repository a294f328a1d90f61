import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { expect, test } from 'vitest';
import { tabulate, type Panel } from '../../src/runtime/algebra/panel.ts';
import { svd } from '../../src/runtime/algebra/singular.ts';
import { Random } from '../../src/runtime/random.ts';

const random = new Random(1);
const signed = () => random.uniform() - 0.5;
const SIZES = [1, 2, 3, 4, 7, 20];
const SHAPES = [...SIZES.flatMap((rows) => SIZES.map((cols) => [rows, cols])), [70, 33], [33, 70]];

const toMatrix = ({ rows, cols, cells }: Panel) => Matrix.from1DArray(rows, cols, cells);
const distance = (a: Matrix, b: Matrix) => Math.max(...Matrix.sub(a, b).abs().to1DArray());

test.each<[string, (row: number, col: number) => number]>([
  ['random cells', signed],
  ['small integers', () => Math.round(3 * signed())],
  ['mostly zeros', () => (random.uniform() < 0.2 ? signed() : 0)],
  ['rank 2', (row, col) => row + col],
  ['equal singular values', (row, col) => Number(row === col)],
  ['zeros on the diagonal', (row, col) => Number(row + 1 === col)],
  ['all zeros', () => 0],
  ['columns of very different sizes', (_, col) => signed() * 10 ** (-30 * col)],
  ['huge cells', () => signed() * 1e307],
  ['tiny cells', () => signed() * 1e-300],
])('%s: the factors are orthonormal, descend, and multiply to the matrix', (_, cell) => {
  for (const [rows, cols] of SHAPES) {
    const panel = tabulate(rows, cols, cell);
    const a = toMatrix(panel);
    const [u, s, v] = svd(panel).map(toMatrix);
    expect(s.diag()).toEqual(
      s
        .diag()
        .map(Math.abs)
        .sort((x, y) => y - x),
    );
    expect(distance(u.mmul(s).mmul(v.transpose()), a)).toBeLessThanOrEqual(1e-14 * s.get(0, 0));
    for (const basis of [u, v]) expect(distance(basis.transpose().mmul(basis), Matrix.eye(s.rows))).toBeLessThan(1e-14);
  }
});

test("the vectors have LINPACK's signs, as those of ml-matrix do", () => {
  for (const [rows, cols] of SHAPES) {
    const panel = tabulate(rows, cols, signed);
    const expected = new SingularValueDecomposition(toMatrix(panel), { autoTranspose: true });
    const [u, , v] = svd(panel).map(toMatrix);
    expect(distance(u, expected.leftSingularVectors)).toBeLessThan(1e-10);
    expect(distance(v, expected.rightSingularVectors)).toBeLessThan(1e-10);
  }
});
