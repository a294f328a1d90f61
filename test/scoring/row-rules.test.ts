// Each claim that an operator keeps rows apart is checked by what it does: on all rows at once, and on each alone.
import { expect, test } from 'vitest';
import type { ElementType } from '../../src/onnx/element-types.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { render } from '../../src/render/index.ts';
import { independenceOf } from '../../src/scoring/independence.ts';
import { floats, model, node, tensor, type AttributeSpec } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { int64, times } from '../models/values.ts';

const ROWS = 3;

/**
 * An operand is a constant, left out, or a text such as `int8 2 N 4`: a type, which is float32 if there is none, and sizes.
 * With an N it is an input whose rows are on that axis, and without one a constant. Indices are 1 or 2.
 * After `tokens`, the first two axes become one.
 */
type Operand = string | TensorValue;
type Case = [opType: string, operands: Operand[], attributes?: Record<string, AttributeSpec>, outputAxes?: number[]];

function filled(type: ElementType, dims: number[], seed: number) {
  const noise = (i: number) => Math.abs(Math.sin(12.9898 * (i + 1) + 78.233 * seed) * 43758.5453) % 1;
  const [least, range] = type === 'int32' || type === 'int64' ? [1, 2] : [0, 16];
  if (type === 'bool') return tensor(type, dims, (i) => Number(noise(i) > 0.5));
  return tensor(type, dims, (i) => (type === 'float32' ? 2 * noise(i) - 1 : least + Math.floor(range * noise(i))));
}

/** A table's rows are on the first axis, so Transpose nodes take them to where the operator has them, and back. */
function built([opType, operands, attributes, outputAxes = [0]]: Case) {
  const [inputs, initializers, feeds] = [{}, {}, {}] as [Record<string, string>, ...Record<string, TensorValue>[]];
  const nodes = [];
  const names = operands.map((operand, i) => {
    if (operand === '') return '';
    const name = `x${i}`;
    const words = typeof operand === 'string' ? operand.split(' ') : [];
    const isFlat = words[0] === 'tokens' && words.shift();
    const type = (/^[a-z]/.test(words[0] ?? '') ? words.shift() : 'float32') as ElementType;
    const axis = words.indexOf('N');
    const dims = words.filter((word) => word !== 'N').map(Number);
    if (axis < 0) initializers[name] = typeof operand === 'string' ? filled(type, dims, i) : operand;
    if (axis < 0) return name;
    inputs[name] = `${type}[${['N', ...dims].join(',')}]`;
    feeds[name] = filled(type, [ROWS, ...dims], i);
    if (isFlat) nodes.push(node('Flatten', name, `flat${i}`, { axis: 2 }));
    if (axis === 0) return isFlat ? `flat${i}` : name;
    nodes.push(node('Transpose', name, `moved${i}`, { perm: times(dims.length, (k) => k + 1).toSpliced(axis, 0, 0) }));
    return `moved${i}`;
  });
  nodes.push(
    node(
      opType.replace('ms.', 'com.microsoft::'),
      names,
      times(outputAxes.length, (i) => `y${i}`),
      attributes,
    ),
  );
  outputAxes.forEach((axis, i) => {
    // Only recurrent layers have the batch further in, and there one axis follows it.
    const perm = [axis, ...times(axis + 2, (k) => k).filter((k) => k !== axis)];
    if (axis > 0) nodes.push(node('Transpose', `y${i}`, `back${i}`, { perm }));
    nodes.push(node('Cast', axis > 0 ? `back${i}` : `y${i}`, `z${i}`, { to: 1 }));
  });
  const outputs = Object.fromEntries(outputAxes.map((_, i) => [`z${i}`, 'float32']));
  const opset = { '': { Upsample: 9, Scatter: 10 }[opType] ?? 27, 'com.microsoft': 1 };
  const bytes = model({ opset, inputs, outputs, initializers, nodes });
  const loaded = parseModel(bytes, 'm.onnx');
  const { inference } = render(loaded, { sourceName: 'm.onnx', weightsPath: 'weights' });
  return { bytes, feeds, isApart: independenceOf(loaded.graph, inference, Object.keys(inputs)).independent };
}

function rowOf(x: TensorValue, row: number): TensorValue {
  const width = x.data.length / ROWS;
  return { ...x, dims: x.dims.with(0, 1), data: x.data.slice(row * width, (row + 1) * width) };
}

const scale = tensor('float32', [], [0.25]);
const level = [scale, 'uint8'];
const heads = { num_heads: 2 };
const reals = (...cells: number[]) => tensor('float32', [cells.length], cells);

