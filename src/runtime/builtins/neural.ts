import { ScriptError } from '../../errors.ts';
import { describeShape, type Matrix } from '../matrix/matrix.ts';
import { biasAdd, biasMultiply, convolve, pool } from '../matrix/windows.ts';
import { builtin, integers, matrix, optional, type Builtin, type ParameterType } from './define.ts';

function sizes(count: number): ParameterType<number[]> {
  return (value, role) => {
    const numbers = integers(value, role);
    if (numbers.length !== count)
      throw new ScriptError(`${role} must have ${count} numbers, but has ${numbers.length}`);
    return numbers;
  };
}

/** Like SystemDS, takes the first size from the matrix's rows, whatever the shape says. */
function checkLayout(name: string, { rows, cols }: Matrix, [first, channels, height, width]: readonly number[]): void {
  if (cols === channels * height * width) return;
  const shape = `[${first}, ${channels}, ${height}, ${width}]`;
  throw new ScriptError(
    `${name} ${shape} needs ${channels * height * width} columns, but the matrix is ${describeShape({ rows, cols })}`,
  );
}

const SLIDING = { stride: optional(sizes(2), [1, 1]), padding: optional(sizes(2), [0, 0]) };

function pooling(op: 'max' | 'average'): Builtin {
  return builtin(
    { input: matrix, ...SLIDING, input_shape: sizes(4), pool_size: sizes(2) },
    ({ input, stride, padding, input_shape, pool_size }) => {
      checkLayout('input_shape', input, input_shape);
      const window = {
        input: input_shape.slice(2),
        kernel: pool_size,
        strides: stride,
        padsBefore: padding,
        padsAfter: padding,
      };
      return pool(input, window, op);
    },
    { named: true },
  );
}

export const neural = {
  conv2d: builtin(
    { input: matrix, filter: matrix, ...SLIDING, input_shape: sizes(4), filter_shape: sizes(4) },
    ({ input, filter, stride, padding, input_shape, filter_shape }) => {
      checkLayout('input_shape', input, input_shape);
      checkLayout('filter_shape', filter, filter_shape);
      const window = {
        input: input_shape.slice(2),
        kernel: filter_shape.slice(2),
        strides: stride,
        padsBefore: padding,
        padsAfter: padding,
      };
      return convolve(input, filter, window);
    },
    { named: true },
  ),
  max_pool: pooling('max'),
  avg_pool: pooling('average'),
  bias_add: builtin({ input: matrix, bias: matrix }, ({ input, bias }) => biasAdd(input, bias)),
  bias_multiply: builtin({ input: matrix, bias: matrix }, ({ input, bias }) => biasMultiply(input, bias)),
};
