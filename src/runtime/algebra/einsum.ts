/** Sums of products in Einstein's notation, over matrices and vectors. */
import { ScriptError } from '../../errors.ts';
import { pitchesOf, product, takeGrid } from '../matrix/grid.ts';
import { consume, describeShape, filled, release, retain, type Matrix } from '../matrix/matrix.ts';
import { multiply, multiplyBatched } from '../matrix/multiply.ts';
import { reshape } from '../matrix/reorganize.ts';

/** Cells in row-major order, with a letter for each axis. */
interface Term {
  readonly axes: string;
  readonly cells: Matrix;
}

type Sizes = ReadonlyMap<string, number>;

function sizesOf(terms: readonly Term[]): Sizes {
  const sizes = new Map<string, number>();
  for (const { axes, cells } of terms) {
    const { rows, cols } = cells;
    if (axes.length === 1 && rows !== 1 && cols !== 1) {
      throw new ScriptError(`"${axes}" stands for a vector, but its operand is ${describeShape(cells)}`);
    }
    (axes.length === 1 ? [rows * cols] : [rows, cols]).forEach((size, i) => {
      const known = sizes.get(axes[i]) ?? size;
      if (known !== size) throw new ScriptError(`the axis "${axes[i]}" has both the size ${known} and ${size}`);
      sizes.set(axes[i], size);
    });
  }
  return sizes;
}

function lengths(axes: string, sizes: Sizes): number[] {
  return axes.split('').map((axis) => sizes.get(axis)!);
}

/** The cells along other axes. An axis that the term has twice runs along its diagonal. */
function arranged({ axes, cells }: Term, order: string, sizes: Sizes): Matrix {
  if (axes === order) return retain(cells);
  const pitches = pitchesOf(lengths(axes, sizes));
  const pitchOf = (axis: string): number => pitches.reduce((sum, pitch, i) => sum + (axes[i] === axis ? pitch : 0), 0);
  return takeGrid(cells, lengths(order, sizes), order.split('').map(pitchOf));
}

/** Multiplies two terms and sums over each axis that is not `needed`, as one batch of matrix products. */
function contract(a: Term, b: Term, needed: string, sizes: Sizes): Term {
  const all = [...new Set(a.axes + b.axes)];
  const kept = (inA: boolean, inB: boolean): string =>
    all
      .filter((axis) => needed.includes(axis) && a.axes.includes(axis) === inA && b.axes.includes(axis) === inB)
      .join('');
  const [batch, left, right] = [kept(true, true), kept(true, false), kept(false, true)];
  const summed = all.filter((axis) => !needed.includes(axis)).join('');
  const [m, k, n] = [left, summed, right].map((axes) => product(lengths(axes, sizes)));
  const cells = consume(arranged(a, batch + left + summed, sizes), (x) =>
    consume(arranged(b, batch + summed + right, sizes), (y) =>
      batch === '' && x.rows === m && y.rows === k ? multiply(x, y) : multiplyBatched(x, y, { m, k, n }),
    ),
  );
  return { axes: batch + left + right, cells };
}

/** Takes out the two terms whose product is smallest. */
function cheapestPair(terms: Term[], output: string, sizes: Sizes): [Term, Term] {
  const pairs = terms.flatMap((_, j) => terms.slice(0, j).map((__, i) => [i, j] as const));
  const costs = pairs.map(([i, j]) => {
    const needed = output + terms.map(({ axes }, other) => (other === i || other === j ? '' : axes)).join('');
    const axes = [...new Set(terms[i].axes + terms[j].axes)].filter((axis) => needed.includes(axis));
    return product(lengths(axes.join(''), sizes));
  });
  const [i, j] = pairs[costs.indexOf(Math.min(...costs))];
  const [second] = terms.splice(j, 1);
  return [terms.splice(i, 1)[0], second];
}

/** A result with one axis is a column, and one with none is 1 x 1. */
export function einsum(equation: string, operands: readonly Matrix[]): { result: Matrix; isScalar: boolean } {
  const [, inputs, output] = /^([a-z]{1,2}(?:,[a-z]{1,2})*)->([a-z]{0,2})$/i.exec(equation.replace(/\s/g, '')) ?? [];
  if (inputs?.split(',').length !== operands.length || output[0] === (output[1] ?? '')) {
    throw new ScriptError(
      `einsum needs one or two letters for each of its ${operands.length} operands, as in "ij,jk->ik", not ${JSON.stringify(equation)}`,
    );
  }
  const terms = inputs.split(',').map((axes, i) => ({ axes, cells: operands[i] }));
  const sizes = sizesOf(terms);
  const stray = output.split('').find((axis) => !sizes.has(axis));
  if (stray) throw new ScriptError(`no operand of einsum has the axis "${stray}"`);
  const [rows = 1, cols = 1] = lengths(output, sizes);
  const isScalar = output === '';
  if ([...sizes.values()].includes(0)) return { result: filled(rows, cols, 0), isScalar };
  operands.forEach(retain);
  if (terms.length === 1) terms.push({ axes: '', cells: filled(1, 1, 1) });
  while (terms.length > 1) {
    const [a, b] = cheapestPair(terms, output, sizes);
    terms.push(contract(a, b, output + terms.map(({ axes }) => axes).join(''), sizes));
    release(a.cells);
    release(b.cells);
  }
  const ordered = consume(terms[0].cells, () => arranged(terms[0], output, sizes));
  return { result: consume(ordered, () => reshape(ordered, rows, cols)), isScalar };
}