const APART: Case[] = [
  ['RNN', ['4 N 2', '1 3 2', '1 3 3'], { hidden_size: 3 }, [2, 1]],
  ['GRU', ['N 4 2', '1 9 2', '1 9 3', '', 'int32 N', 'N 1 3'], { hidden_size: 3, layout: 1 }, [0, 0]],
  [
    'LSTM',
    ['4 N 2', '2 12 2', '2 12 3', '2 24', 'int32 N', '2 N 3', '2 N 3'],
    { direction: 'bidirectional' },
    [2, 1, 1],
  ],
  ['Attention', ['N 2 3 4', 'N 2 3 4', 'N 2 3 4', 'N 1 3 5', 'N 2 2 4', 'N 2 2 4'], { is_causal: 1 }, [0, 0, 0]],
  ['Attention', ['N 2 3 4', 'N 2 3 4', 'N 2 3 4', '3 3', '', '', 'int64 N']],
  ['RotaryEmbedding', ['N 2 3 4', '5 2', '5 2', 'int64 N 3']],
  ['RotaryEmbedding', ['N 2 3 4', 'N 3 2', 'N 3 2']],
  [
    'LinearAttention',
    ['N 3 4', 'N 3 4', 'N 3 4', 'N 2 2 2', 'N 3 2', 'N 3 2'],
    { q_num_heads: 2, kv_num_heads: 2 },
    [0, 0],
  ],
  ['CausalConvWithState', ['N 2 4', '2 1 3', '2', 'N 2 2'], {}, [0, 0]],
  ['SimplifiedLayerNormalization', ['N 4', '4']],
  ['BitCast', ['uint8 N 2'], { to: 3 }],
  ['GatherElements', ['N 3', 'int64 N 2'], { axis: 1 }],
  ['Scatter', ['N 3', 'int64 N 1', 'N 1'], { axis: 1 }],
  ['ScatterElements', ['N 3', 'int64 N 2', 'N 2'], { axis: -1, reduction: 'add' }],
  ['NegativeLogLikelihoodLoss', ['N 3', 'int64 N', '3'], { reduction: 'none' }],
  ['SoftmaxCrossEntropyLoss', ['N 3', 'int64 N'], { reduction: 'none' }],
  ['Col2Im', ['N 4 4', int64([3, 3]), int64([2, 2])]],
  ['Pad', ['N 3', int64([0, 1, 0, 2])], { mode: 'reflect' }],
  ['Pad', ['N 3', int64([1, 2]), '', int64([-1])]],
  ['Tile', ['N 3', int64([1, 2])]],
  ['Expand', ['N 1', int64([1, 3])]],
  ['Einsum', ['N 2 3', 'N 3', '2 4'], { equation: 'bij,bj,ik->bk' }],
  ['Det', ['N 2 2']],
  ['Trilu', ['N 3 3']],
  ['CumProd', ['N 3', int64(1)]],
  ['DepthToSpace', ['N 4 2 2'], { blocksize: 2 }],
  ['SpaceToDepth', ['N 1 2 2'], { blocksize: 2 }],
  ['ReverseSequence', ['N 3', 'int64 N'], { batch_axis: 0, time_axis: 1 }],
  ['Resize', ['N 1 2 2', '', reals(1, 1, 2, 2)], { mode: 'cubic' }],
  ['Upsample', ['N 1 2 2', reals(1, 1, 2, 2)]],
  ['GridSample', ['N 1 3 3', 'N 2 2 2']],
  ['DeformConv', ['N 1 3 3', '1 1 2 2', 'N 8 2 2', '1', 'N 4 2 2']],
  ['DFT', ['N 4 1']],
  ['STFT', ['N 8 1', int64(2), '4']],
  ['MatMulInteger', ['uint8 N 3', 'uint8 3 2', 'uint8', 'uint8 2']],
  ['QLinearMatMul', ['uint8 N 3', ...level, 'uint8 3 2', ...level, ...level]],
  ['ConvInteger', ['uint8 N 1 3 3', 'uint8 2 1 2 2', 'uint8']],
  ['QLinearConv', ['uint8 N 1 3 3', ...level, 'uint8 2 1 2 2', ...level, ...level]],
  ['ms.MoE', ['N 4', 'N 3', '3 2 4', '', '3 4 2'], { k: 2 }],
  ['ms.MoE', ['N 2 4', 'tokens N 2 3', '3 2 4', '', '3 4 2']],
  ['ms.QMoE', ['N 4', 'N 3', 'uint8 3 2 4', '3 2', '', 'uint8 3 4 2', '3 4'], { k: 2, expert_weight_bits: 8 }],
  ['ms.GridSample', ['N 1 3 3', 'N 2 2 2']],
  ['ms.Pad', ['N 3', int64([0, 1, 0, 2])]],
  ['ms.FusedConv', ['N 1 3 3', '2 1 2 2', '2', 'N 2 2 2'], { activation: 'Clip', activation_params: floats([-1, 1]) }],
  ['ms.FusedGemm', ['N 3', '3 2', '2'], { activation: 'Tanh' }],
  ['ms.FusedMatMul', ['N 2 3', 'N 2 3'], { transB: 1 }],
  ['ms.TransposeMatMul', ['N 3', '2 3'], { transB: 1 }],
  ['ms.MatMulNBits', ['N 16', 'uint8 2 1 8', '2'], { K: 16, N: 2, block_size: 16 }],
  ['ms.MatMulInteger16', ['int16 N 3', 'int16 3 2']],
  ['ms.Gelu', ['N 3']],
  ['ms.QuickGelu', ['N 3']],
  ['ms.BiasGelu', ['N 3', '3']],
  ['ms.FastGelu', ['N 3', '3']],
  ['ms.BranchwiseRMSNorm', ['N 6', '6'], { num_branches: 2 }],
  ['ms.EngramGate', ['N 2 2 3', 'N 2 2 3', 'N 2 3', '2 3', '2 3', '2 3'], {}, [0, 0]],
  ['ms.GatedAdd', ['N 3', 'N 3', 'N 1']],
  ['ms.GatedRMSNorm', ['N 6', '3', 'N 6']],
  ['ms.HyperConnectionPostMix', ['N 2 3', 'N 3', 'N 2', 'N 2 2']],
  ['ms.HyperConnectionPreMix', ['N 2 3', 'N 2']],
  ['ms.LinearAttentionGate', ['N 2 3', '3', '3', 'N 2 3'], {}, [0, 0]],
  ['ms.ScaledSiLU', ['N 3']],
  [
    'ms.GroupQueryAttention',
    ['N 1 4', 'N 1 2', 'N 1 2', 'N 1 3 2', 'N 1 3 2', 'int32 N', tensor('int32', [], [3])],
    { ...heads, kv_num_heads: 1 },
    [0, 0, 0],
  ],
  ['ms.QuantizeLinear', ['N 3', ...level]],
  ['ms.DequantizeLinear', ['uint8 N 3', ...level]],
  ['ms.QLinearAdd', ['uint8 N 3', ...level, 'uint8 3', ...level, ...level]],
  ['ms.QLinearMul', ['uint8 N 3', ...level, 'uint8 N 1', ...level, ...level]],
  ['ms.QLinearSigmoid', ['uint8 N 3', ...level, ...level]],
  ['ms.QLinearLeakyRelu', ['uint8 N 3', ...level, ...level]],
  ['ms.QLinearAveragePool', ['uint8 N 1 3 3', ...level, ...level], { kernel_shape: [2, 2] }],
  ['ms.QLinearGlobalAveragePool', ['uint8 N 3 3 2', ...level, ...level], { channels_last: 1 }],
  ['ms.QLinearSoftmax', ['uint8 N 3', ...level, ...level], { opset: 13 }],
  ['ms.QLinearConcat', [...level, 'uint8 N 3', ...level, 'uint8 N 2', ...level], { axis: 1 }],
  ['ms.QLinearWhere', ['bool N 3', 'uint8 N 3', ...level, 'uint8 3', ...level, ...level]],
  ['ms.QGemm', ['uint8 N 3', ...level, 'uint8 3 2', ...level, 'int32 2']],
  ['ms.MatMulIntegerToFloat', ['uint8 N 3', 'uint8 3 2', scale, '2']],
  ['ms.GatherBlockQuantized', ['uint8 3 8', 'int64 N 2', '3 1'], { block_size: 16 }],
  ['ms.NGramRepeatBlock', ['int64 N 4', 'N 3'], { ngram_size: 2 }],
  ['ms.SkipLayerNormalization', ['N 2 3', 'N 2 3', '3', '3', '3']],
  ['ms.SkipSimplifiedLayerNormalization', ['N 2 3', '2 3', '3']],
  [
    'ms.EmbedLayerNormalization',
    ['int32 N 2', 'int32 N 2', '3 4', '3 4', '3 4', '4', '4', 'int32 N 2', 'int32 1 2'],
    {},
    [0, 0],
  ],
  [
    'ms.QEmbedLayerNormalization',
    [
      'int32 N 2',
      'int32 N 2',
      ...times(3, () => 'uint8 3 4'),
      'uint8 4',
      'uint8 4',
      '',
      ...times(5, () => scale),
      ...times(5, () => 'uint8'),
    ],
  ],
  ['ms.Attention', ['N 3 4', '4 12', '12', 'int32 N', '2 N 2 1 2', '1 2 3 4'], heads],
  ['ms.QAttention', ['uint8 N 3 4', 'uint8 4 12', '12', scale, scale, 'int32 N'], heads],
  ['ms.MultiHeadAttention', ['N 3 4', 'N 2 4', 'N 2 4', '12', 'int32 N', 'N 2 3 2'], heads],
  ['ms.RotaryEmbedding', ['N 3 4', 'int64 1', '6 2', '6 2']],
  ['ms.MRotaryEmbedding', ['N 2 6', 'int64 3 N 2', '3 3', '3 3'], { mrope_section: [1, 1, 1] }],
  ['ms.LinearAttention', ['N 3 4', 'N 3 4', 'N 3 4'], { q_num_heads: 2, kv_num_heads: 2, update_rule: 'linear' }],
  ['ms.CausalConvWithState', ['N 2 4', '2 1 3']],
];

