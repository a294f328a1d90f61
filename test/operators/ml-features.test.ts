import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { float, floats, ints, model, node, strings, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import type { Draw } from '../models/random-cases.ts';
import { rendered } from '../models/rendered.ts';
import { times, vector } from '../models/values.ts';
import { AWKWARD, distinctWords, mlAgrees, weights } from './ml-cases.ts';

const opset = { '': 21, 'ai.onnx.ml': 1 };
const numberType = (draw: Draw) => draw.pick(['float32', 'float64', 'int64', 'int32']);
const words = (draw: Draw, dims: number[]) => tensor('string', dims, () => draw.pick(AWKWARD));
const distinctIntegers = (draw: Draw, count: number) =>
  draw
    .shuffled(11)
    .slice(0, count)
    .map((i) => i - 5);

mlAgrees('Scaler', 1, (draw) => {
  const dims = draw.dims(1, 2);
  const count = draw.pick([1, dims.at(-1)!]);
  const attributes = { offset: weights(draw, count), scale: weights(draw, count) };
  return { inputs: [draw.tensor(dims, numberType(draw), [NaN])], attributes };
});

mlAgrees('Imputer', 1, (draw) => {
  const dims = draw.dims(1, 2);
  const count = draw.pick([1, dims.at(-1)!]);
  if (draw.int(0, 1)) {
    const attributes = { imputed_value_int64s: ints(times(count, (i) => 9 + i)), replaced_value_int64: draw.int(0, 1) };
    return { inputs: [draw.tensor(dims, 'int64')], attributes };
  }
  const attributes = {
    imputed_value_floats: weights(draw, count),
    replaced_value_float: float(draw.pick([NaN, 0.25])),
  };
  return { inputs: [draw.tensor(dims, 'float32', [NaN, Infinity])], attributes };
});

mlAgrees('Normalizer', 1, (draw) => ({
  inputs: [draw.tensor(draw.dims(1, 2), numberType(draw), [0])],
  attributes: { norm: draw.pick(['MAX', 'L1', 'L2']) },
}));

mlAgrees('Binarizer', 1, (draw) => ({
  inputs: [draw.tensor(draw.dims(1, 3), 'float32', [0.1, Infinity])],
  attributes: { threshold: float(draw.pick([0, 0.1, -0.25])) },
}));

mlAgrees('ArrayFeatureExtractor', 1, (draw) => {
  const dims = draw.dims(1, 3);
  const x = draw.int(0, 2) ? draw.data(dims, numberType(draw)) : words(draw, dims);
  return { inputs: [x, tensor('int64', draw.dims(0, 2), () => draw.int(0, dims.at(-1)! - 1))] };
});

mlAgrees('FeatureVectorizer', 1, (draw) => {
  const [rows, type] = [draw.int(1, 3), numberType(draw)];
  const inputs = times(draw.int(1, 3), () => draw.data([rows, draw.int(1, 3)], type));
  return { inputs, attributes: { inputdimensions: ints(inputs.map(() => draw.int(1, 3))) } };
});

mlAgrees('OneHotEncoder', 1, (draw) => {
  const [dims, count] = [draw.dims(1, 2), draw.int(1, 9)];
  return draw.int(0, 1)
    ? { inputs: [words(draw, dims)], attributes: { cats_strings: strings(distinctWords(draw, 2 * count)) } }
    : {
        inputs: [draw.tensor(dims, draw.pick(['float32', 'float64', 'int64']))],
        attributes: { cats_int64s: ints(distinctIntegers(draw, count)) },
      };
});

const either = (draw: Draw) => (draw.int(0, 1) ? words(draw, draw.dims(1, 2)) : draw.tensor(draw.dims(1, 2), 'int64'));

mlAgrees('CategoryMapper', 1, (draw) => {
  const count = draw.int(1, 10);
  const lists = { cats_strings: strings(distinctWords(draw, count)), cats_int64s: ints(distinctIntegers(draw, count)) };
  return { inputs: [either(draw)], attributes: { ...lists, default_string: draw.pick(AWKWARD), default_int64: 77 } };
});

mlAgrees('LabelEncoder', 1, (draw) => ({
  inputs: [either(draw)],
  attributes: { classes_strings: strings(distinctWords(draw, 12)), default_string: 'none', default_int64: -3 },
}));

for (const version of [2, 4]) {
  mlAgrees('LabelEncoder', version, (draw) => {
    const [count, dims] = [draw.int(1, 10), draw.dims(1, 2)];
    const lists = {
      strings: () => strings(distinctWords(draw, count)),
      int64s: () => ints(distinctIntegers(draw, count)),
      // Before version 4 onnxruntime never finds a NaN key, though ONNX says that it is found.
      floats: () =>
        floats(distinctIntegers(draw, count).map((i) => [version < 4 ? 9 : NaN, Infinity, 0.1][i - 3] ?? i / 4)),
    };
    const [from, to] = times(2, () => draw.pick(['strings', 'int64s', 'floats']));
    const type = from === 'floats' ? 'float32' : 'int64';
    return {
      inputs: [from === 'strings' ? words(draw, dims) : draw.tensor(dims, type, [NaN, Infinity, 0.1])],
      attributes: { [`keys_${from}`]: lists[from](), [`values_${to}`]: lists[to]() },
    };
  });
}

test('a linear model over one-hot blocks picks its weights, and builds none of the blocks', async () => {
  const nodes = [
    node('ai.onnx.ml::ArrayFeatureExtractor', ['words', 'second'], 'column'),
    node('ai.onnx.ml::OneHotEncoder', 'column', 'a', { cats_strings: ['', 'p', 'q'] }),
    node('ai.onnx.ml::OneHotEncoder', 'ids', 'b', { cats_int64s: [7, 3] }),
    node('Concat', ['a', 'b'], 'both', { axis: -1 }),
    node('Flatten', 'both', 'hot'),
    node('Concat', ['x', 'hot', 'x'], 'features', { axis: 1 }),
    node('ai.onnx.ml::LinearRegressor', 'features', 'y', {
      targets: 2,
      coefficients: floats(times(14, (i) => 2 ** i)),
    }),
  ];
  const inputs = { words: 'string[N,2]', ids: 'int64[N,1]', x: 'float32[N,1]' };
  const bytes = model({ opset, inputs, outputs: ['y'], initializers: { second: tensor('int64', [1], [1]) }, nodes });
  await expectSameAsOnnxruntime(bytes, {
    words: tensor('string', [4, 2], ['p', 'q', 'q', '', '', 'other', 'p', 'p']),
    ids: tensor('int64', [4, 1], [3, 5, 7, 3]),
    x: tensor('float32', [4, 1], [0.5, -1, 0, 2]),
  });
  const { script } = rendered(bytes);
  expect(script).not.toContain('one_hot');
});

test('OneHotEncoder with zeros=0 stops at an unknown value', async () => {
  const nodes = [node('ai.onnx.ml::OneHotEncoder', 'x', 'y', { cats_strings: ['a', 'b'], zeros: 0 })];
  const bytes = model({ opset, inputs: { x: 'string[N]' }, outputs: ['y'], nodes });
  await expectSameAsOnnxruntime(bytes, { x: tensor('string', [2], ['b', 'a']) });
  await expect(runModel(bytes, { x: tensor('string', [2], ['b', 'c']) })).rejects.toThrow('none of the categories');
});

test.each([{ classlabels_strings: ['', 'b·'] }, { classlabels_int64s: [4, 9] }])('ZipMap keeps %o', async (keys) => {
  const key = keys.classlabels_strings ? 'string' : 'int64';
  const outputs = { y: `seq(map(${key},float32))` };
  const bytes = model({
    opset,
    inputs: { x: 'float32[N,2]' },
    outputs,
    nodes: [node('ai.onnx.ml::ZipMap', 'x', 'y', keys)],
  });
  await expectSameAsOnnxruntime(bytes, { x: tensor('float32', [3, 2], (i) => i / 4) });
});

// onnxruntime-node takes no maps, so these results are worked out from the operators' definitions.
const [WORDS, IDS] = [vector(['c', '', 'x'], 'string'), vector([3, 0, 1], 'int64')];
const [FLOATS, NUMERALS] = [vector([1.5, -2.5, 4], 'float32'), vector(['7', '-8', '9'], 'string')];

test.each([
  ['DictVectorizer', WORDS, FLOATS, { string_vocabulary: ['', 'b', 'c'] }, 'float32', [-2.5, 0, 1.5]],
  ['DictVectorizer', IDS, WORDS, { int64_vocabulary: [1, 2, 3] }, 'string', ['x', '', 'c']],
  ['DictVectorizer', vector([], 'string'), vector([], 'int64'), { string_vocabulary: ['a', 'b'] }, 'int64', [0, 0]],
  ['CastMap', IDS, FLOATS, {}, 'float32', [-2.5, 4, 1.5]],
  ['CastMap', IDS, FLOATS, { cast_to: 'TO_INT64', map_form: 'SPARSE', max_map: 5 }, 'int64', [-2, 4, 0, 1, 0]],
  ['CastMap', IDS, NUMERALS, {}, 'float32', [-8, 9, 7]],
  ['CastMap', IDS, NUMERALS, { cast_to: 'TO_STRING' }, 'string', ['-8', '9', '7']],
])('%s reads a map (%#)', async (operator, keys: TensorValue, values: TensorValue, attributes, type, cells) => {
  const inputs = { x: `map(${keys.type},${values.type}[])` };
  const bytes = model({
    opset,
    inputs,
    outputs: ['y'],
    nodes: [node(`ai.onnx.ml::${operator}`, 'x', 'y', attributes)],
  });
  const { y } = await runModel(bytes, { x: { kind: 'map', keys, values } });
  expect(y).toEqual(tensor(type, [1, cells.length], cells));
});
