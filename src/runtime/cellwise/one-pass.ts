/** The usual chain, whose steps all have the result's shape, planned once for leaves of given shapes. */
import type { DenseMatrix, Shape } from '../matrix/matrix.ts';
import { Int, type Value } from '../values.ts';
import { denseChain, runDense } from './dense.ts';
import type { Step } from './operations.ts';

type Leaf = number | DenseMatrix;

/** Gives undefined for leaves of other shapes or kinds than those that it was planned for. */
export type OnePass = (leaves: readonly Value[]) => DenseMatrix | undefined;

function leafOf(value: Value): Leaf | undefined {
  if (typeof value === 'number') return value;
  if (value instanceof Int) return value.value;
  return typeof value === 'object' && value.kind === 'dense' ? value : undefined;
}

/** A plan for leaves like `sample`, for which the chain has just given a result of this shape. */
export function planOnePass(
  steps: readonly Step[],
  sample: readonly Value[],
  { rows, cols }: Shape,
): OnePass | undefined {
  const leaves = sample.map(leafOf);
  if (!leaves.every((leaf) => leaf !== undefined)) return undefined;
  const shapes = leaves.map((leaf) => (typeof leaf === 'number' ? undefined : { rows: leaf.rows, cols: leaf.cols }));
  const isWhole = (input: number): boolean =>
    input >= leaves.length || (shapes[input]?.rows === rows && shapes[input].cols === cols);
  const oneCell = shapes.some((shape) => shape?.rows === 1 && shape.cols === 1);
  if (oneCell || !steps.every(({ inputs }) => inputs.some(isWhole))) return undefined;
  const chain = denseChain(steps, leaves, rows, cols);
  return (values) => {
    const operands: Leaf[] = [];
    for (let i = 0; i < values.length; i++) {
      const leaf = leafOf(values[i]);
      const shape = shapes[i];
      if (
        typeof leaf === 'object' ? leaf.rows !== shape?.rows || leaf.cols !== shape.cols : leaf === undefined || shape
      ) {
        return undefined;
      }
      operands.push(leaf!);
    }
    return runDense(chain, operands, rows, cols);
  };
}