test.each(APART.map((one) => [one[0], one] as const))('%s gives a row the same result alone', async (_, one) => {
  const { bytes, feeds, isApart } = built(one);
  expect(isApart).toBe(true);
  const alone = times(ROWS, (row) =>
    Object.fromEntries(Object.entries(feeds).map(([name, x]) => [name, rowOf(x, row)])),
  );
  const whole = await runModel(bytes, feeds);
  for (const [row, inputs] of alone.entries()) {
    for (const [name, y] of Object.entries(await runModel(bytes, inputs))) {
      const expected = rowOf(whole[name] as TensorValue, row).data as Float32Array;
      expect([...((y as TensorValue).data as Float32Array)]).toEqual(
        Array.from(expected, (cell) => expect.closeTo(cell, 4)),
      );
    }
  }
});

test.each<[string, Case]>([
  ['a recurrence over the rows', ['RNN', ['N 1 2', '1 3 2', '1 3 3'], { hidden_size: 3 }]],
  ['a stored state for each row', ['RNN', ['N 4 2', '1 3 2', '1 3 3', '', '', '3 1 3'], { layout: 1 }]],
  ['a mask whose rows are queries', ['Attention', ['N 2 3 4', 'N 2 3 4', 'N 2 3 4', 'N 3']]],
  ['a stored mask for each row', ['Attention', ['N 2 3 4', 'N 2 3 4', 'N 2 3 4', '3 1 3 3']]],
  ['attention among the rows', ['ms.Attention', ['1 N 4', '4 12'], heads, [1]]],
  ['pads that shift the rows', ['Pad', ['N 3', int64([1, 0, -1, 0])]]],
  ['tiled rows', ['Tile', ['N 3', int64([2, 1])]]],
  ['resized rows', ['Resize', ['N 2', '', reals(2, 1)]]],
  [
    'cropped rows',
    ['Resize', ['N 2', reals(0, 0, 0.5, 1), reals(1, 1)], { coordinate_transformation_mode: 'tf_crop_and_resize' }],
  ],
  ['cells of other rows', ['GatherElements', ['N 3', 'int64 N 3']]],
  ['a sum over the rows', ['Einsum', ['N 3', 'N 3', 'N 3'], { equation: 'ai,bi,bj->aj' }]],
  ['a triangle of the table', ['Trilu', ['N 3']]],
  ['a transform down the columns', ['DFT', ['N 4 1', '', int64(0)]]],
  ['a zero point for each row', ['MatMulInteger', ['uint8 N 3', 'uint8 3 2', 'uint8 3']]],
  ['rows as streams', ['ms.BranchwiseRMSNorm', ['N 3', '2 3']]],
  ['a softmax down the columns', ['ms.QLinearSoftmax', ['uint8 N 3', ...level, ...level], { opset: 13, axis: 0 }]],
  ['a scale from the batch', ['ms.DynamicQuantizeMatMul', ['N 3', 'uint8 3 2', scale]]],
])('rows may mix in %s', (_, one) => {
  expect(built(one).isApart).toBe(false);
});
