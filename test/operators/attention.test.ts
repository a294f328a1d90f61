import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { EMPTY_FORM } from '../models/empty-batch.ts';
import { agreesWithOnnxruntime, modelOf } from '../models/random-cases.ts';
import { ones } from '../models/values.ts';

agreesWithOnnxruntime('Attention', (draw) => {
  const [batch, shared, group, queries, keys, size, valueSize] = draw.dims(7, 7, 1, 3);
  const heads = shared * group;
  const isPacked = draw.int(0, 1) === 1;
  const shaped = (count: number, length: number, features: number) =>
    draw.tensor(isPacked ? [batch, length, count * features] : [batch, count, length, features]);
  const cache = draw.pick(['none', 'inside', 'outside']);
  const past = cache === 'inside' ? draw.int(1, 3) : 0;
  const maskDims = [draw.pick([1, batch]), draw.pick([1, heads]), queries, past + keys].slice(draw.int(0, 2));
  const inputs = [
    shaped(heads, queries, size),
    shaped(shared, keys, size),
    shaped(shared, keys, valueSize),
    draw.maybe(() => draw.tensor(maskDims, draw.pick(['bool', 'float32']))),
    ...[size, valueSize].map((features) => (past ? draw.tensor([batch, shared, past, features]) : undefined)),
    cache === 'outside' ? tensor('int64', [batch], () => draw.int(1, keys)) : undefined,
  ];
  const attributes = {
    ...(isPacked && { q_num_heads: heads, kv_num_heads: shared }),
    // onnxruntime takes a single query after past keys for the last position, which it is only if one key is new.
    is_causal: past && queries === 1 && keys > 1 ? 0 : draw.int(0, 1),
    scale: draw.maybe(() => 0.3),
    softcap: draw.maybe(() => 1.5),
    // In mode 2 onnxruntime has the lowest float for -Inf.
    qk_matmul_output_mode: draw.pick([0, 1, 3]),
  };
  return { inputs, attributes, opset: 24, outputs: past ? 4 : 1 };
});

agreesWithOnnxruntime('RotaryEmbedding', (draw) => {
  const [batch, heads, length, half] = draw.dims(4, 4, 1, 3);
  const pairs = draw.maybe(() => draw.int(1, half));
  const positions = draw.maybe(() => tensor('int64', [batch, length], () => draw.int(0, 4)));
  const cache = () => draw.tensor([...(positions ? [5] : [batch, length]), pairs ?? half]);
  const x = draw.tensor(
    draw.pick([
      [batch, heads, length, 2 * half],
      [batch, length, heads * 2 * half],
    ]),
  );
  const attributes = { num_heads: heads, interleaved: draw.int(0, 1), rotary_embedding_dim: pairs && 2 * pairs };
  return { inputs: [x, cache(), cache(), positions], attributes, opset: 23 };
});

// onnxruntime does not load opset 27, but has that opset's two operators in its own domain.
const microsoft = { '': 21, 'com.microsoft': 1 };

agreesWithOnnxruntime('com.microsoft::LinearAttention', (draw) => {
  const [batch, time, heads, group, keySize, valueSize] = draw.dims(6, 6, 1, 3);
  const rule = draw.pick(['linear', 'gated', 'delta', 'gated_delta']);
  const packed = (width: number) => tensor('float32', [batch, time, width], () => draw.int(-4, 4) / 8);
  const inputs = [
    packed(heads * group * keySize),
    packed(heads * keySize),
    packed(heads * valueSize),
    draw.maybe(() => draw.tensor([batch, heads, keySize, valueSize])),
    rule.includes('gated') ? packed(heads * draw.pick([1, keySize])) : undefined,
    rule.includes('delta') ? packed(draw.pick([1, heads])) : undefined,
  ];
  const attributes = {
    update_rule: rule,
    q_num_heads: heads * group,
    kv_num_heads: heads,
    scale: draw.maybe(() => 0.3),
  };
  return { inputs, attributes, opset: microsoft, outputs: 2 };
});

agreesWithOnnxruntime('com.microsoft::CausalConvWithState', (draw) => {
  const [batch, channels, length, kernel] = draw.dims(4, 4);
  const inputs = [
    draw.tensor([batch, channels, length]),
    draw.tensor([channels, 1, kernel]),
    draw.maybe(() => draw.tensor([channels])),
    draw.maybe(() => draw.tensor([batch, channels, kernel - 1])),
  ];
  return { inputs, attributes: { activation: draw.pick(['none', 'silu', 'swish']) }, opset: microsoft, outputs: 2 };
});

const run = async (operator: string, inputs, attributes = {}) =>
  (
    await runModel(
      ...modelOf({ operator, inputs, attributes, opset: 27 }, () =>
        inputs[0].dims[0] === 0 ? EMPTY_FORM : 'symbolic',
      ),
    )
  ).y0;

test('a short mask hides the keys beyond it, and a query that sees no key gives zeros', async () => {
  const values = tensor('float32', [1, 1, 3, 1], [2, 4, 100]);
  const mask = tensor('bool', [2, 2], [1, 1, 0, 0]);
  expect(await run('Attention', [ones([1, 1, 2, 1]), ones([1, 1, 3, 1]), values, mask])).toEqual(
    tensor('float32', [1, 1, 2, 1], [3, 0]),
  );
});

test('heads that cannot share their keys are an error', async () => {
  const inputs = [
    [1, 3, 1, 1],
    [1, 2, 1, 1],
    [1, 2, 1, 1],
  ].map(ones);
  await expect(run('Attention', inputs)).rejects.toThrow('the heads of the query do not divide');
});

const heads = { q_num_heads: 2, kv_num_heads: 2 };

// prettier-ignore
test.each([
  ['Attention', [[0, 3, 4], [0, 3, 4], [0, 3, 4]], { ...heads, is_causal: 1 }],
  ['Attention', [[2, 0, 4], [2, 3, 4], [2, 3, 4]], heads],
  ['LinearAttention', [[0, 3, 4], [0, 3, 4], [0, 3, 4]], { ...heads, update_rule: 'linear' }],
  ['LinearAttention', [[2, 0, 4], [2, 0, 4], [2, 0, 4]], { ...heads, update_rule: 'linear' }],
  ['RotaryEmbedding', [[0, 3, 4], [0, 3, 1], [0, 3, 1]], { num_heads: 2 }],
  ['CausalConvWithState', [[0, 3, 4], [3, 1, 2]], {}],
])('%s of %j is empty', async (operator, shapes, attributes) => {
  expect(await run(operator, shapes.map(ones), attributes)).toEqual(ones(shapes[0]));
});
