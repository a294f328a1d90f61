import { InputError } from '../../../errors.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { jumps } from '../operator.ts';
import type { Family } from '../operator.ts';
import { AGGREGATES, scoreForest } from './forest.ts';
import type { Forest } from './forest.ts';
import { forBothClasses, labelled, labelsOf, samplesOf, transformed, transformOf, TRANSFORMS } from './scores.ts';
import { decoded, forestByIds, forestByPositions, numbersOf } from './tree-attributes.ts';

/** Adds a number to each column, in the model's own precision, since labels are chosen from the sums. */
function shifted(scores: Tensor, base: readonly number[]): Tensor {
  if (base.every((value) => value === 0)) return scores;
  return t.settle(t.add(scores, t.constant('float64', [base.length], base, 'base_values')));
}

function baseValues(node: Call): number[] {
  return Array.from(numbersOf(node, 'base_values'));
}

/** The conventions of onnxruntime, on which exporters rely: mostly the leaves have weights for one class only. */
function twoClasses(node: Call, labels: Tensor, { votes }: Forest, sums: Tensor): Tensor[] {
  const [base, transform] = [baseValues(node), transformOf(node)];
  const [hasFirst, hasSecond] = [0, 1].map((label) => votes.some(({ target }) => target === label));
  const column = (x: Tensor, label: number): Tensor => t.slice(x, 1, label, 1);

  let scores = shifted(sums, [base[0] ?? 0, 0]);
  if (base.length === 2 && hasSecond) scores = forBothClasses(shifted(column(sums, 0), [base[1]]), 'margin', 'NONE');
  if (!hasFirst) scores = t.pad(column(scores, 1), 1, 1, 0);
  const score = column(scores, Number(hasSecond));
  const isProbability = hasFirst !== hasSecond && votes.every(({ weight }) => weight >= 0);
  // Where both classes have weights, onnxruntime answers 0 or 1 in place of integer labels.
  const answers = hasFirst && hasSecond && labels.type !== 'string' ? t.range(2) : labels;
  const label = labelled(answers, t.greater(score, isProbability ? 0.5 : 0));
  if (hasSecond || base.length === 2) return [label, transformed(scores, transform)];
  return [label, forBothClasses(score, isProbability ? 'probability' : 'margin', transform)];
}

/** Without base values, a class for which no leaf voted cannot win, not even against negative scores. */
function candidates(samples: Tensor, forest: Forest, sums: Tensor): Tensor {
  const classes = Number(sums.dims[1]);
  const isFull = forest.votes.length === forest.leafCount * classes;
  if (isFull || forest.votes.every(({ weight }) => weight > 0)) return sums;
  const votes = forest.votes.map((vote) => ({ ...vote, weight: 1 }));
  return t.where(t.greater(scoreForest(samples, { ...forest, votes }, classes, 'SUM'), 0), sums, -Infinity);
}

function classifier(node: Call): Tensor[] {
  const [samples, labels, forest] = [samplesOf(node.tensor(0)), labelsOf(node), forestByIds(node, 'class')];
  const [classes, base] = [Number(labels.dims[0]), baseValues(node)];
  if (![0, classes].includes(base.length) && !(classes === 2 && base.length === 1))
    throw new InputError(`it has ${classes} labels, but ${base.length} base_values`);
  const sums = scoreForest(samples, forest, classes, 'SUM');
  if (classes === 2) {
    const [label, scores] = twoClasses(node, labels, forest, sums);
    return [label, t.retype(scores, 'float32')];
  }
  const scores = shifted(sums, base);
  const winner = t.argmax(base.length > 0 ? scores : candidates(samples, forest, sums), 1);
  return [labelled(labels, winner), t.retype(transformed(scores, transformOf(node)), 'float32')];
}

function regressor(node: Call): Tensor {
  const [targets, base] = [node.int('n_targets', 1), baseValues(node)];
  if (![0, targets].includes(base.length))
    throw new InputError(`it has ${targets} targets, but ${base.length} base_values`);
  const aggregate = node.choice('aggregate_function', AGGREGATES, 'SUM');
  const scores = scoreForest(samplesOf(node.tensor(0)), forestByIds(node, 'target'), targets, aggregate);
  return t.retype(transformed(shifted(scores, base), transformOf(node)), 'float32');
}

function ensemble(node: Call): Tensor {
  const x = node.tensor(0, 2);
  const aggregate = decoded(AGGREGATES, node.int('aggregate_function', 1), 'aggregate_function');
  const scores = scoreForest(x, forestByPositions(node), node.int('n_targets', 1), aggregate);
  return t.retype(transformed(scores, decoded(TRANSFORMS, node.int('post_transform', 0), 'post_transform')), x.type);
}

export const trees: Family = {
  TreeEnsemble: jumps({ rows: R.byExample }, ensemble),
  TreeEnsembleClassifier: jumps({ rows: R.byExample, kind: 'classifier' }, classifier),
  TreeEnsembleRegressor: jumps({ rows: R.byExample }, regressor),
};
