import { ScriptError } from '../../errors.ts';
import { functionOf, type CellOperation } from '../cellwise/operations.ts';
import { applyToScalars } from '../cellwise/scalar.ts';
import { typeOfScalar } from '../frame/convert.ts';
import { product } from '../matrix/grid.ts';
import { asBoolean, asInteger, asNumber, asString } from '../scalars.ts';
import { describe, Int, isScalar, isTensor, type Scalar, type Value } from '../values.ts';
import { positionWith, tensorOf, type Tensor } from './tensor.ts';

const isDouble = (cell: Scalar): boolean => typeof cell === 'number';

/** The operand's cell for each position in `dims`. An axis of size 1 repeats. */
function broadcast(operand: Tensor | Scalar, dims: readonly number[]): (position: number) => Scalar {
  if (isScalar(operand)) return () => operand;
  const { cells } = operand;
  if (cells.length === product(dims)) return (position) => cells[position];
  const own = positionWith(
    dims,
    operand.dims.map((dim, axis) => (dim === 1 ? 0 : product(operand.dims.slice(axis + 1)))),
  );
  return (position) => cells[own(position)];
}

/** A cell-wise operation on tensors and scalars. Each cell's result has the type that it has for scalars. */
export function combineTensors(operation: CellOperation, values: readonly Value[]): Tensor {
  const operands = values.filter((value) => isScalar(value) || isTensor(value));
  const tensors = values.filter(isTensor);
  const dims = tensors[0].dims.map((_, axis) => Math.max(...tensors.map((tensor) => tensor.dims[axis] ?? 1)));
  const fits = (tensor: Tensor): boolean =>
    tensor.dims.length === dims.length && tensor.dims.every((dim, axis) => dim === 1 || dim === dims[axis]);
  if (operands.length < values.length || !tensors.every(fits)) {
    throw new ScriptError(`${operation.name} cannot take ${values.map(describe).join(' and ')}`);
  }
  const sources = operands.map((operand) => broadcast(operand, dims));
  const [a, b = a] = sources;
  if (
    ['double', 'arithmetic'].includes(operation.typing) &&
    operands.length <= 2 &&
    tensors.every(({ cells }) => cells.every(isDouble))
  ) {
    const compute = functionOf(operation);
    return tensorOf(dims, (at) => compute(asNumber(a(at), 'an operand'), asNumber(b(at), 'an operand')));
  }
  return tensorOf(dims, (at) => {
    const cells = sources.map((source) => source(at));
    const result = applyToScalars(operation, cells);
    // Whichever is chosen, the column must have one type.
    const mixed = operation.typing === 'choice' && typeOfScalar(cells[1]) !== typeOfScalar(cells[2]);
    return mixed ? asNumber(result, 'each choice of ifelse') : result;
  });
}

/** Indexes go to the first two axes, and keep the others whole. */
export function sliceTensor(
  { dims, cols, cells }: Tensor,
  rowStart: number,
  rowEnd: number,
  colStart: number,
  colEnd: number,
): Tensor {
  const depth = product(dims.slice(2));
  const width = (colEnd - colStart) * depth;
  return tensorOf(
    [rowEnd - rowStart, colEnd - colStart, ...dims.slice(2)],
    (at) => cells[((rowStart + Math.floor(at / width)) * cols + colStart) * depth + (at % width)],
  );
}

function asTypeOf(old: Scalar, cell: Scalar): Scalar {
  const role = 'what is assigned into a tensor';
  if (old instanceof Int) return new Int(asInteger(cell, role));
  return (typeof old === 'number' ? asNumber : typeof old === 'boolean' ? asBoolean : asString)(cell, role);
}

/** Takes over `target`. Cells take the type of the column that they enter. */
export function assignInTensor(
  target: Tensor,
  source: Value,
  rowStart: number,
  rowEnd: number,
  colStart: number,
  colEnd: number,
): Tensor {
  const range = [rowEnd - rowStart, colEnd - colStart, ...target.dims.slice(2)];
  if (!isScalar(source) && !(isTensor(source) && source.dims.join() === range.join())) {
    throw new ScriptError(`cannot assign ${describe(source)} to a ${range.join(' x ')} range of a tensor`);
  }
  const depth = product(range.slice(2));
  const width = range[1] * depth;
  const cells = target.references-- === 1 ? (target.cells as Scalar[]) : [...target.cells];
  for (let from = 0; from < range[0] * width; from++) {
    const at = ((rowStart + Math.floor(from / width)) * target.cols + colStart) * depth + (from % width);
    cells[at] = asTypeOf(cells[at], isScalar(source) ? source : source.cells[from]);
  }
  return { ...target, cells, references: 1 };
}
