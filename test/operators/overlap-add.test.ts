import fc from 'fast-check';
import { test } from 'vitest';
import { elementCount } from '../../src/onnx/tensor-data.ts';
import { model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { agreesWithOnnxruntime, Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

agreesWithOnnxruntime('ConvTranspose', (draw) => {
  const size = draw.dims(1, 3, 2, 4);
  const each = (min: number, max: number) => size.map(() => draw.int(min, max));
  const [group, depth, filters] = [draw.int(1, 3), draw.int(1, 2), draw.int(1, 2)];
  const [kernel, strides, dilations] = [each(1, 3), each(1, 3), each(1, 2)];
  const whole = size.map((length, i) => (length - 1) * strides[i] + (kernel[i] - 1) * dilations[i] + 1);
  const layout = draw.pick([
    () => ({ pads: [...each(0, 1), ...whole.map((length) => draw.int(0, Math.min(length - 2, 2)))] }),
    // Where windows leave gaps, onnxruntime's SAME falls short of the size that ONNX gives.
    () => ({
      auto_pad: kernel.some((taps, i) => taps < strides[i]) ? 'VALID' : draw.pick(['SAME_UPPER', 'SAME_LOWER']),
    }),
    () => ({ output_shape: whole.map((length) => length - draw.int(0, 1)), auto_pad: draw.maybe(() => 'SAME_UPPER') }),
  ])();
  return {
    opset: draw.pick([10, 11, 22]),
    inputs: [
      draw.tensor([draw.int(1, 2), group * depth, ...size]),
      draw.tensor([group * depth, filters, ...kernel]),
      draw.maybe(() => draw.tensor([group * filters])),
    ],
    attributes: {
      group,
      strides,
      dilations,
      output_padding: draw.maybe(() => strides.map((stride) => draw.int(0, stride - 1))),
      ...layout,
    },
  };
});

agreesWithOnnxruntime('Col2Im', (draw) => {
  const size = draw.dims(2, 3, 3, 6);
  const each = (min: number, max: number) => size.map(() => draw.int(min, max));
  const [block, strides, before, after] = [each(1, 2), each(1, 3), each(0, 1), each(0, 2)];
  // With three axes and dilation, onnxruntime departs from ONNX's reference.
  const dilations = each(1, size.length === 2 ? 2 : 1);
  const counts = size.map(
    (n, i) => Math.floor((n + before[i] + after[i] - (block[i] - 1) * dilations[i] - 1) / strides[i]) + 1,
  );
  return {
    inputs: [
      draw.data([draw.int(1, 2), draw.int(1, 2) * elementCount(block), elementCount(counts)], 'float32'),
      int64(size),
      int64(block),
    ],
    attributes: { strides, dilations, pads: [...before, ...after] },
  };
});

test('MaxUnpool puts back what MaxPool found', async () => {
  const property = fc.asyncProperty(fc.gen(), async (generate) => {
    const draw = new Draw(generate);
    const kernel_shape = draw.dims(1, 3, 1, 3);
    const strides = kernel_shape.map(() => draw.int(1, 3));
    const shaped = draw.int(0, 1);
    const size = kernel_shape.map(
      (kernel, i) => kernel + strides[i] * draw.int(0, 2) + shaped * draw.int(0, strides[i] - 1),
    );
    const bytes = model({
      inputs: { x: `float32[N,2,${size.map((length) => draw.pick([length, '?'])).join()}]` },
      outputs: ['y'],
      nodes: [
        node('MaxPool', 'x', ['pooled', 'at'], { kernel_shape, strides }),
        node('Shape', 'x', 'shape'),
        node('MaxUnpool', ['pooled', 'at', ...(shaped ? ['shape'] : [])], 'y', { kernel_shape, strides }),
      ],
    });
    await expectSameAsOnnxruntime(bytes, { x: tensor('float32', [2, 2, ...size], () => draw.int(-99, 99)) });
  });
  await fc.assert(property, { seed: 4, numRuns: 12, unbiased: true, endOnFailure: true });
});
