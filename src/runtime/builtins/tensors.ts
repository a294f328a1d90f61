import { ScriptError } from '../../errors.ts';
import { product } from '../matrix/grid.ts';
import { toCells, type Matrix } from '../matrix/matrix.ts';
import { frameOfTensor, matrixOfTensor, positionWith, tensorOf, tensorOfFrame, type Tensor } from '../tensor/tensor.ts';
import { typeOfScalar } from '../frame/convert.ts';
import { describe, Int, isFrame, isMatrix, isScalar, isTensor, using, type Value } from '../values.ts';
import {
  anything,
  boolean,
  builtin,
  int,
  integers,
  mismatch,
  optional,
  type Builtin,
  type Operation,
  type ParameterType,
} from './define.ts';

/** `"2 3 4"`, or the cells of a list, a matrix or a tensor. */
const sizes: ParameterType<number[]> = (value, role) => {
  if (typeof value !== 'string' && !isTensor(value)) return integers(value, role);
  return (isTensor(value) ? value.cells : value.trim().split(/\s+/)).map((size) => int(size, role));
};

function makeTensor(data: Value, dims: readonly number[], byRow: boolean): Tensor {
  if (isScalar(data)) return tensorOf(dims, () => data);
  const hasSchema = isTensor(data) && data.cells.some((cell) => typeOfScalar(cell) !== typeOfScalar(data.cells[0]));
  if (isFrame(data) || hasSchema) {
    if (!byRow) throw new ScriptError('columns with types of their own can only fill a tensor by rows');
    return tensorOfFrame(isFrame(data) ? data : frameOfTensor(data), dims);
  }
  if (!isTensor(data) && !isMatrix(data))
    throw mismatch('the data of a tensor', 'a scalar, a matrix, a frame or a tensor', data);
  const cells = isTensor(data) ? data.cells : toCells(data);
  if (cells.length !== product(dims))
    throw new ScriptError(`${describe(data)} cannot fill a tensor of [${dims.join(', ')}]`);
  const source = positionWith(
    dims,
    dims.map((_, axis) => product(dims.slice(0, axis))),
  );
  return tensorOf(dims, (at) => cells[byRow ? at : source(at)]);
}

export const tensors = {
  tensor: builtin(
    { data: anything, dims: sizes, byrow: optional(boolean, true) },
    ({ data, dims, byrow }) => makeTensor(data, dims, byrow),
    {
      named: true,
    },
  ),
};

/** What a built-in gives for a tensor as its only argument. `plain` is what it does with any other. */
type Overload = (tensor: Tensor, plain: Operation) => ReturnType<Operation>;

const asMatrix: Overload = (tensor, plain) => using(matrixOfTensor(tensor), plain);

const OVERLOADS: Readonly<Record<string, Overload>> = {
  sum(tensor, plain) {
    const total = asMatrix(tensor, plain) as number;
    return tensor.cells.some((cell) => typeof cell === 'number' || typeof cell === 'string') ? total : new Int(total);
  },
  mean: asMatrix,
  min: asMatrix,
  max: asMatrix,
  length: ({ cells }) => new Int(cells.length),
};

function overloaded(base: Builtin, overload: Overload): Builtin {
  const link: Builtin['link'] = (site) => {
    const plain = base.link(site);
    return (...args) =>
      args.length === 1 && args[0] !== undefined && isTensor(args[0]) ? overload(args[0], plain) : plain(...args);
  };
  return { ...base, link };
}

/** `rand(dims=...)` draws the matrix of the first axis by the others. */
function withDims(rand: Builtin): Builtin {
  const parameters = rand.parameters!;
  const link: Builtin['link'] = (site) => {
    const plain = rand.link(site);
    return (...args) => {
      const given = args[parameters.length];
      if (given === undefined) return plain(...args);
      const dims = sizes(given, 'the argument "dims" of rand');
      const size = new Map([
        ['rows', dims[0]],
        ['cols', product(dims.slice(1))],
      ]);
      const drawn = plain(...parameters.map(({ name }, i) => size.get(name) ?? args[i])) as Matrix;
      return using(drawn, (matrix) => makeTensor(matrix, dims, true));
    };
  };
  return { ...rand, parameters: [...parameters, { name: 'dims', optional: true }], link };
}

/** Lets the built-ins for matrices that also serve tensors take them. */
export function admitTensors(builtins: Map<string, Builtin>): void {
  for (const [name, overload] of Object.entries(OVERLOADS))
    builtins.set(name, overloaded(builtins.get(name)!, overload));
  builtins.set('rand', withDims(builtins.get('rand')!));
}
