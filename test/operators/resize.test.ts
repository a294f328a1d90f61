import { expect, test } from 'vitest';
import { float, floats, tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf, type Case, type Draw } from '../models/random-cases.ts';
import { int64, vector } from '../models/values.ts';

const TRANSFORMATIONS = ['half_pixel', 'half_pixel_symmetric', 'pytorch_half_pixel', 'align_corners', 'asymmetric'];
const run = (spec: Case) => outputOf({ operator: 'Resize', ...spec });

/** The inputs after the data, and the attributes, that resize the axes from `first` on. */
function target(draw: Draw, dims: readonly number[], first: number, name: string) {
  const listed = draw.maybe(() => draw.shuffled(dims.length - first).map((axis) => axis + first));
  const axes = listed ?? [...dims.keys()];
  const crop = (whole: number, parts: number[]) => axes.map((axis) => (axis < first ? whole : draw.pick(parts)));
  const roi =
    name === 'tf_crop_and_resize' ? vector([...crop(0, [-0.3, 0, 0.2]), ...crop(1, [0.7, 1, 1.3])]) : undefined;
  const attributes = {
    axes: listed?.map((axis) => draw.signed(axis, dims.length)),
    coordinate_transformation_mode: name,
    extrapolation_value: draw.maybe(() => float(3)),
  };
  // onnxruntime leaves an axis alone whose size stays, even to crop it.
  if (draw.int(0, 1)) {
    const scales = axes.map((axis) => (axis < first ? 1 : draw.pick([0.5, 0.6, 0.75, 1.5, 2, 2.3, 3])));
    return { inputs: [roi, vector(scales)], attributes };
  }
  const sizes = axes.map((axis) =>
    axis < first ? dims[axis] : draw.pick([1, 2, 3, 5, 7, 10, 13].filter((size) => size !== dims[axis])),
  );
  const policy = listed && name === 'half_pixel' ? draw.pick(['stretch', 'not_larger', 'not_smaller']) : undefined;
  const grown = policy && policy !== 'stretch' ? sizes.map((size) => size + 6) : sizes;
  // onnxruntime applies a policy only to axes that count from the front.
  const kept = policy && { axes: listed, keep_aspect_ratio_policy: policy };
  return { inputs: [roi, undefined, int64(grown)], attributes: { ...attributes, ...kept } };
}

agreesWithOnnxruntime('Resize (nearest)', (draw) => {
  const [dims, type] = [draw.dims(1, 4, 2, 5), draw.pick(['float32', 'float32', 'int32', 'uint8'])];
  const name = draw.pick([...TRANSFORMATIONS, 'tf_crop_and_resize']);
  const { inputs, attributes } = target(draw, dims, draw.int(0, dims.length - 1), name);
  return {
    operator: 'Resize',
    inputs: [draw.data(dims, type), ...inputs],
    sized: [3],
    attributes: { ...attributes, nearest_mode: draw.pick([undefined, 'round_prefer_ceil', 'floor', 'ceil']) },
  };
});

agreesWithOnnxruntime('Resize (linear and cubic)', (draw) => {
  const mode = draw.pick(['linear', 'cubic']);
  const antialias = draw.int(0, 1);
  const spatial = mode === 'linear' ? draw.int(2, 3) : 2;
  const dims = [...draw.pick([[], [2, 3]]), ...draw.dims(spatial, spatial, 2, 6)];
  const name = draw.pick([...TRANSFORMATIONS, ...(antialias ? [] : ['tf_crop_and_resize'])]);
  const { inputs, attributes } = target(draw, dims, dims.length - spatial, name);
  const excludes = mode === 'cubic' || antialias ? draw.int(0, 1) : undefined;
  return {
    operator: 'Resize',
    sized: [3],
    inputs: [draw.tensor(dims), ...inputs],
    attributes: { ...attributes, mode, antialias, exclude_outside: excludes, cubic_coeff_a: draw.maybe(() => -0.5) },
  };
});

agreesWithOnnxruntime('Upsample and early Resize', (draw) => {
  const opset = draw.pick([7, 9, 10, 11]);
  const mode = draw.pick(['nearest', 'linear']);
  const x = draw.tensor([draw.int(0, 2), 2, ...draw.dims(2, 2, 2, 5)]);
  const scales = [1, 1, ...[0, 1].map(() => draw.pick([1, 1.5, 2, 3, ...(opset >= 10 ? [0.5, 0.6] : [])]))];
  if (opset === 7) return { operator: 'Upsample', opset, inputs: [x], attributes: { mode, scales: floats(scales) } };
  if (opset < 11)
    return { operator: opset < 10 ? 'Upsample' : 'Resize', opset, inputs: [x, vector(scales)], attributes: { mode } };
  const sizes = int64([...x.dims.slice(0, 2), 7, 6]);
  return {
    operator: 'Resize',
    sized: [3],
    opset,
    inputs: [x, vector([]), ...(draw.int(0, 1) ? [vector(scales)] : [vector([]), sizes])],
    attributes: { mode, coordinate_transformation_mode: mode === 'nearest' ? 'tf_half_pixel_for_nn' : undefined },
  };
});

agreesWithOnnxruntime('Resize (integers)', (draw) => ({
  operator: 'Resize',
  inputs: [draw.tensor([1, 2, 3, 3], draw.pick(['uint8', 'int8', 'int32'])), undefined, vector([1, 1, 2, 4])],
  attributes: { mode: 'linear' },
}));

test('Upsample at opset 1 takes a scale for the height and one for the width', async () => {
  const attributes = { height_scale: float(1), width_scale: float(2), mode: 'bilinear' };
  const y = await run({
    operator: 'Upsample',
    opset: 1,
    inputs: [tensor('float32', [1, 1, 1, 2], [1, 3])],
    attributes,
  });
  expect(y).toEqual(tensor('float32', [1, 1, 1, 4], [1, 2, 3, 3]));
});

test('nearest neighbours of strings are repeated', async () => {
  const y = await run({ inputs: [tensor('string', [2], ['a', 'b']), undefined, vector([2])] });
  expect(y).toEqual(tensor('string', [4], ['a', 'a', 'b', 'b']));
});

test('interpolation spreads NaN and Inf only to the cells that they weigh on', async () => {
  const x = tensor('float32', [2, 4], [NaN, 1, Infinity, -Infinity, 0, 2, 4, 6]);
  const attributes = { mode: 'linear', coordinate_transformation_mode: 'align_corners' };
  const y = await run({ inputs: [x, undefined, undefined, int64([2, 7])], attributes });
  expect(y).toEqual(tensor('float32', [2, 7], [NaN, NaN, 1, Infinity, Infinity, NaN, -Infinity, 0, 1, 2, 3, 4, 5, 6]));
});

test('a Resize that cannot be done says why', async () => {
  const x = vector([1, 2]);
  await expect(run({ inputs: [x] })).rejects.toThrow('either scales or sizes');
  await expect(run({ inputs: [x, undefined, vector([2, 2])] })).rejects.toThrow('scales must have 1 entry');
  await expect(run({ inputs: [x, undefined, vector([-1])] })).rejects.toThrow('greater than 0');
  await expect(run({ inputs: [x, undefined, vector([2])], attributes: { mode: 'area' } })).rejects.toThrow(
    'use nearest, linear or cubic',
  );
});
