import { ints, tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, type Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

/** Some distinct axes, in any order. */
const someAxes = (draw: Draw, rank: number) => draw.shuffled(rank).slice(0, draw.int(1, rank));
const anyAxis = (draw: Draw, rank: number) => draw.signed(draw.int(0, rank - 1), rank);

agreesWithOnnxruntime('Reshape', (draw) => {
  const dims = draw.dims(1, 4);
  const kept = draw.int(0, dims.length - 1);
  const rest = draw.shuffled(dims.length - kept).map((i) => dims[kept + i]);
  if (draw.int(0, 1)) rest.splice(0, draw.int(1, rest.length), -1);
  return { inputs: [draw.data(dims), int64([...dims.slice(0, kept).map((dim) => draw.pick([dim, 0])), ...rest])] };
});

agreesWithOnnxruntime('Flatten', (draw) => {
  const dims = draw.dims(1, 4, 0);
  return { inputs: [draw.data(dims)], attributes: { axis: draw.int(-dims.length, dims.length) } };
});

agreesWithOnnxruntime('Squeeze', (draw) => {
  const whole = draw.dims(1, 4, 1, 3);
  const axes = someAxes(draw, whole.length);
  const x = draw.data(whole.map((dim, axis) => (axes.includes(axis) ? 1 : dim)));
  const signed = axes.map((axis) => draw.signed(axis, whole.length));
  if (draw.int(0, 1)) return { opset: 11, inputs: [x], attributes: { axes: signed } };
  return { inputs: draw.int(0, 2) ? [x, int64(signed)] : [x] };
});

agreesWithOnnxruntime('Unsqueeze', (draw) => {
  const [dims, added] = [draw.dims(0, 3), draw.int(1, 2)];
  const rank = dims.length + added;
  const axes = draw.shuffled(rank).slice(0, added);
  return { inputs: [draw.data(dims), int64(axes.map((axis) => draw.signed(axis, rank)))] };
});

agreesWithOnnxruntime('Transpose', (draw) => {
  const dims = draw.dims(1, 5, 0, 3);
  return { inputs: [draw.data(dims)], attributes: { perm: draw.maybe(() => draw.shuffled(dims.length)) } };
});

agreesWithOnnxruntime('Expand', (draw) => {
  const whole = draw.dims(1, 4, 1, 3);
  const part = () => whole.slice(draw.int(0, whole.length - 1)).map((dim) => draw.pick([dim, 1]));
  return { inputs: [draw.data(part()), int64(part())] };
});

agreesWithOnnxruntime('Shape', (draw) => {
  const [start, end] = [0, 1].map(() => draw.maybe(() => draw.int(-5, 5)));
  return { inputs: [draw.data(draw.dims(0, 4, 0))], attributes: { start, end } };
});

agreesWithOnnxruntime('Slice', (draw) => {
  const dims = draw.dims(1, 3, 1, 5);
  const axes = someAxes(draw, dims.length);
  const [starts, ends] = [0, 1].map(() => axes.map(() => draw.pick([draw.int(-6, 6), draw.int(-6, 6), 1e6, -1e6])));
  if (draw.int(0, 4) === 0) return { opset: 9, inputs: [draw.data(dims)], attributes: { starts, ends, axes } };
  const steps = draw.maybe(() => int64(axes.map(() => draw.pick([1, 2, 3, -1, -2]))));
  const signed = int64(axes.map((axis) => draw.signed(axis, dims.length)));
  return { inputs: [draw.data(dims), int64(starts), int64(ends), signed, steps] };
});

agreesWithOnnxruntime('Split', (draw) => {
  const [dims, sizes] = [draw.dims(1, 3), draw.dims(1, 3, 0, 3)];
  const axis = anyAxis(draw, dims.length);
  const outputs = sizes.length;
  if (draw.int(0, 2) === 0) {
    const x = draw.data(dims.with(axis, 3 * outputs - draw.int(0, 1)));
    return { inputs: [x], outputs, attributes: { axis, num_outputs: outputs } };
  }
  const x = draw.data(
    dims.with(
      axis,
      sizes.reduce((a, b) => a + b),
    ),
  );
  if (draw.int(0, 1)) return { opset: 11, inputs: [x], outputs, attributes: { axis, split: ints(sizes) } };
  return { inputs: [x, int64(sizes)], outputs, attributes: { axis } };
});

agreesWithOnnxruntime('Concat', (draw) => {
  const [dims, type] = [draw.dims(1, 4), draw.type()];
  const axis = anyAxis(draw, dims.length);
  return { inputs: draw.dims(1, 3, 0, 3).map((size) => draw.data(dims.with(axis, size), type)), attributes: { axis } };
});

agreesWithOnnxruntime('Gather', (draw) => {
  const dims = draw.dims(1, 3);
  const axis = anyAxis(draw, dims.length);
  const indices = draw.tensor(draw.dims(0, 2, 0, 3), draw.pick(['int64', 'int32']));
  const inside = Array.from(indices.data as ArrayLike<number>, (index) => Number(index) % dims.at(axis)!);
  // onnxruntime gathers only the first string of each run.
  const x = draw.data(dims, draw.pick(['float32', 'int64', dims.length === 1 ? 'string' : 'bool']));
  return { inputs: [x, tensor(indices.type, indices.dims, inside)], attributes: { axis } };
});

agreesWithOnnxruntime('Range', (draw) => {
  const type = draw.pick(['float32', 'int64']);
  const cells = [draw.int(-5, 5), draw.int(-5, 50), draw.pick([1, 3, -2])];
  return { inputs: cells.map((cell) => tensor(type, [], [type === 'int64' ? cell : cell / 4])) };
});

agreesWithOnnxruntime('ConstantOfShape', (draw) => ({
  inputs: [int64(draw.dims(0, 3, 0))],
  attributes: { value: draw.maybe(() => draw.tensor([1], draw.pick(['float32', 'int32', 'bool']))) },
}));

agreesWithOnnxruntime('EyeLike', (draw) => ({
  inputs: [draw.tensor(draw.dims(2, 2, 1, 7))],
  attributes: { k: draw.int(-3, 3), dtype: draw.maybe(() => 7) },
}));
