// What the predictors share: rows of features in, and labels and transformed scores out.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { splitAxis } from '../slicing.ts';

/** In the order of TreeEnsemble's codes. */
export const TRANSFORMS = ['NONE', 'SOFTMAX', 'LOGISTIC', 'SOFTMAX_ZERO', 'PROBIT'] as const;
export type Transform = (typeof TRANSFORMS)[number];

/** One row a sample. A vector is a single sample. */
export function samplesOf(x: Tensor): Tensor {
  if (x.dims.length === 0) throw new ShapeError('the input must have at least one axis');
  return x.dims.length === 1 ? t.unsqueeze(x, 0) : t.reshape(x, [x.dims[0], D.product(x.dims.slice(1))]);
}

/** With more results than this, adding up a matrix for each block costs more than one sparse product. */
const MOST_RESULTS_BY_BLOCKS = 16;

function holdsOneHot({ store, dims }: Tensor): boolean {
  if (store.kind !== 'matrix' || !D.same(store.cols, dims[1])) return false;
  const blocks = store.blocks ?? [];
  return store.hot !== undefined || (blocks.some(holdsOneHot) && blocks.every((block) => D.isKnown(block.dims[1])));
}

/** x %*% w, in which a one-hot block only picks rows of w, and so is never built. */
function productByBlocks(x: Tensor, w: Tensor): Tensor {
  const [rows] = x.dims;
  if (x.store.kind !== 'matrix' || !holdsOneHot(x)) return t.matmul(x, w);
  const { hot, blocks = [] } = x.store;
  if (hot) return t.take(t.pad(w, 0, 0, 1), 0, t.reshape(hot, [rows]));
  const widths = blocks.map((block) => block.dims[1]);
  return splitAxis(w, 0, widths)
    .map((part, i) => productByBlocks(t.reshape(t.retype(blocks[i], x.type), [rows, widths[i]]), part))
    .reduce((a, b) => t.add(a, b));
}

/** The products of each sample with the `count` vectors that an attribute holds one after the other. */
export function dotProducts(x: Tensor, vectors: Tensor, count: number): Tensor {
  const width = Number(t.sizeOf(vectors)) / count;
  if (!Number.isInteger(width)) throw new InputError(`${Number(t.sizeOf(vectors))} weights do not make ${count} rows`);
  t.check(D.equal(x.dims[1], width), `the model has ${width} features, but the input is ${D.describe(x.dims)}`);
  const samples = t.reshape(t.retype(x, 'float32'), [x.dims[0], width]);
  const w = t.transpose(t.reshape(vectors, [count, width]), [1, 0]);
  return count <= MOST_RESULTS_BY_BLOCKS ? productByBlocks(samples, w) : t.matmul(samples, w);
}

export function transformOf(node: Call): Transform {
  return node.choice('post_transform', TRANSFORMS, 'NONE');
}

/** Winitzki's inverse of erf. It is good to only 2e-3, but it is what onnxruntime's users get. */
function probit(p: Tensor): Tensor {
  const a = 0.147;
  const x = t.sub(t.mul(p, 2), 1);
  const log = t.log(t.sub(1, t.mul(x, x)));
  const v = t.add(t.div(log, 2), 2 / (Math.PI * a));
  const square = t.sub(t.sqrt(t.sub(t.mul(v, v), t.div(log, a))), v);
  return t.mul(t.sign(x), t.sqrt(t.mul(square, 2)));
}

/** A softmax in which a score of 0 stays 0. */
function softmaxZero(scores: Tensor): Tensor {
  const powers = t.mul(t.exp(t.sub(scores, t.max(scores, [1]))), t.greater(t.abs(scores), 1e-7));
  return t.div(powers, t.sum(powers, [1]));
}

/** Of all the transforms, onnxruntime applies only PROBIT to a single column. */
export function transformed(scores: Tensor, transform: Transform): Tensor {
  if (transform === 'PROBIT') return probit(scores);
  if (transform === 'NONE' || scores.dims[1] === 1) return scores;
  if (transform === 'LOGISTIC') return t.sigmoid(scores);
  return transform === 'SOFTMAX' ? t.alongAxis('softmax_rows', scores, 1) : softmaxZero(scores);
}

/**
 * Scores for two classes from the second one's. The first has the rest of a probability, or a margin's negative.
 * onnxruntime takes no softmax of them.
 */
export function forBothClasses(score: Tensor, kind: 'probability' | 'margin', transform: Transform): Tensor {
  const both = t.concat([kind === 'margin' || transform === 'LOGISTIC' ? t.neg(score) : t.sub(1, score), score], 1);
  return transform === 'PROBIT' || transform === 'LOGISTIC' ? transformed(both, transform) : both;
}

export function labelsOf(node: Call): Tensor {
  return node.vector('classlabels_strings', 'classlabels_ints', 'classlabels_int64s');
}

/** The label for each row of a column of class numbers. */
export function labelled(labels: Tensor, classes: Tensor): Tensor {
  return t.lookUp(labels, t.flatten(t.retype(classes, 'int64')));
}
