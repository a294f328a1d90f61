import { floats, ints } from '../models/builder.ts';
import type { Draw } from '../models/random-cases.ts';
import { times } from '../models/values.ts';
import { labels, mlAgrees, TRANSFORMS, weights } from './ml-cases.ts';

const samples = (draw: Draw, width: number, types = ['float32', 'float64', 'int64', 'int32'] as const) =>
  draw.tensor(draw.int(0, 5) ? [draw.int(1, 6), width] : [width], draw.pick(types));

// For a single score and two classes, onnxruntime leaves half of PROBIT's result unwritten.
const transform = (draw: Draw, isWidened = false) => draw.pick(isWidened ? TRANSFORMS.slice(0, -1) : TRANSFORMS);

const kernel = (draw: Draw) => ({
  kernel_type: draw.pick(['LINEAR', 'POLY', 'RBF', 'SIGMOID']),
  kernel_params: floats([0.125, draw.int(0, 2) / 4, draw.int(1, 3)]),
});

mlAgrees('LinearClassifier', 1, (draw) => {
  const [width, count] = [draw.int(1, 4), draw.int(1, 4)];
  const classes = Math.max(count, 2);
  const attributes = {
    ...labels(draw, classes, 'classlabels_ints'),
    coefficients: weights(draw, count * width),
    intercepts: weights(draw, count),
    post_transform: transform(draw, classes > count),
  };
  return { inputs: [samples(draw, width)], attributes, outputs: 2 };
});

mlAgrees('LinearRegressor', 1, (draw) => {
  const [width, targets] = [draw.int(1, 4), draw.int(1, 3)];
  const attributes = {
    targets,
    coefficients: weights(draw, targets * width),
    intercepts: draw.maybe(() => weights(draw, targets)),
    post_transform: transform(draw),
  };
  return { inputs: [draw.tensor([draw.int(1, 5), width])], attributes };
});

mlAgrees('SVMClassifier', 1, (draw) => {
  const [width, classes] = [draw.int(1, 3), draw.int(2, 5)];
  const [inputs, named] = [[samples(draw, width)], labels(draw, classes, 'classlabels_ints')];
  if (draw.int(0, 3) === 0) {
    const linear = { coefficients: weights(draw, classes * width, draw.pick([-8, 0])), rho: weights(draw, 1) };
    return {
      inputs,
      attributes: { ...named, ...linear, ...kernel(draw), post_transform: transform(draw) },
      outputs: 2,
    };
  }
  const sizes = times(classes, () => draw.int(1, 3));
  const [count, pairs] = [sizes.reduce((a, b) => a + b), (classes * (classes - 1)) / 2];
  const chances = draw.maybe(() => ({ prob_a: weights(draw, pairs), prob_b: weights(draw, pairs) }));
  const attributes = {
    ...named,
    ...kernel(draw),
    ...chances,
    vectors_per_class: ints(sizes),
    support_vectors: weights(draw, count * width),
    coefficients: weights(draw, count * (classes - 1)),
    rho: floats(times(pairs, () => draw.int(-8, 8) / 8 + 0.003)),
    post_transform: draw.pick(TRANSFORMS.slice(0, 3)),
  };
  return { inputs, attributes, outputs: 2 };
});

mlAgrees('SVMRegressor', 1, (draw) => {
  const [width, count] = [draw.int(1, 3), draw.int(0, 4)];
  const attributes = {
    ...kernel(draw),
    n_supports: count,
    one_class: draw.int(0, 1),
    support_vectors: count > 0 ? weights(draw, count * width) : undefined,
    coefficients: weights(draw, count || width),
    rho: floats([0.3]),
    post_transform: transform(draw),
  };
  return { inputs: [draw.tensor([draw.int(1, 5), width])], attributes };
});
