import { place } from '../../dml/diagnostics.ts';
import { ScriptError } from '../../errors.ts';
import { describeShape, type Matrix } from '../matrix/matrix.ts';
import { filterGradient, inputGradient, poolGradient } from '../matrix/windows-backward.ts';
import { biasAdd, biasMultiply, convolve, pool, type Window } from '../matrix/windows.ts';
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

function checkChannels([, ofInput]: readonly number[], [, ofFilter]: readonly number[]): void {
  if (ofInput !== ofFilter)
    throw new ScriptError(`input_shape has ${ofInput} channels, but filter_shape has ${ofFilter}`);
}

const SLIDING = { stride: optional(sizes(2), [1, 1]), padding: optional(sizes(2), [0, 0]) };

const POOLING = { ...SLIDING, input_shape: sizes(4), pool_size: sizes(2) };
const FILTERING = { ...SLIDING, input_shape: sizes(4), filter_shape: sizes(4) };
const NAMED = { named: true };

type Sliding = Readonly<Record<'stride' | 'padding' | 'input_shape', readonly number[]>>;

/** The kernel is the last two sizes of `shape`. */
function windowOf({ stride, padding, input_shape }: Sliding, shape: readonly number[]): Window {
  return {
    input: input_shape.slice(2),
    kernel: shape.slice(-2),
    strides: stride,
    padsBefore: padding,
    padsAfter: padding,
  };
}

function pooling(op: 'max' | 'average'): Builtin {
  return builtin(
    { input: matrix, ...POOLING },
    (args) => {
      checkLayout('input_shape', args.input, args.input_shape);
      return pool(args.input, windowOf(args, args.pool_size), op);
    },
    NAMED,
  );
}

function poolingBackward(op: 'max' | 'average'): Builtin {
  return builtin(
    { input: matrix, dout: matrix, ...POOLING },
    (args) => {
      checkLayout('input_shape', args.input, args.input_shape);
      return poolGradient(args.input, args.dout, windowOf(args, args.pool_size), op);
    },
    NAMED,
  );
}

/** SystemDS takes `bias=` in these calls and does nothing with it, and some of its own scripts pass one. */
function ignoringBias(base: Builtin): Builtin {
  const parameters = [...base.parameters!, { name: 'bias', optional: true }];
  const link: Builtin['link'] = (site) => {
    const run = base.link(site);
    let warning: string | undefined;
    return (...args) => {
      if (args[parameters.length - 1] !== undefined) {
        site.context.warn(
          (warning ??= `${place(site.source, site.at)}: ${site.label} ignores bias=, as in SystemDS; use bias_add`),
        );
      }
      return run(...args);
    };
  };
  return { ...base, parameters, link };
}

const windows = {
  conv2d: builtin(
    { input: matrix, filter: matrix, ...FILTERING },
    (args) => {
      checkLayout('input_shape', args.input, args.input_shape);
      checkLayout('filter_shape', args.filter, args.filter_shape);
      return convolve(args.input, args.filter, windowOf(args, args.filter_shape));
    },
    NAMED,
  ),
  conv2d_backward_filter: builtin(
    { input: matrix, dout: matrix, ...FILTERING },
    (args) => {
      checkLayout('input_shape', args.input, args.input_shape);
      checkChannels(args.input_shape, args.filter_shape);
      return filterGradient(args.input, args.dout, windowOf(args, args.filter_shape), args.filter_shape[0]);
    },
    NAMED,
  ),
  conv2d_backward_data: builtin(
    { filter: matrix, dout: matrix, ...FILTERING },
    (args) => {
      checkLayout('filter_shape', args.filter, args.filter_shape);
      checkChannels(args.input_shape, args.filter_shape);
      return inputGradient(args.filter, args.dout, windowOf(args, args.filter_shape));
    },
    NAMED,
  ),
  max_pool: pooling('max'),
  avg_pool: pooling('average'),
  max_pool_backward: poolingBackward('max'),
  avg_pool_backward: poolingBackward('average'),
};

export const neural = {
  ...Object.fromEntries(Object.entries(windows).map(([name, base]) => [name, ignoringBias(base)])),
  bias_add: builtin({ input: matrix, bias: matrix }, ({ input, bias }) => biasAdd(input, bias)),
  bias_multiply: builtin({ input: matrix, bias: matrix }, ({ input, bias }) => biasMultiply(input, bias)),
};
