import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { log1p } from './arithmetic.ts';
import { carries, jumps, unary } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { flattened } from './shapes.ts';

export function leakyRelu(x: Tensor, slope: t.TensorLike): Tensor {
  return t.where(t.less(x, 0), t.mul(x, slope), x);
}

export function elu(x: Tensor, alpha: number): Tensor {
  return t.where(t.less(x, 0), t.mul(t.sub(t.exp(x), 1), alpha), x);
}

export function hardSigmoid(x: Tensor, alpha: number, beta: number): Tensor {
  return t.clip(t.add(t.mul(x, alpha), beta), 0, 1);
}

export function hardSwish(x: Tensor): Tensor {
  return t.mul(x, hardSigmoid(x, 1 / 6, 0.5));
}

export function thresholdedRelu(x: Tensor, alpha: number): Tensor {
  return t.where(t.greater(x, alpha), x, 0);
}

export function softplus(x: Tensor): Tensor {
  return t.add(t.maximum(x, 0), log1p(t.exp(t.neg(t.abs(x)))));
}

export function softsign(x: Tensor): Tensor {
  return t.div(x, t.add(t.abs(x), 1));
}

export function gelu(x: Tensor, approximate: boolean): Tensor {
  const step = approximate
    ? t.tanh(t.mul(t.add(x, t.mul(t.mul(t.mul(x, x), x), 0.044715)), Math.sqrt(2 / Math.PI)))
    : t.erf(t.mul(x, Math.SQRT1_2));
  return t.mul(t.mul(x, 0.5), t.add(step, 1));
}

/** Before opset 13 these work on all the axes from `axis` on as one. */
function overAxis(f: (x: Tensor, axis: number) => Tensor): Convert {
  return unary((x, node) => {
    if (node.opset >= 13) return f(x, node.axis('axis', x.dims.length, -1));
    return t.reshape(f(flattened(x, node), 1), x.dims);
  });
}

export const activations: Family = {
  Relu: carries(unary((x) => t.maximum(x, 0))),
  LeakyRelu: carries(unary((x, node) => leakyRelu(x, node.float('alpha', 0.01)))),
  PRelu: carries(
    unary((x, node) => {
      const slope = node.tensor(1);
      // Before opset 7 a vector of slopes goes with the channels.
      const isByChannel = node.opset < 7 && slope.dims.length === 1 && x.dims.length > 2;
      return leakyRelu(x, isByChannel ? t.reshape(slope, [...slope.dims, ...x.dims.slice(2).map(() => 1)]) : slope);
    }),
  ),
  ThresholdedRelu: jumps(unary((x, node) => thresholdedRelu(x, node.float('alpha', 1)))),
  Elu: unary((x, node) => elu(x, node.float('alpha', 1))),
  Selu: unary((x, node) => {
    const [alpha, gamma] = node.opset < 6 ? [1.6732, 1.0507] : [1.6732632, 1.050701];
    return t.mul(elu(x, node.float('alpha', alpha)), node.float('gamma', gamma));
  }),
  Celu: unary((x, node) => {
    const alpha = node.float('alpha', 1);
    return t.add(t.maximum(x, 0), t.minimum(t.mul(t.sub(t.exp(t.div(x, alpha)), 1), alpha), 0));
  }),
  Gelu: unary((x, node) => gelu(x, node.choice('approximate', ['none', 'tanh'], 'none') === 'tanh')),
  Sigmoid: unary((x) => t.sigmoid(x)),
  HardSigmoid: unary((x, node) => hardSigmoid(x, node.float('alpha', 0.2), node.float('beta', 0.5))),
  HardSwish: unary(hardSwish),
  Swish: unary((x, node) => t.mul(x, t.sigmoid(t.mul(x, node.float('alpha', 1))))),
  Softplus: unary(softplus),
  Softsign: unary(softsign),
  Mish: unary((x) => t.mul(x, t.tanh(softplus(x)))),
  Shrink: jumps(
    unary((x, node) => {
      const shrunk = t.where(
        t.greater(t.abs(x), node.float('lambd', 0.5)),
        t.sub(x, t.mul(t.sign(x), node.float('bias', 0))),
        0,
      );
      return t.isFloat(x.type) ? shrunk : t.wrap(t.trunc(shrunk));
    }),
  ),
  Clip: carries(
    unary((x, node) => {
      const [low, high] = ['min', 'max'].map((name, i) => {
        const bound = node.optional(i + 1);
        return node.has(name) ? node.float(name) : bound && t.reshape(bound, []);
      });
      const raised = low === undefined ? x : t.maximum(x, low);
      return high === undefined ? raised : t.minimum(raised, high);
    }),
  ),
  Softmax: overAxis((x, axis) => t.alongAxis('softmax_rows', x, axis)),
  LogSoftmax: overAxis((x, axis) => t.alongAxis('log_softmax_rows', x, axis)),
};
