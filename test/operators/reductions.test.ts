import { agreesWithOnnxruntime, type Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

function reduction(draw: Draw, operators: string[], type: 'float32' | 'int64', least: number) {
  const [operator, dims] = [draw.pick(operators), draw.dims(1, 4, least)];
  const some = () => draw.shuffled(dims.length).slice(0, draw.int(1, dims.length));
  const axes = draw.maybe(() => some().map((axis) => draw.signed(axis, dims.length)));
  const [x, keepdims] = [draw.tensor(dims, type), draw.maybe(() => draw.int(0, 1))];
  if (draw.int(0, 2) === 0) return { operator, opset: 11, inputs: [x], attributes: { axes, keepdims } };
  return { operator, inputs: axes ? [x, int64(axes)] : [x], attributes: { keepdims } };
}

const ALL = ['Sum', 'Mean', 'Prod', 'Max', 'Min', 'L1', 'L2', 'SumSquare'].map((name) => `Reduce${name}`);

agreesWithOnnxruntime('a reduction of floats', (draw) =>
  reduction(draw, [...ALL, 'ReduceLogSum', 'ReduceLogSumExp'], 'float32', 1),
);

agreesWithOnnxruntime('a reduction of integers', (draw) =>
  reduction(
    draw,
    ALL.filter((name) => name !== 'ReduceProd'),
    'int64',
    1,
  ),
);

agreesWithOnnxruntime('a reduction that may meet no cells', (draw) => {
  const dims = draw.dims(1, 3).with(0, draw.int(0, 1));
  const operator = draw.pick(['ReduceSum', 'ReduceProd', 'ReduceMax', 'ReduceMin']);
  const order = draw.shuffled(dims.length).map((axis) => dims[axis]);
  return { operator, inputs: [draw.tensor(order), int64([draw.int(0, dims.length - 1)])] };
});

agreesWithOnnxruntime('MatMul', (draw) => {
  const [batch, [m, k, n], type] = [draw.dims(0, 2, 1, 3), draw.dims(3, 3), draw.pick(['float32', 'int64'])];
  const operand = (matrix: number[]) =>
    draw.int(0, 4) === 0
      ? [k]
      : [...batch.slice(draw.int(0, batch.length)).map((dim) => draw.pick([dim, 1])), ...matrix];
  return { inputs: [operand([m, k]), operand([k, n])].map((dims) => draw.tensor(dims, type)) };
});

agreesWithOnnxruntime('Gemm', (draw) => {
  const [[m, k, n], transA, transB] = [draw.dims(3, 3), draw.int(0, 1), draw.int(0, 1)];
  const shapes = [transA ? [k, m] : [m, k], transB ? [n, k] : [k, n]];
  if (draw.int(0, 3) > 0) shapes.push(draw.pick([[], [n], [1, n], [m, 1], [m, n]]).slice());
  const [alpha, beta] = [0.5, -1.25].map((value) => draw.maybe(() => value));
  return { inputs: shapes.map((dims) => draw.tensor(dims)), attributes: { transA, transB, alpha, beta } };
});
