// Keys and votes that a model lists more than once. ONNX's text is silent or says otherwise; onnxruntime decides.
import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { floats, model, node, tensor, type AttributeSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { vector } from '../models/values.ts';

function modelOf(operator: string, version: number, attributes: Record<string, AttributeSpec>, x: TensorValue) {
  const nodes = [node(`ai.onnx.ml::${operator}`, 'x', 'y', attributes)];
  const inputs = { x: `${x.type}[${x.dims.join()}]` };
  return model({ opset: { '': 18, 'ai.onnx.ml': version }, inputs, outputs: ['y'], nodes });
}

const words = vector(['a', 'b', 'c'], 'string');
const integers = vector([1, 2, 3], 'int64');
const reals = vector([NaN, 0, 2]);

test.each<[string, number, Record<string, AttributeSpec>, TensorValue]>([
  ['LabelEncoder', 1, { classes_strings: ['a', 'b', 'a'] }, words],
  ['LabelEncoder', 2, { keys_strings: ['a', 'b', 'a'], values_int64s: [1, 2, 3] }, words],
  ['LabelEncoder', 2, { keys_int64s: [1, 2, 1], values_strings: ['x', 'y', 'z'] }, integers],
  ['LabelEncoder', 2, { keys_floats: floats([NaN, -0, 0]), values_int64s: [1, 2, 3] }, reals],
  ['LabelEncoder', 2, { keys_floats: floats([NaN]), values_int64s: [1] }, reals],
  ['LabelEncoder', 4, { keys_floats: floats([NaN, 2, NaN]), values_int64s: [1, 2, 3] }, reals],
  ['CategoryMapper', 1, { cats_strings: ['a', 'b', 'a'], cats_int64s: [1, 2, 3] }, words],
  ['CategoryMapper', 1, { cats_strings: ['a', 'b', 'c'], cats_int64s: [1, 2, 1] }, integers],
  ['OneHotEncoder', 1, { cats_strings: ['a', 'b', 'a'] }, words],
])('%s at opset %d, with %j', async (operator, version, attributes, x) => {
  await expectSameAsOnnxruntime(modelOf(operator, version, attributes, x), { x });
});

const stump = {
  nodes_treeids: [0, 0, 0],
  nodes_nodeids: [0, 1, 2],
  nodes_featureids: [0, 0, 0],
  nodes_modes: ['BRANCH_LEQ', 'LEAF', 'LEAF'],
  nodes_values: floats([0, 0, 0]),
  nodes_truenodeids: [1, 0, 0],
  nodes_falsenodeids: [2, 0, 0],
  target_treeids: [0, 0, 0, 0],
  target_nodeids: [1, 1, 2, 2],
  target_ids: [0, 0, 0, 0],
  target_weights: floats([1, 10, 20, 2]),
};
const x = tensor('float32', [2, 1], [-1, 1]);

test.each(['SUM', 'AVERAGE', 'MIN', 'MAX'])("the %s of one target heeds only a leaf's first vote", async (how) => {
  const [one, two] = [1, 2].map((targets) =>
    modelOf('TreeEnsembleRegressor', 3, { ...stump, aggregate_function: how, n_targets: targets }, x),
  );
  expect(await runModel(one, { x })).toMatchObject({ y: { data: Float32Array.of(1, 20) } });
  for (const bytes of [one, two]) await expectSameAsOnnxruntime(bytes, { x });
});
