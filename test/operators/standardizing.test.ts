import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { EMPTY_FORM } from '../models/empty-batch.ts';
import { agreesWithOnnxruntime, modelOf, outputOf, type Draw } from '../models/random-cases.ts';
import { ones } from '../models/values.ts';

// onnxruntime takes a variance from the mean of the squares, in float32.
const tolerance = { rtol: 1e-3, atol: 1e-4 };

function layer(draw: Draw) {
  const dims = draw.dims(1, 4);
  const axis = draw.int(0, dims.length - 1);
  const type = draw.pick(['float32', 'float32', 'float64']);
  const scaleDims = draw.pick([dims.slice(axis), dims.map((dim, i) => (i < axis ? draw.pick([1, dim]) : dim))]);
  const attributes = { axis: draw.signed(axis, dims.length), epsilon: draw.pick([0.01, 0.5]) };
  return { x: draw.tensor(dims, type), scale: () => draw.tensor(scaleDims, type), attributes };
}

agreesWithOnnxruntime(
  'LayerNormalization',
  (draw) => {
    const { x, scale, attributes } = layer(draw);
    return { inputs: [x, scale(), draw.maybe(scale)], attributes, outputs: draw.int(1, 3) };
  },
  tolerance,
);

agreesWithOnnxruntime(
  'RMSNormalization',
  (draw) => {
    const { x, scale, attributes } = layer(draw);
    const older = draw.maybe(() => ({ operator: 'SimplifiedLayerNormalization', opset: 17 }));
    return { inputs: [x, scale()], attributes, opset: 23, ...older };
  },
  tolerance,
);

agreesWithOnnxruntime(
  'InstanceNormalization',
  (draw) => {
    const dims = draw.dims(3, 5);
    const inputs = [draw.tensor(dims), draw.tensor([dims[1]]), draw.tensor([dims[1]])];
    return { inputs, attributes: { epsilon: 0.01 }, opset: draw.pick([6, 22]) };
  },
  tolerance,
);

agreesWithOnnxruntime(
  'GroupNormalization',
  (draw) => {
    const [batch, groups, each, ...rest] = draw.dims(4, 5, 1, 3);
    const inputs = [[batch, groups * each, ...rest], [groups * each], [groups * each]].map((dims) => draw.tensor(dims));
    return { inputs, attributes: { num_groups: groups, epsilon: 0.01 } };
  },
  tolerance,
);

agreesWithOnnxruntime('LpNormalization', (draw) => {
  const dims = draw.dims(1, 4);
  const attributes = { p: draw.int(1, 2), axis: draw.int(-dims.length, dims.length - 1) };
  return { inputs: [draw.tensor(dims, draw.pick(['float32', 'float64']))], attributes };
});

agreesWithOnnxruntime(
  'MeanVarianceNormalization',
  (draw) => {
    const dims = draw.dims(4, 4, 2, 3);
    const axes = draw.maybe(() =>
      draw
        .shuffled(4)
        .slice(0, draw.int(1, 4))
        .map((axis) => draw.signed(axis, 4)),
    );
    // Distinct cells, since a variance of 0 leaves only rounding errors.
    const phase = draw.int(0, 99);
    return { inputs: [tensor('float32', dims, (i) => Math.sin(i * i + phase))], attributes: { axes } };
  },
  tolerance,
);

test('at opset 18 GroupNormalization has a scale and a bias for each group', async () => {
  const inputs = [
    tensor('float32', [1, 4, 1], [1, 3, 8, 4]),
    tensor('float32', [2], [2, 3]),
    tensor('float32', [2], [10, 20]),
  ];
  const spec = { operator: 'GroupNormalization', opset: 18, inputs, attributes: { num_groups: 2, epsilon: 1e-30 } };
  expect(await outputOf(spec)).toEqual(tensor('float32', [1, 4, 1], [8, 12, 23, 17]));
});

test.each([
  ['LayerNormalization', [[2], [2]], {}],
  ['RMSNormalization', [[2]], {}],
  ['InstanceNormalization', [[4], [4]], {}],
  ['GroupNormalization', [[4], [4]], { num_groups: 2 }],
  ['LpNormalization', [], {}],
  ['MeanVarianceNormalization', [], { axes: [1, 2] }],
])('%s takes an empty batch', async (operator, others, attributes) => {
  const spec = { operator, opset: 23, inputs: [[0, 4, 2], ...others].map(ones), attributes };
  const { y0 } = await runModel(...modelOf(spec, (input) => (input === 0 ? EMPTY_FORM : 'constant')));
  expect(y0).toEqual(ones([0, 4, 2]));
});
