import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { ofLogSoftmax } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';
import { fromEnd } from './slicing.ts';

/** How a loss reads its labels. Each tensor has the shape of the scores, with a class axis of size 1. */
interface Targets {
  /** Those that are ignored are 0. */
  readonly labels: Tensor;
  /** False where the label is ignored. */
  readonly counts: Tensor | undefined;
  readonly weights: Tensor;
  readonly reduction: 'none' | 'sum' | 'mean';
}

function targetsOf(node: Call): Targets {
  const { type, dims } = node.tensor(0);
  t.check(Number(dims.length >= 2), `${D.describe(dims)} must have a batch and a class axis`);
  const given = t.unsqueeze(node.shaped(1, dims.toSpliced(1, 1)), 1);
  const counts = node.has('ignore_index') ? t.notEqual(given, node.int('ignore_index')) : undefined;
  const labels = counts ? t.mul(given, counts) : given;
  const weights = node.optional(2)
    ? t.take(node.shaped(2, [dims[1]]), 0, fromEnd(labels, dims[1]))
    : t.full(type, labels.dims, 1);
  const reduction = node.choice('reduction', ['none', 'sum', 'mean'], 'mean');
  return { labels, counts, weights: counts ? t.mul(weights, counts) : weights, reduction };
}

function total(x: Tensor): Tensor {
  return t.reshape(t.sum(t.flatten(x), [0]), []);
}

function negativeLogLikelihood(node: Call, logProbabilities: Tensor): Tensor {
  const { labels, counts, weights, reduction } = targetsOf(node);
  const surprise = t.neg(t.takeAlong(logProbabilities, 1, labels));
  // A weight of 0 would not hide an infinite loss.
  const counted = counts ? t.where(counts, surprise, 0) : surprise;
  const losses = node.optional(2) ? t.mul(counted, weights) : counted;
  if (reduction === 'none') return t.squeeze(losses, [1]);
  return reduction === 'sum' ? total(losses) : t.div(total(losses), total(weights));
}

const likelihoodDerivative: Derivative = ({ node, input, x, g }) => {
  t.check(Number(input === 0), 'it cannot differentiate a loss by its weights');
  const { labels, weights, reduction: how } = targetsOf(node);
  const each = how === 'none' ? t.reshape(g, labels.dims) : how === 'sum' ? g : t.div(g, total(weights));
  return t.scatterAlong(t.full(x.type, x.dims, 0), 1, labels, t.neg(t.mul(weights, each)));
};

const softmaxCrossEntropyLossDerivative: Derivative = (step) =>
  ofLogSoftmax(t.alongAxis('log_softmax_rows', step.x, 1), likelihoodDerivative(step), [1]);

const unreduced = R.when((node) => R.attributeOf<string>(node, 'reduction', 'mean') === 'none', R.batched([0, 0]));

export const losses: Family = {
  NegativeLogLikelihoodLoss: operator({ rows: unreduced, inputs: 3, derivative: likelihoodDerivative }, (node) =>
    negativeLogLikelihood(node, node.tensor(0)),
  ),
  SoftmaxCrossEntropyLoss: operator(
    { rows: unreduced, inputs: 3, derivative: softmaxCrossEntropyLossDerivative },
    (node) => {
      t.check(Number(node.tensor(0).dims.length >= 2), 'the scores must have a batch and a class axis');
      const logProbabilities = t.alongAxis('log_softmax_rows', node.tensor(0), 1);
      return [negativeLogLikelihood(node, logProbabilities), logProbabilities];
    },
  ),
};
