import { expect, test } from 'vitest';
import { floats, model, node, tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { EMPTY_FORM } from '../models/empty-batch.ts';
import { agreesWithOnnxruntime, modelOf, outputOf, type Draw } from '../models/random-cases.ts';

const CELLS = { RNN: { gates: 1, functions: 1 }, GRU: { gates: 3, functions: 2 }, LSTM: { gates: 4, functions: 3 } };
/** How many of alpha and beta each takes. */
const ACTIVATIONS = {
  Relu: 0,
  Tanh: 0,
  Sigmoid: 0,
  Softsign: 0,
  Softplus: 0,
  LeakyRelu: 1,
  Elu: 1,
  Affine: 2,
  ScaledTanh: 2,
  HardSigmoid: 2,
};

function activations(draw: Draw, count: number) {
  const chosen = Array.from({ length: count }, () => draw.pick(Object.entries(ACTIVATIONS)));
  const values = (least: number) => floats(chosen.filter(([, takes]) => takes >= least).map(() => draw.int(1, 4) / 8));
  return { activations: chosen.map(([name]) => name), activation_alpha: values(1), activation_beta: values(2) };
}

for (const [operator, { gates, functions }] of Object.entries(CELLS)) {
  agreesWithOnnxruntime(
    operator,
    (draw) => {
      const [time, batch, features, size] = draw.dims(4, 4, 1, 3);
      const direction = draw.pick(['forward', 'reverse', 'bidirectional']);
      const sides = direction === 'bidirectional' ? 2 : 1;
      const state = () => draw.maybe(() => draw.tensor([sides, batch, size]));
      const inputs = [
        draw.tensor([time, batch, features]),
        draw.tensor([sides, gates * size, features]),
        draw.tensor([sides, gates * size, size]),
        draw.maybe(() => draw.tensor([sides, 2 * gates * size])),
        draw.maybe(() => tensor('int32', [batch], () => draw.int(0, time))),
        state(),
        ...(operator === 'LSTM' ? [state(), draw.maybe(() => draw.tensor([sides, 3 * size]))] : []),
      ];
      const attributes = {
        hidden_size: size,
        direction,
        clip: draw.maybe(() => 0.75),
        // Without a bound these can overflow in float32.
        ...draw.maybe(() => ({ ...activations(draw, sides * functions), clip: 1.5 })),
        ...(operator === 'GRU' && { linear_before_reset: draw.int(0, 1) }),
        ...(operator === 'LSTM' && { input_forget: draw.int(0, 1) }),
      };
      return { inputs, attributes, opset: draw.pick([7, 14, 22]), outputs: operator === 'LSTM' ? 3 : 2 };
    },
    { rtol: 1e-3, atol: 1e-4 },
  );
}

const wave = (dims: number[], phase = 0) => tensor('float32', dims, (i) => Math.sin(i + phase));
const weights = { w: wave([2, 8, 3], 1), r: wave([2, 8, 2], 2) };
const both = { hidden_size: 2, direction: 'bidirectional' };

// onnxruntime has no layout 1.
test('the batch-first layout gives the time-first results, transposed', async () => {
  const swap = { perm: [1, 0, 2] };
  const bytes = model({
    inputs: { x: 'float32[T,N,3]', h: 'float32[2,N,2]', lengths: 'int32[N]' },
    outputs: ['y', 'last', 'y_again', 'last_again'],
    initializers: weights,
    nodes: [
      node('LSTM', ['x', 'w', 'r', '', 'lengths', 'h', 'h'], ['y', '', 'last'], both),
      node('Transpose', 'x', 'x1', swap),
      node('Transpose', 'h', 'h1', swap),
      node('LSTM', ['x1', 'w', 'r', '', 'lengths', 'h1', 'h1'], ['y1', '', 'last1'], { ...both, layout: 1 }),
      node('Transpose', 'y1', 'y_again', { perm: [1, 2, 0, 3] }),
      node('Transpose', 'last1', 'last_again', swap),
    ],
  });
  const lengths = tensor('int32', [3], [4, 1, 3]);
  const outputs = await runModel(bytes, { x: wave([4, 3, 3]), h: wave([2, 3, 2]), lengths });
  expect([outputs.y_again, outputs.last_again]).toEqual([outputs.y, outputs.last]);
});

const lstm = (x, lengths?) =>
  runModel(
    ...modelOf(
      { operator: 'LSTM', inputs: [x, weights.w, weights.r, undefined, lengths], attributes: both, outputs: 2 },
      (input) => (input === 1 || input === 2 ? 'constant' : x.dims[1] === 0 ? EMPTY_FORM : 'symbolic'),
    ),
  );

test.each([
  [0, 3],
  [4, 0],
])('%i steps of %i sequences give empty results', async (time, batch) => {
  const { y0, y1 } = await lstm(wave([time, batch, 3]));
  expect(y0).toMatchObject({ dims: [time, 2, batch, 2] });
  expect(y1).toEqual(tensor('float32', [2, batch, 2], () => 0));
});

test('a sequence longer than the input is an error', async () => {
  await expect(lstm(wave([2, 1, 3]), tensor('int32', [1], [3]))).rejects.toThrow('sequence_lens must be from 0');
});

test.each(['float16', 'bfloat16', 'float64'] as const)('a GRU keeps the type %s', async (type) => {
  // With weights of 0 both gates are 1/2 and the candidate is 0, so each step halves the state.
  const zeros = (dims: number[]) => tensor(type, dims, () => 0);
  const inputs = [
    zeros([3, 1, 1]),
    zeros([1, 3, 1]),
    zeros([1, 3, 1]),
    zeros([1, 6]),
    tensor('int32', [1], [2]),
    tensor(type, [1, 1, 1], [8]),
  ];
  const y0 = await outputOf({ operator: 'GRU', opset: 22, inputs });
  expect(y0).toEqual(tensor(type, [3, 1, 1, 1], [4, 2, 0]));
});
