import { expect, test } from 'vitest';
import { float, ints, tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf } from '../models/random-cases.ts';
import { int64, vector } from '../models/values.ts';

agreesWithOnnxruntime('Pad', (draw) => {
  const mode = draw.pick(['constant', 'constant', 'reflect', 'edge', 'wrap']);
  const [dims, type] = [draw.dims(1, 4, mode === 'constant' ? 0 : 2, 5), draw.pick(['float32', 'int64', 'bool'])];
  const named = draw.maybe(() => draw.shuffled(dims.length).slice(0, draw.int(1, dims.length)));
  const pairs = (named ?? [...dims.keys()]).map((axis) => {
    const removed = draw.int(0, 3) === 0 ? draw.int(0, Math.max(dims[axis] - 2, 0)) : 0;
    const added = () => draw.int(0, mode === 'reflect' ? dims[axis] - removed - 1 : 3);
    return removed === 0 ? [added(), added()] : draw.int(0, 1) ? [-removed, added()] : [added(), -removed];
  });
  const [x, pads] = [draw.data(dims, type), [0, 1].flatMap((end) => pairs.map((pair) => pair[end]))];
  if (!named && type === 'float32' && mode !== 'wrap' && draw.int(0, 1)) {
    return { opset: 10, inputs: [x], attributes: { mode, pads: ints(pads), value: draw.maybe(() => float(1.5)) } };
  }
  const axes = named && int64(named.map((axis) => draw.signed(axis, dims.length)));
  return { inputs: [x, int64(pads), draw.maybe(() => draw.data([], type)), axes], attributes: { mode } };
});

agreesWithOnnxruntime('CenterCropPad', (draw) => {
  const dims = draw.dims(1, 3, 1, 6);
  const axes = draw.maybe(() => draw.shuffled(dims.length).slice(0, draw.int(1, dims.length)));
  const inputs = [draw.data(dims, 'float32'), int64((axes ?? dims).map(() => draw.int(1, 7)))];
  return { inputs, attributes: { axes: axes?.map((axis) => draw.signed(axis, dims.length)) } };
});

agreesWithOnnxruntime('Tile', (draw) => {
  const dims = draw.dims(1, 4, 0, 3);
  return { inputs: [draw.data(dims), int64(draw.dims(dims.length, dims.length, 0, 3))] };
});

test('Pad reflects again and again where the pads are longer than the axis', async () => {
  const y = await outputOf({
    operator: 'Pad',
    inputs: [vector([1, 2, 3]), int64([5, 4])],
    attributes: { mode: 'reflect' },
  });
  expect(y).toEqual(vector([2, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2, 3]));
});

test('Pad fills strings with the empty one', async () => {
  const y = await outputOf({ operator: 'Pad', inputs: [tensor('string', [2], ['a', 'b']), int64([-1, 1])] });
  expect(y).toEqual(tensor('string', [2], ['b', '']));
});

test('Pad refuses to remove more than there is, and to repeat nothing', async () => {
  await expect(outputOf({ operator: 'Pad', inputs: [vector([1, 2]), int64([-2, -1])] })).rejects.toThrow(/remove more/);
  const spec = { operator: 'Pad', inputs: [vector([1, 2]), int64([-2, 1])], attributes: { mode: 'edge' } };
  await expect(outputOf(spec)).rejects.toThrow(/cannot pad an axis without entries/);
});

test('opset 1 has other names for the pads, and tiles along one axis', async () => {
  expect(
    await outputOf({ operator: 'Pad', opset: 1, inputs: [vector([7])], attributes: { paddings: [1, 0] } }),
  ).toEqual(vector([0, 7]));
  const inputs = [tensor('float32', [2, 1], [5, 6]), vector([2]), vector([1])];
  expect(await outputOf({ operator: 'Tile', opset: 1, inputs })).toEqual(tensor('float32', [2, 2], [5, 5, 6, 6]));
});
