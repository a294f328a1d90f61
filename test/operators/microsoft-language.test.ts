import { float, ints, tensor } from '../models/builder.ts';
import type { Draw } from '../models/random-cases.ts';
import { times } from '../models/values.ts';
import { agrees, bytes, reals } from './microsoft-cases.ts';

function mixture(draw: Draw, activations: readonly string[], width: number) {
  const [tokens, experts] = [draw.dims(1, 2, 1, 3), draw.int(2, 4)];
  const activation_type = draw.pick(activations);
  const isGated = activation_type === 'swiglu';
  const gating = {
    swiglu_fusion: 1,
    activation_alpha: 1.702,
    activation_beta: float(1),
    swiglu_limit: draw.maybe(() => 0.7),
  };
  return {
    experts,
    each: isGated ? 2 : 1,
    x: reals(draw, [...tokens, width]),
    // Few distinct scores, so that there are ties.
    scores: draw.tensor([tokens.reduce((a, b) => a * b), experts]),
    attributes: {
      k: draw.int(1, experts),
      normalize_routing_weights: draw.int(0, 1),
      activation_type,
      ...(isGated ? gating : {}),
    },
  };
}

agrees(
  'MoE',
  (draw) => {
    const [width, inner] = draw.dims(2, 2, 2, 5);
    const { experts, each, x, scores, attributes } = mixture(
      draw,
      ['relu', 'gelu', 'silu', 'identity', 'swiglu'],
      width,
    );
    const layer = (outputs: number, inputs: number) => [
      reals(draw, [experts, outputs, inputs]),
      draw.maybe(() => reals(draw, [experts, outputs])),
    ];
    return { inputs: [x, scores, ...layer(each * inner, width), ...layer(width, inner)], attributes };
  },
  undefined,
  1 / 2,
);

agrees(
  'QMoE',
  (draw) => {
    const [width, inner, bits] = [draw.pick([16, 32]), draw.pick([16, 32]), draw.pick([2, 4, 8])];
    // With blocks of 8 bits, onnxruntime rounds the activations to bytes too.
    const block_size = bits === 8 ? undefined : draw.maybe(() => 16);
    const { experts, each, x, scores, attributes } = mixture(draw, ['swiglu'], width);
    const layers = [
      [each * inner, width],
      [width, inner],
    ];
    const parts = layers.flatMap(([outputs, inputs]) => [
      bytes(draw, [experts, outputs, (inputs * bits) / 8]),
      reals(draw, [experts, outputs, ...(block_size ? [inputs / block_size] : [])], 2 ** -bits),
      draw.maybe(() => reals(draw, [experts, outputs])),
    ]);
    const zerosOf = ([outputs, inputs]: number[]) =>
      bytes(
        draw,
        block_size
          ? [experts, outputs, Math.ceil(((inputs / block_size) * bits) / 8)]
          : [experts, (outputs * bits) / 8],
      );
    const zeros = draw.maybe(() => layers.map(zerosOf)) ?? [undefined, undefined];
    const shares = draw.maybe(() => tensor('float32', scores.dims, () => draw.int(1, 9) / 8));
    return {
      inputs: [x, scores, ...parts, undefined, undefined, undefined, ...zeros, undefined, shares],
      attributes: { ...attributes, expert_weight_bits: bits, block_size },
    };
  },
  undefined,
  1 / 2,
);

agrees('GatedAdd', (draw) => {
  const dims = draw.dims(1, 3);
  return { inputs: [draw.tensor(dims), draw.tensor(dims), draw.tensor(dims.with(-1, 1))] };
});

agrees('GatedRMSNorm', (draw) => {
  const [heads, width] = draw.dims(2, 2);
  const dims = [...draw.dims(1, 2), heads * width];
  const attributes = {
    activation: draw.maybe(() => draw.pick(['silu', 'swish', 'sigmoid'])),
    epsilon: draw.maybe(() => 0.1),
  };
  return { inputs: [draw.tensor(dims), draw.tensor([width]), draw.tensor(dims)], attributes };
});

agrees('ScaledSiLU', (draw) => ({
  inputs: [draw.tensor(draw.dims(1, 3)), draw.maybe(() => draw.tensor([]))],
  attributes: { alpha: draw.maybe(() => 0.3) },
}));

agrees('LinearAttentionGate', (draw) => {
  const dims = draw.dims(3, 3);
  return {
    inputs: [draw.tensor(dims), draw.tensor([dims[2]]), draw.tensor([dims[2]]), draw.tensor(dims)],
    outputs: draw.int(1, 2),
  };
});

agrees('EngramGate', (draw) => {
  const dims = draw.dims(4, 4, 1, 3);
  const scales = times(3, () => reals(draw, dims.slice(2)));
  return {
    inputs: [reals(draw, dims), reals(draw, dims), reals(draw, dims.toSpliced(2, 1)), ...scales],
    outputs: draw.int(1, 2),
  };
});

function streams(draw: Draw) {
  const [outer, [count, width], isFlat] = [draw.dims(1, 2), draw.dims(2, 2, 2, 4), draw.int(0, 1)];
  return {
    outer,
    count,
    width,
    x: draw.tensor([...outer, ...(isFlat ? [count * width] : [count, width])]),
    gates: draw.tensor([...outer, ...draw.pick([[count], [count, 1], [count, width]])]),
    attributes: { num_branches: isFlat ? count : undefined },
  };
}

agrees('BranchwiseRMSNorm', (draw) => {
  const { x, count, width, attributes } = streams(draw);
  return {
    inputs: [x, draw.maybe(() => draw.tensor(draw.pick([[width], [count, width], [count * width]])))],
    attributes,
  };
});

agrees('HyperConnectionPreMix', (draw) => {
  const { x, gates, attributes } = streams(draw);
  return { inputs: [x, gates], attributes: { ...attributes, reduction_scale: draw.maybe(() => 0.3) } };
});

agrees('HyperConnectionPostMix', (draw) => {
  const { x, gates, outer, count, width, attributes } = streams(draw);
  return {
    inputs: [x, draw.tensor([...outer, width]), gates, draw.maybe(() => draw.tensor([...outer, count, count]))],
    attributes,
  };
});

agrees('MRotaryEmbedding', (draw) => {
  const [batch, heads, length] = draw.dims(3, 3, 1, 3);
  const sections = [draw.int(2, 3), draw.int(0, 2), draw.int(0, 2)];
  const [pairs, unturned] = [sections.reduce((a, b) => a + b), draw.pick([0, 2])];
  const size = 2 * pairs + unturned;
  return {
    inputs: [
      draw.tensor(
        draw.pick([
          [batch, length, heads * size],
          [batch, heads, length, size],
        ]),
      ),
      tensor('int64', [3, batch, length], () => draw.int(0, 4)),
      ...times(2, () => reals(draw, [5, pairs])),
    ],
    attributes: {
      mrope_section: ints(sections),
      mrope_layout: draw.int(0, 1),
      interleaved: draw.int(0, 1),
      num_heads: heads,
      rotary_embedding_dim: unturned ? 2 * pairs : undefined,
      scale: draw.maybe(() => 0.5),
    },
  };
});
