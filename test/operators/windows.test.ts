import { describe, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf, type Draw } from '../models/random-cases.ts';

/** Windows that fit, with padding smaller than the kernel, as onnxruntime demands of pools. */
function windows(draw: Draw) {
  const kernel = draw.dims(1, 3, 1, 3);
  const each = (most: number) => draw.maybe(() => kernel.map(() => draw.int(1, most)));
  const auto_pad = draw.pick([undefined, undefined, undefined, 'VALID', 'SAME_UPPER', 'SAME_LOWER']);
  // With automatic padding onnxruntime has no dilation, and pads negatively where the stride outruns the kernel.
  const isSame = auto_pad?.startsWith('SAME');
  const dilations = isSame ? undefined : each(2);
  const strides = each(3)?.map((stride, i) => (isSame ? Math.min(stride, kernel[i]) : stride));
  const before = kernel.map((size) => draw.int(0, size - 1));
  const after = draw.pick([before, kernel.map((size) => draw.int(0, size - 1))]);
  const size = kernel.map((taps, i) => (taps - 1) * (dilations?.[i] ?? 1) + draw.int(1, 4));
  const pads = auto_pad ? undefined : draw.maybe(() => [...before, ...after]);
  return { size, kernel, attributes: { kernel_shape: kernel, strides, dilations, pads, auto_pad } };
}

agreesWithOnnxruntime('Conv', (draw) => {
  const { size, kernel, attributes } = windows(draw);
  const [batch, group, depth, filters] = draw.dims(4, 4, 1, 3);
  const shapes = [[batch, group * depth, ...size], [group * filters, depth, ...kernel], [group * filters]];
  const inputs = shapes.slice(0, draw.int(2, 3)).map((dims) => draw.tensor(dims));
  return { inputs, attributes: { ...attributes, group } };
});

agreesWithOnnxruntime('Conv in many narrow groups', (draw) => {
  const { size, kernel, attributes } = windows(draw);
  const [batch, depth, filters] = [draw.int(1, 2), draw.pick([1, 1, 2]), draw.pick([1, 1, 3])];
  const group = draw.pick([5, 22, 65, 70]);
  // SystemDS holds a mostly zero input sparse. A NaN or an Inf must stay in its group.
  const [gap, odd] = [draw.pick([1, 7]), draw.pick([1, 1, NaN, Infinity])];
  const cell = (i: number) => (i === 3 ? odd : i % gap === 0 ? (i % 11) - 5 : 0);
  const x = tensor('float32', [batch, group * depth, ...size], cell);
  const weights = tensor('float32', [group * filters, depth, ...kernel], (i) => (i % 13) - 6.5);
  return { operator: 'Conv', inputs: [x, weights], attributes: { ...attributes, group } };
});

test('Conv in groups of an image that is all but blank', () => {
  const x = tensor('float32', [2, 4, 100, 100], (i) => (i % 35_353 === 5050 ? 2 : 0));
  const weights = tensor('float32', [4, 2, 3, 3], (i) => i + 1);
  const spec = { operator: 'Conv', inputs: [x, weights], attributes: { group: 2, pads: [1, 1, 1, 1] } };
  return expectSameAsOnnxruntime(...modelOf(spec, () => 'fixed'));
});

describe.each([
  ['no bias', []],
  ['a bias of zeros', [tensor('float32', [2], () => 0)]],
  ['a bias', [tensor('float32', [2], (i) => i + 1)]],
])('Conv with %s of an image that is all but blank', (_, bias) => {
  test.each([3, 200])('by filters of side %i, mostly zeros', (side) => {
    const x = tensor('float32', [2, 2, 200, 200], (i) => (i % 55_353 === 5050 ? 2 : 0));
    const weights = tensor('float32', [2, 2, side, side], (i) => (i % 5 === 0 ? (i % 7) + 1 : 0));
    return expectSameAsOnnxruntime(...modelOf({ operator: 'Conv', inputs: [x, weights, ...bias] }, () => 'fixed'));
  });
});

function pool(draw: Draw, more: Record<string, number>) {
  const { size, attributes } = windows(draw);
  const ceil_mode = attributes.auto_pad ? 0 : draw.int(0, 1);
  return {
    opset: 22,
    inputs: [draw.tensor([...draw.dims(2, 2, 1, 3), ...size])],
    attributes: { ...attributes, ceil_mode, ...more },
  };
}

agreesWithOnnxruntime('MaxPool', (draw) => ({
  ...pool(draw, { storage_order: draw.int(0, 1) }),
  outputs: draw.int(1, 2),
}));
agreesWithOnnxruntime('AveragePool', (draw) => pool(draw, { count_include_pad: draw.int(0, 1) }));
agreesWithOnnxruntime('LpPool', (draw) => pool(draw, { p: draw.int(1, 3) }));

agreesWithOnnxruntime('a global pool', (draw) => ({
  operator: draw.pick(['GlobalMaxPool', 'GlobalAveragePool', 'GlobalLpPool']),
  inputs: [draw.tensor(draw.dims(3, 5))],
}));

agreesWithOnnxruntime('LRN', (draw) => ({
  inputs: [draw.tensor(draw.dims(4, 4, 1, 5))],
  attributes: { size: draw.pick([1, 3, 5]), alpha: 0.5, beta: draw.maybe(() => 0.5), bias: draw.maybe(() => 1.5) },
}));

agreesWithOnnxruntime('BatchNormalization', (draw) => {
  const dims = draw.dims(2, 4);
  const variance = tensor('float32', [dims[1]], () => draw.int(1, 8) / 4);
  const inputs = [draw.tensor(dims), ...[0, 1, 2].map(() => draw.tensor([dims[1]])), variance];
  return { opset: draw.pick([9, 15]), inputs, attributes: { epsilon: draw.maybe(() => 0.125) } };
});
