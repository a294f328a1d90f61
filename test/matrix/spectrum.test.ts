import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { addOuter, blendRows, dotRows, Rotations, withPanels, type Block } from '../../src/runtime/algebra/blocks.ts';
import { tabulate, type Panel } from '../../src/runtime/algebra/panel.ts';
import { eigen } from '../../src/runtime/algebra/spectrum.ts';
import { Random } from '../../src/runtime/random.ts';

const random = new Random(1);
const signed = () => random.uniform() - 0.5;
const numbers = (length: number) => Float64Array.from({ length }, signed);
const SIZES = [1, 2, 3, 4, 5, 7, 12, 45];

const toMatrix = ({ rows, cols, cells }: Panel) => Matrix.from1DArray(rows, cols, cells);
const largest = (a: Matrix) => Matrix.abs(a).max();

test.each([
  [37, 41],
  [300, 301],
  [3, 1000],
])('the kernels give the bits of the plain loops, on %i x %i', (rows, cols) => {
  const plain = tabulate(rows, cols, signed);
  const [down, along] = [numbers(rows - 1), numbers(cols - 2)];
  const turns = Array.from({ length: 20 * rows }, (_, i) => [i % rows, (i + 1 + (i % 2)) % rows, 9 * signed()]);
  function results(panel: Panel) {
    const sums = ([0, 1] as const).flatMap((slant) => {
      const block: Block = [panel, 1, 2, slant];
      addOuter(block, down, along);
      return [dotRows(block, along), blendRows(block, down)];
    });
    const rotations = new Rotations(panel);
    for (const [row, other, angle] of turns) rotations.add(row, other, Math.cos(angle), Math.sin(angle));
    return [...sums, rotations.finish().cells].map((cells) => Buffer.from(Float64Array.from(cells).buffer));
  }
  withPanels((newPanel) => {
    const inHeap = newPanel(rows, cols);
    expect(inHeap.cells.buffer).toBeInstanceOf(SharedArrayBuffer);
    inHeap.cells.set(plain.cells);
    const expected = results(plain);
    expect(results(inHeap).map((bytes, i) => bytes.equals(expected[i]))).not.toContain(false);
  });
});

test('a symmetric matrix has ascending values and orthonormal vectors', () => {
  for (const n of [...SIZES, 130]) {
    const half = toMatrix(tabulate(n, n, signed));
    const a = Matrix.add(half, half.transpose());
    const [values, vectors] = eigen(tabulate(n, n, (row, col) => a.get(row, col))).map(toMatrix);
    expect(values.to1DArray()).toEqual(values.to1DArray().sort((x, y) => x - y));
    expect(largest(a.mmul(vectors).sub(vectors.clone().mulRowVector(values.transpose())))).toBeLessThan(1e-12);
    expect(largest(vectors.transpose().mmul(vectors).sub(Matrix.eye(n)))).toBeLessThan(1e-13);
  }
});

test.each<[string, (row: number, col: number, n: number) => number]>([
  ['random cells', signed],
  ['small integers', () => Math.round(3 * signed())],
  ['mostly zeros', () => (random.uniform() < 0.2 ? signed() : 0)],
  ['a triangle', (row, col) => (row <= col ? signed() : 0)],
  ['a Jordan block', (row, col) => Number(row === col || row + 1 === col)],
  ['a cycle', (row, col, n) => Number((row + 1) % n === col)],
  ['rank 2', (row, col) => 2 * row + col],
  ['huge cells', () => signed() * 1e200],
  ['tiny cells', () => signed() * 1e-200],
])('%s: each vector, or each complex pair, belongs to its value', (_, cell) => {
  for (const n of SIZES) {
    const panel = tabulate(n, n, (row, col) => cell(row, col, n));
    const scale = largest(toMatrix(panel)) || 1;
    const a = toMatrix(panel).div(scale);
    const [values, vectors] = eigen(panel).map(toMatrix);
    values.div(scale);
    expect(values.sum()).toBeCloseTo(a.trace(), 9);
    const rests = a.mmul(vectors).sub(vectors.clone().mulRowVector(values.transpose()));
    for (let k = 0; k < n; k++) {
      const [x, rest] = [vectors.getColumnVector(k), rests.getColumnVector(k)];
      expect(largest(x)).toBeGreaterThan(0);
      if (largest(rest) < 1e-10 * largest(x)) continue;
      // With A (x + iy) = (value + im) (x + iy), the rests are -m y and m x.
      const [y, other] = [vectors.getColumnVector(++k), rests.getColumnVector(k)];
      const m = (other.dot(x) - rest.dot(y)) / (x.dot(x) + y.dot(y));
      const size = Math.max(largest(x), largest(y));
      expect(m).toBeGreaterThan(0);
      expect(largest(rest.add(y.mul(m))) + largest(other.sub(x.mul(m)))).toBeLessThan(1e-10 * size);
    }
  }
});

// Rounding often decides the sign of the last sweep, so that ml-matrix itself gives other vectors for 1.1 times the matrix.
test("an asymmetric matrix gets ml-matrix's values, and its vectors about as often as a multiple does", () => {
  function reference(a: Matrix) {
    const { realEigenvalues: real, eigenvectorMatrix } = new EigenvalueDecomposition(a);
    const order = [...real.keys()].sort((i, j) => real[i] - real[j]);
    return [Matrix.columnVector(order.map((i) => real[i])), eigenvectorMatrix.subMatrixColumn(order)];
  }
  for (const n of [2, 3, 4]) {
    let [ours, own] = [0, 0];
    for (let round = 0; round < 300; round++) {
      const panel = tabulate(n, n, signed);
      const [values, vectors] = eigen(panel).map(toMatrix);
      const expected = reference(toMatrix(panel));
      expect(largest(values.sub(expected[0]))).toBeLessThan(1e-10);
      if (largest(vectors.sub(expected[1])) < 1e-7) ours++;
      if (largest(reference(toMatrix(panel).mul(1.1))[1].sub(expected[1])) < 1e-7) own++;
    }
    expect(ours).toBeGreaterThanOrEqual(n === 2 ? 300 : 0.85 * own);
  }
});
