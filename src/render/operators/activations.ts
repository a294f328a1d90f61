import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { ofLogSoftmax, slope, softmaxDerivative } from './derivatives.ts';
import { carries, jumps, operator, unary } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { flattened } from './shapes.ts';
import { formula, plain, templateOf } from './templated.ts';

export function leakyRelu(x: Tensor, alpha: number): Tensor {
  return formula('LeakyRelu', [x], undefined, { alpha });
}

export function elu(x: Tensor, alpha: number): Tensor {
  return formula('Elu', [x], undefined, { alpha });
}

export function hardSigmoid(x: Tensor, alpha: number, beta: number): Tensor {
  return formula('HardSigmoid', [x], undefined, { alpha, beta });
}

export function hardSwish(x: Tensor): Tensor {
  return formula('HardSwish', [x]);
}

export function thresholdedRelu(x: Tensor, alpha: number): Tensor {
  return formula('ThresholdedRelu', [x], undefined, { alpha });
}

export function softplus(x: Tensor): Tensor {
  return formula('Softplus', [x]);
}

export function softsign(x: Tensor): Tensor {
  return formula('Softsign', [x]);
}

export function gelu(x: Tensor, approximate: boolean): Tensor {
  return formula('Gelu', [x], undefined, { approximate: approximate ? 'tanh' : 'none' });
}

/** Before opset 13 these work on all the axes from `axis` on as one. */
function overAxis(name: 'Softmax' | 'LogSoftmax'): Convert {
  return unary((x, node) => {
    const use = templateOf(node, name, [x]);
    if (node.opset >= 13) return t.alongAxis(use, x, node.axis('axis', x.dims.length, -1));
    return t.reshape(t.alongAxis(use, flattened(x, node), 1), x.dims);
  });
}

export const activations: Family = {
  Relu: carries({ rows: R.cellwise, derivative: slope((x) => t.greater(x, 0)) }, plain('Relu')),
  LeakyRelu: carries(
    { rows: R.cellwise, derivative: slope((x, _, node) => t.where(t.greater(x, 0), 1, node.float('alpha', 0.01))) },
    plain('LeakyRelu'),
  ),
  PRelu: carries(
    { rows: R.cellwise, inputs: 2 },
    unary((x, node) => {
      const slope = node.tensor(1);
      // Before opset 7 a vector of slopes goes with the channels.
      const isByChannel = node.opset < 7 && slope.dims.length === 1 && x.dims.length > 2;
      const slopes = isByChannel ? t.reshape(slope, [...slope.dims, ...x.dims.slice(2).map(() => 1)]) : slope;
      return formula('PRelu', [x, slopes], node);
    }),
  ),
  ThresholdedRelu: jumps({ rows: R.cellwise }, plain('ThresholdedRelu')),
  Elu: operator({ rows: R.cellwise }, plain('Elu')),
  Selu: operator(
    { rows: R.cellwise },
    unary((x, node) => {
      const older = { alpha: node.float('alpha', 1.6732), gamma: node.float('gamma', 1.0507) };
      return formula('Selu', [x], node, node.opset < 6 ? older : {});
    }),
  ),
  Celu: operator({ rows: R.cellwise }, plain('Celu')),
  Gelu: operator(
    { rows: R.cellwise },
    unary((x, node) =>
      formula('Gelu', [x], node, { approximate: node.choice('approximate', ['none', 'tanh'], 'none') }),
    ),
  ),
  Sigmoid: operator({ rows: R.cellwise, derivative: slope((_, y) => t.mul(y, t.sub(1, y))) }, plain('Sigmoid')),
  HardSigmoid: operator({ rows: R.cellwise }, plain('HardSigmoid')),
  HardSwish: operator({ rows: R.cellwise }, plain('HardSwish')),
  Swish: operator({ rows: R.cellwise }, plain('Swish')),
  Softplus: operator({ rows: R.cellwise, derivative: slope((x) => t.sigmoid(x)) }, plain('Softplus')),
  Softsign: operator({ rows: R.cellwise }, plain('Softsign')),
  Mish: operator({ rows: R.cellwise }, plain('Mish')),
  Shrink: jumps(
    { rows: R.cellwise },
    unary((x, node) => {
      const shrunk = formula('Shrink', [x], node);
      return t.isFloat(x.type) ? shrunk : t.wrap(t.trunc(shrunk));
    }),
  ),
  Clip: carries(
    { rows: R.cellwise, inputs: 3 },
    unary((x, node) => {
      const bounds = [node.optional(1), node.optional(2)].map((bound) => bound && t.reshape(bound, []));
      const [min, max] = ['min', 'max'].map((name) => (node.has(name) ? node.float(name) : undefined));
      return formula('Clip', [x, ...bounds], node, { min, max });
    }),
  ),
  Softmax: operator(
    { rows: R.softmax, derivative: softmaxDerivative((y, g, axes) => t.mul(y, t.sub(g, t.sum(t.mul(g, y), axes)))) },
    overAxis('Softmax'),
  ),
  LogSoftmax: operator({ rows: R.softmax, derivative: softmaxDerivative(ofLogSoftmax) }, overAxis('LogSoftmax')),
};
