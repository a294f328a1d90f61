// Small language models with a cache, under the names that optimum's exports have.
import { graph, model, node, tensor, type NodeSpec } from './builder.ts';
import { int64, times } from './values.ts';

export const [VOCABULARY, HEADS, HEAD_SIZE] = [23, 2, 4];
const WIDTH = HEADS * HEAD_SIZE;
const KINDS = ['key', 'value'];

const weights = (seed: number, ...dims: number[]) =>
  tensor('float32', dims, (i) => Math.sin(seed * 7.3 + i * i * 0.37));
const entries = (prefix: string, names: readonly string[], type: string) =>
  Object.fromEntries(names.map((name) => [`${prefix}.${name}`, type]));

const common = {
  embedding: weights(1, VOCABULARY, WIDTH),
  places: weights(2, 32, WIDTH),
  unembedding: weights(3, WIDTH, VOCABULARY),
  by_head: int64([0, 0, HEADS, HEAD_SIZE]),
  joined: int64([0, 0, WIDTH]),
};

/** [batch, tokens, width] times a matrix, as [batch, heads, tokens, head size]. */
const projected = (x: string, matrix: string, y: string) => [
  node('MatMul', [x, matrix], `${y}_flat`),
  node('Reshape', [`${y}_flat`, 'by_head'], `${y}_split`),
  node('Transpose', `${y}_split`, y, { perm: [0, 2, 1, 3] }),
];

/** `y` is `x` with what it gathers from the values. */
const attended = (x: string, [keys, values]: readonly string[], y: string, bias = 'zero') => [
  ...projected(x, 'query', `${y}_query`),
  node('Transpose', keys, `${y}_keys`, { perm: [0, 1, 3, 2] }),
  node('MatMul', [`${y}_query`, `${y}_keys`], `${y}_scores`),
  node('Add', [`${y}_scores`, bias], `${y}_masked`),
  node('Softmax', `${y}_masked`, `${y}_shares`, { axis: -1 }),
  node('MatMul', [`${y}_shares`, values], `${y}_heads`),
  node('Transpose', `${y}_heads`, `${y}_tokens`, { perm: [0, 2, 1, 3] }),
  node('Reshape', [`${y}_tokens`, 'joined'], `${y}_context`),
  node('Add', [x, `${y}_context`], `${y}_sum`),
  node('Sin', `${y}_sum`, y),
];

const layerWeights = {
  query: weights(4, WIDTH, WIDTH),
  key: weights(5, WIDTH, WIDTH),
  value: weights(6, WIDTH, WIDTH),
  zero: tensor('float32', [], [0]),
};

/** The keys and values of `x`, after the past ones if there are any. */
const remembered = (x: string, entry: string, into: string, hasPast: boolean) =>
  KINDS.flatMap((kind) => [
    ...projected(x, kind, `${into}.${kind}_new`),
    node(
      'Concat',
      [...(hasPast ? [`past_key_values.${entry}.${kind}`] : []), `${into}.${kind}_new`],
      `${into}.${kind}`,
      { axis: 2 },
    ),
  ]);

/** Two layers of causal attention. `headSize` is what the inputs declare for it: a number, or a name. */
export function decoder(headSize: number | string = HEAD_SIZE) {
  const names = times(2, (layer) => KINDS.map((kind) => `${layer}.${kind}`)).flat();
  return model({
    name: 'main_graph',
    inputs: {
      input_ids: 'int64[batch_size,sequence_length]',
      attention_mask: 'int64[batch_size,total_length]',
      position_ids: 'int64[batch_size,sequence_length]',
      ...entries('past_key_values', names, `float32[batch_size,${HEADS},past_sequence_length,${headSize}]`),
    },
    outputs: ['logits', ...names.map((name) => `present.${name}`)],
    initializers: {
      ...common,
      ...layerWeights,
      one: int64(1),
      as_queries: int64([1, 3]),
      as_keys: int64([1, 2]),
      hidden: tensor('float32', [], [-1e9]),
    },
    nodes: [
      node('Gather', ['embedding', 'input_ids'], 'words'),
      node('Gather', ['places', 'position_ids'], 'where'),
      node('Add', ['words', 'where'], 'x0'),
      node('CumSum', ['attention_mask', 'one'], 'key_places', { exclusive: 1 }),
      node('Unsqueeze', ['key_places', 'as_keys'], 'across'),
      node('Unsqueeze', ['position_ids', 'as_queries'], 'down'),
      node('Greater', ['across', 'down'], 'is_later'),
      node('Where', ['is_later', 'hidden', 'zero'], 'bias'),
      ...times(2, (i) => [
        ...remembered(`x${i}`, `${i}`, `present.${i}`, true),
        ...attended(`x${i}`, [`present.${i}.key`, `present.${i}.value`], `x${i + 1}`, 'bias'),
      ]).flat(),
      node('MatMul', ['x2', 'unembedding'], 'logits'),
    ],
  });
}

/** The decoder of an encoder-decoder model: for the first step, for the later ones, or both merged under an If. */
export function crossDecoder(form: 'first' | 'later' | 'merged') {
  const [own, cross] = ['decoder', 'encoder'].map((side) => KINDS.map((kind) => `0.${side}.${kind}`));
  const step = (isLater: boolean, p: string): NodeSpec[] => [
    node('Gather', ['embedding', 'input_ids'], `${p}x`),
    ...remembered(`${p}x`, '0.decoder', `${p}present.0.decoder`, isLater),
    ...attended(
      `${p}x`,
      own.map((name) => `${p}present.${name}`),
      `${p}y`,
    ),
    ...(isLater ? [] : remembered('encoder_hidden_states', '', `${p}present.0.encoder`, false)),
    ...attended(
      `${p}y`,
      cross.map((name) => `${isLater ? 'past_key_values' : `${p}present`}.${name}`),
      `${p}z`,
    ),
    node('MatMul', [`${p}z`, 'unembedding'], `${p}logits`),
  ];
  const outputs = ['logits', ...[...own, ...(form === 'later' ? [] : cross)].map((name) => `present.${name}`)];
  // As in optimum's, the later steps give the encoder's entries without cells.
  const nothing = tensor('float32', [0, HEADS, 1, HEAD_SIZE], []);
  const arm = (isLater: boolean, p: string) =>
    graph({
      outputs: outputs.map((name) => p + name),
      nodes: [
        ...step(isLater, p),
        ...(isLater ? cross.map((name) => node('Constant', [], `${p}present.${name}`, { value: nothing })) : []),
      ],
    });
  const past = (length: string) => `float32[batch_size,${HEADS},${length},${HEAD_SIZE}]`;
  return model({
    name: 'main_graph',
    inputs: {
      input_ids: 'int64[batch_size,length]',
      ...(form !== 'later' && { encoder_hidden_states: `float32[batch_size,encoder_length,${WIDTH}]` }),
      ...(form !== 'first' && entries('past_key_values', cross, past('encoder_sequence_length_out'))),
      ...(form !== 'first' && entries('past_key_values', own, past('past_decoder_sequence_length'))),
      ...(form === 'merged' && { use_cache_branch: 'bool[1]' }),
    },
    outputs,
    initializers: { ...common, ...layerWeights },
    nodes:
      form === 'merged'
        ? [node('If', 'use_cache_branch', outputs, { then_branch: arm(true, 'b_'), else_branch: arm(false, 'a_') })]
        : step(form === 'later', ''),
  });
}
