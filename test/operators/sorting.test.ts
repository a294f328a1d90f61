import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

const INFINITIES = [Infinity, -Infinity];

for (const operator of ['ArgMax', 'ArgMin']) {
  agreesWithOnnxruntime(operator, (draw) => {
    const dims = draw.dims(1, 4);
    const x = draw.tensor(dims, draw.pick(['float32', 'float64', 'int32']), [...INFINITIES, NaN]);
    const axis = draw.int(-dims.length, dims.length - 1);
    return { inputs: [x], attributes: { axis, keepdims: draw.int(0, 1), select_last_index: draw.int(0, 1) } };
  });
}

agreesWithOnnxruntime('Hardmax', (draw) => {
  const dims = draw.dims(2, 4, 0);
  const axis = draw.maybe(() => draw.int(-dims.length, dims.length - 1));
  return { opset: draw.pick([11, 13]), inputs: [draw.tensor(dims, 'float32', INFINITIES)], attributes: { axis } };
});

agreesWithOnnxruntime('TopK', (draw) => {
  const others = draw.dims(0, 2);
  const [axis, length] = [draw.int(0, others.length), draw.int(1, 24)];
  const [dims, k] = [others.toSpliced(axis, 0, length), draw.int(0, length)];
  const x = draw.tensor(dims, draw.pick(['float32', 'int64']), INFINITIES);
  if (x.type === 'float32' && k > 0 && draw.int(0, 3) === 0)
    return { opset: 9, inputs: [x], attributes: { axis, k }, outputs: 2 };
  return {
    inputs: [x, int64([k])],
    attributes: { axis: draw.signed(axis, dims.length), largest: draw.int(0, 1) },
    outputs: 2,
  };
});

agreesWithOnnxruntime('Unique', (draw) => {
  const [rest, type] = [draw.dims(0, 2, 1, 2), draw.pick(['float32', 'int64', 'string'])];
  const axis = draw.int(0, rest.length);
  const dims = rest.toSpliced(axis, 0, draw.int(1, 9));
  const x = type === 'int64' ? tensor(type, dims, () => draw.int(-1, 0)) : draw.tensor(dims, type, INFINITIES);
  return {
    inputs: [x],
    attributes: { axis: draw.maybe(() => draw.signed(axis, dims.length)), sorted: draw.int(0, 1) },
    outputs: 4,
  };
});

agreesWithOnnxruntime('NonMaxSuppression', (draw) => {
  const [images, classes, count] = [draw.int(1, 2), draw.int(1, 3), draw.pick([0, 1, 7, 20, 300])];
  const number = (value: number) => tensor('float32', draw.pick([[], [1]]), [value]);
  // Tenths make overlaps that float32 and doubles would put on different sides of the threshold.
  const boxes = tensor('float32', [images, count, 4], () => draw.int(0, 8) / 10);
  const scores = tensor('float32', [images, classes, count], () => draw.int(-5, 20) / 20);
  const limits = [
    int64([draw.pick([0, 1, 4, 1000])]),
    number(draw.pick([0, 0.2, 0.25, 0.5, 1])),
    number(draw.int(-1, 8) / 10),
  ];
  const inputs = [boxes, scores, ...limits.map((limit) => (draw.int(0, 5) ? limit : undefined))];
  return { inputs, attributes: { center_point_box: draw.int(0, 1) } };
});

// onnxruntime's order for NaN depends on which of its methods runs. This is numpy's.
test.each(['constant', 'symbolic'] as const)('NaN sorts above Inf and equals itself, in a %s tensor', async (form) => {
  const x = tensor('float32', [5], [NaN, 1, Infinity, NaN, -Infinity]);
  const top = await runModel(...modelOf({ operator: 'TopK', inputs: [x, int64([4])], outputs: 2 }, () => form));
  expect(top.y1).toEqual(int64([0, 3, 2, 1]));
  const unique = await runModel(...modelOf({ operator: 'Unique', inputs: [x], outputs: 4 }, () => form));
  expect(unique.y0).toEqual(tensor('float32', [4], [-Infinity, 1, Infinity, NaN]));
  expect(unique.y3).toEqual(int64([1, 1, 1, 2]));
});

test.each(['constant', 'symbolic'] as const)('Unique sorts the strings of a %s tensor by their bytes', async (form) => {
  const words = tensor('string', [11], ['b', '10', '', 'a b', 'null', '9', 'B', '', 'é', 'b', '1.0']);
  await expectSameAsOnnxruntime(...modelOf({ operator: 'Unique', inputs: [words], outputs: 4 }, () => form));
});
