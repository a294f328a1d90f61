import { InputError } from '../../../errors.ts';
import * as R from '../../rows.ts';
import { call } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { dotProducts, forBothClasses, labelled, labelsOf, samplesOf, transformed, transformOf } from './scores.ts';

type Pair = readonly [number, number];

/** The kernel of each sample with each of the `count` support vectors. */
function kernels(node: Call, count: number): Tensor {
  const x = t.retype(samplesOf(node.tensor(0)), 'float32');
  const vectors = node.vector('support_vectors');
  const products = dotProducts(x, vectors, count);
  const [gamma = 0, offset = 0, degree = 0] = node.attribute('kernel_params', 'floats', []);
  switch (node.choice('kernel_type', ['LINEAR', 'POLY', 'RBF', 'SIGMOID'], 'LINEAR')) {
    case 'LINEAR':
      return products;
    case 'POLY':
      return t.pow(t.add(t.mul(products, gamma), offset), degree);
    case 'SIGMOID':
      return t.tanh(t.add(t.mul(products, gamma), offset));
    case 'RBF': {
      const squares = (rows: Tensor): Tensor => t.sum(t.mul(rows, rows), [1]);
      const lengths = t.flatten(squares(t.reshape(vectors, [count, Number(t.sizeOf(vectors)) / count])));
      return t.exp(t.mul(t.sub(t.sub(t.mul(products, 2), squares(x)), lengths), gamma));
    }
  }
}

/** An attribute that must have `count` numbers. */
function counted(node: Call, name: string, count: number): Tensor {
  const values = node.vector(name);
  if (Number(values.dims[0]) < count) throw new InputError(`the attribute "${name}" must hold ${count} numbers`);
  return t.slice(values, 0, 0, count);
}

/**
 * The weight of each support vector in the contest between each pair of classes. The attribute has one row for each
 * class but the vector's own.
 */
function pairWeights(node: Call, classOfVector: readonly number[], pairs: readonly Pair[], classes: number): Tensor {
  const count = classOfVector.length;
  const coefficients = t.knownCells(counted(node, 'coefficients', count * (classes - 1))) ?? [];
  const cells = classOfVector.flatMap((own, vector) =>
    pairs.map(([i, j]) => (own === i || own === j ? coefficients[(own === i ? j - 1 : i) * count + vector] : 0)),
  );
  return t.constant('float32', [count, pairs.length], cells, 'pair_weights');
}

/** One row a pair, with a 1 for its first or its second class. */
function membership(pairs: readonly Pair[], side: 0 | 1, classes: number): Tensor {
  const cells = pairs.flatMap((pair) => Array.from({ length: classes }, (_, i) => Number(i === pair[side])));
  return t.constant('float32', [pairs.length, classes], cells, side === 0 ? 'first_class' : 'second_class');
}

function oneAgainstOne(node: Call, labels: Tensor, sizes: readonly number[]): Tensor[] {
  const classes = sizes.length;
  const total = sizes.reduce((a, b) => a + b);
  if (classes !== labels.dims[0] || classes < 2 || sizes.some((size) => size < 0))
    throw new InputError('vectors_per_class must give a count for each of at least two labels');
  const products = kernels(node, total);
  const rho = counted(node, 'rho', (classes * (classes - 1)) / 2);
  const pairs = sizes.flatMap((_, i) => sizes.slice(i + 1).map((__, k): Pair => [i, i + 1 + k]));
  const classOfVector = sizes.flatMap((size, i) => Array.from({ length: size }, () => i));
  const margins = t.add(t.matmul(products, pairWeights(node, classOfVector, pairs, classes)), rho);

  const [first, second] = [membership(pairs, 0, classes), membership(pairs, 1, classes)];
  const wins = t.greater(margins, 0);
  const label = labelled(labels, t.argmax(t.add(t.matmul(wins, first), t.matmul(t.not(wins), second)), 1));
  const transform = transformOf(node);
  if (node.optionalVector('prob_a') === undefined) {
    if (classes > 2) return [label, transformed(margins, transform)];
    return [label, forBothClasses(margins, transform === 'NONE' ? 'margin' : 'probability', transform)];
  }
  const [slope, offset] = ['prob_a', 'prob_b'].map((name) => counted(node, name, pairs.length));
  const chances = t.clip(t.sigmoid(t.neg(t.add(t.mul(margins, slope), offset))), 1e-7, 1 - 1e-7);
  const coupled = call(
    'couple_pairs',
    [chances, first, second].map((x) => t.matrix(x, 1)),
  );
  return [label, transformed(t.fromMatrix('float32', [margins.dims[0], classes], coupled, 1), transform)];
}

/** Without support vectors the coefficients are those of a linear model. */
function linearMargins(node: Call, count: number): Tensor {
  return t.add(dotProducts(samplesOf(node.tensor(0)), node.vector('coefficients'), count), counted(node, 'rho', 1));
}

function svmClassifier(node: Call): Tensor[] {
  const labels = labelsOf(node);
  const sizes = node.ints('vectors_per_class', []);
  if (sizes.some((size) => size > 0)) return oneAgainstOne(node, labels, sizes);
  const scores = linearMargins(node, Number(labels.dims[0]));
  let winner = t.argmax(scores, 1);
  if (labels.dims[0] === 2 && node.optionalVector('prob_a') === undefined) {
    // onnxruntime gives the second label wherever either score is high.
    const best = t.max(scores, [1]);
    const isMixed = node.attribute('coefficients', 'floats').some((weight) => weight < 0);
    winner = t.or(winner, isMixed ? t.greater(best, 0) : t.greaterOrEqual(best, 0.5));
  }
  return [labelled(labels, winner), transformed(scores, transformOf(node))];
}

/** onnxruntime applies no post_transform here. */
function svmRegressor(node: Call): Tensor {
  const count = node.int('n_supports', 0);
  const y =
    count > 0
      ? t.add(dotProducts(kernels(node, count), counted(node, 'coefficients', count), 1), counted(node, 'rho', 1))
      : linearMargins(node, 1);
  return node.flag('one_class') ? t.sub(t.mul(t.retype(t.greater(y, 0), 'float32'), 2), 1) : y;
}

export const supportVectorMachines: Family = {
  SVMClassifier: operator({ rows: R.byExample, kind: 'classifier' }, svmClassifier),
  SVMRegressor: operator({ rows: R.byExample }, svmRegressor),
};
