import { expect, test } from 'vitest';
import { float, tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf, type Draw } from '../models/random-cases.ts';
import { int64, ones } from '../models/values.ts';

agreesWithOnnxruntime('GridSample', (draw) => {
  const opset = draw.pick([16, 20, 22]);
  const mode = draw.pick(['linear', 'nearest', 'cubic']);
  const rank = mode === 'cubic' || opset < 20 ? 2 : draw.int(2, 3);
  const [batch, type] = [draw.int(1, 2), opset < 20 ? 'float32' : draw.pick(['float32', 'float64'])];
  const dims = [batch, draw.int(1, 3), ...draw.dims(rank, rank, 2, 5)];
  // Tenths fall on the borders between cells, where the last bit decides the nearest.
  const grid = tensor(
    type,
    [batch, ...draw.dims(rank, rank, 0, 3), rank],
    () => draw.int(-35, 35) / draw.pick([10, 30]),
  );
  return {
    opset,
    inputs: [mode === 'nearest' ? draw.data(dims, type) : draw.tensor(dims, type), grid],
    attributes: {
      mode: opset < 20 && mode !== 'nearest' ? `bi${mode}` : mode,
      padding_mode: draw.pick([undefined, 'border', 'reflection']),
      align_corners: draw.int(0, 1),
    },
  };
});

agreesWithOnnxruntime('AffineGrid', (draw) => {
  // One cell has no two corners to align.
  const corners = draw.int(0, 1);
  const [batch, size] = [draw.int(1, 3), draw.dims(2, 3, 1 + corners, 5)];
  return {
    inputs: [draw.tensor([batch, size.length, size.length + 1]), int64([batch, 3, ...size])],
    attributes: { align_corners: corners },
  };
});

agreesWithOnnxruntime('DeformConv', (draw) => {
  const each = (min: number, max: number) => draw.dims(2, 2, 1, max - min + 1).map((value) => value + min - 1);
  const [size, kernel, strides, dilations, before, after] = [
    each(3, 5),
    each(1, 2),
    each(1, 2),
    each(1, 2),
    each(0, 1),
    each(0, 1),
  ];
  const counts = size.map(
    (n, i) => Math.floor((n + before[i] + after[i] - (kernel[i] - 1) * dilations[i] - 1) / strides[i]) + 1,
  );
  const [batch, group, sets] = [draw.int(1, 2), draw.int(1, 2), draw.int(1, 2)];
  const [channels, filters, taps] = [2 * draw.int(1, 2), group * draw.int(1, 2), sets * kernel[0] * kernel[1]];
  return {
    opset: draw.pick([19, 22]),
    inputs: [
      draw.tensor([batch, channels, ...size]),
      draw.tensor([filters, channels / group, ...kernel]),
      draw.tensor([batch, 2 * taps, ...counts]),
      draw.maybe(() => draw.tensor([filters])),
      draw.maybe(() => draw.tensor([batch, taps, ...counts])),
    ],
    attributes: { group, offset_group: sets, strides, dilations, pads: [...before, ...after] },
  };
});

/** Corners that reach outside the image, and boxes without an inside. */
function box(draw: Draw, unit: number) {
  const start = [0, 1].map(() => draw.int(-8, 24));
  return [...start, ...start.map((edge) => edge + draw.int(0, 30))].map((edge) => edge * unit);
}

agreesWithOnnxruntime('RoiAlign', (draw) => {
  const [opset, count] = [draw.pick([10, 16]), draw.int(0, 4)];
  const boxes = Array.from({ length: count }, () => box(draw, 0.2371)).flat();
  return {
    opset,
    inputs: [
      draw.tensor([2, draw.int(1, 3), ...draw.dims(2, 2, 1, 7)]),
      tensor('float32', [count, 4], boxes),
      tensor('int64', [count], () => draw.int(0, 1)),
    ],
    attributes: {
      mode: draw.pick(['avg', 'max']),
      output_height: draw.int(1, 3),
      output_width: draw.int(1, 3),
      sampling_ratio: draw.pick([0, 0, 1, 2]),
      spatial_scale: draw.maybe(() => float(0.5)),
      coordinate_transformation_mode: opset < 16 ? undefined : draw.maybe(() => 'output_half_pixel'),
    },
  };
});

agreesWithOnnxruntime('MaxRoiPool', (draw) => {
  const count = draw.int(1, 4);
  const boxes = Array.from({ length: count }, () => [draw.int(0, 1), ...box(draw, 0.25)]).flat();
  return {
    inputs: [draw.tensor([2, draw.int(1, 3), ...draw.dims(2, 2, 1, 7)]), tensor('float32', [count, 5], boxes)],
    attributes: { pooled_shape: draw.dims(2, 2, 1, 3), spatial_scale: draw.maybe(() => float(0.7)) },
  };
});

test('GridSample reads one axis too, and a coordinate that is NaN spoils only its own point', async () => {
  const inputs = [tensor('float32', [1, 1, 3], [2, 4, 8]), tensor('float32', [1, 4, 1], [-0.5, NaN, 0.5, Infinity])];
  const y = await outputOf({ operator: 'GridSample', inputs, attributes: { align_corners: 1 } });
  expect(y).toEqual(tensor('float32', [1, 1, 4], [3, NaN, 6, 0]));
});

test('a region in an image that is not there stops the script', async () => {
  const inputs = [tensor('float32', [1, 1, 2, 2], [1, 2, 3, 4]), tensor('float32', [1, 4], [0, 0, 1, 1]), int64([1])];
  await expect(outputOf({ operator: 'RoiAlign', inputs })).rejects.toThrow('out of range');
});

test.each([
  ['GridSample', [ones([2, 1, 2, 2]), ones([2, 0, 3, 2])], {}, [2, 1, 0, 3]],
  ['AffineGrid', [ones([0, 2, 3]), int64([0, 1, 2, 2])], {}, [0, 2, 2, 2]],
  ['DeformConv', [ones([0, 1, 3, 3]), ones([2, 1, 2, 2]), ones([0, 8, 2, 2])], {}, [0, 2, 2, 2]],
  ['RoiAlign', [ones([1, 2, 3, 3]), ones([0, 4]), int64([])], { output_width: 2 }, [0, 2, 1, 2]],
  ['MaxRoiPool', [ones([1, 2, 3, 3]), ones([0, 5])], { pooled_shape: [2, 2] }, [0, 2, 2, 2]],
  ['Resize', [ones([0, 2]), undefined, tensor('float32', [2], [1, 2])], { mode: 'linear' }, [0, 4]],
])('%s gives an empty result where a size is 0 only at run time', async (operator, inputs, attributes, dims) => {
  const y0 = await outputOf({ operator, inputs, attributes }, 'symbolic');
  expect(y0).toEqual(tensor('float32', dims, []));
});
