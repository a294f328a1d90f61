import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { carries, jumps, unary } from './operator.ts';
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
  Relu: carries(plain('Relu')),
  LeakyRelu: carries(plain('LeakyRelu')),
  PRelu: carries(
    unary((x, node) => {
      const slope = node.tensor(1);
      // Before opset 7 a vector of slopes goes with the channels.
      const isByChannel = node.opset < 7 && slope.dims.length === 1 && x.dims.length > 2;
      const slopes = isByChannel ? t.reshape(slope, [...slope.dims, ...x.dims.slice(2).map(() => 1)]) : slope;
      return formula('PRelu', [x, slopes], node);
    }),
  ),
  ThresholdedRelu: jumps(plain('ThresholdedRelu')),
  Elu: plain('Elu'),
  Selu: unary((x, node) => {
    const older = { alpha: node.float('alpha', 1.6732), gamma: node.float('gamma', 1.0507) };
    return formula('Selu', [x], node, node.opset < 6 ? older : {});
  }),
  Celu: plain('Celu'),
  Gelu: unary((x, node) =>
    formula('Gelu', [x], node, { approximate: node.choice('approximate', ['none', 'tanh'], 'none') }),
  ),
  Sigmoid: plain('Sigmoid'),
  HardSigmoid: plain('HardSigmoid'),
  HardSwish: plain('HardSwish'),
  Swish: plain('Swish'),
  Softplus: plain('Softplus'),
  Softsign: plain('Softsign'),
  Mish: plain('Mish'),
  Shrink: jumps(
    unary((x, node) => {
      const shrunk = formula('Shrink', [x], node);
      return t.isFloat(x.type) ? shrunk : t.wrap(t.trunc(shrunk));
    }),
  ),
  Clip: carries(
    unary((x, node) => {
      const bounds = [node.optional(1), node.optional(2)].map((bound) => bound && t.reshape(bound, []));
      const [min, max] = ['min', 'max'].map((name) => (node.has(name) ? node.float(name) : undefined));
      return formula('Clip', [x, ...bounds], node, { min, max });
    }),
  ),
  Softmax: overAxis('Softmax'),
  LogSoftmax: overAxis('LogSoftmax'),
};
