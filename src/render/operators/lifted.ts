// The operators that only src/lift makes. No model can name them, and their operands are as its patterns leave them.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { common } from '../input-axes.ts';
import * as R from '../rows.ts';
import { inHeader } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { carries, operator } from './operator.ts';
import type { Family } from './operator.ts';

/** A model's own node of this domain has no provenance, and is unsupported as any other. */
export const LIFTED_DOMAIN = 'onnx2sysds.lifted';

/** As [batch, tokens, all the rest]. */
function tokensOf(x: Tensor): Tensor {
  return t.reshape(x, [...x.dims.slice(0, 2), D.product(x.dims.slice(2))]);
}

/** With `heads`, it takes and gives tokens, or takes caches. Without, each matrix of the last two axes is a sequence. */
function attention(node: Call): Tensor {
  const [query, key, value] = [0, 1, 2].map((input) => node.tensor(input));
  const mask = node.optional(3);
  const how = { scale: node.float('scale'), cutsMask: node.flag('cuts_mask'), zeroNaN: node.flag('zero_nan') };
  if (node.has('heads')) {
    const heads = node.int('heads');
    const [K, V] = node.flag('cached') ? [key, value] : [key, value].map(tokensOf);
    const y = t.attend(tokensOf(query), K, V, { ...how, heads, mask });
    return node.int('rank') === 3 ? y : t.reshape(y, [...y.dims.slice(0, 2), heads, D.floorDiv(y.dims[2], heads)]);
  }
  const outer = query.dims.slice(0, -2);
  const flat = (x: Tensor): Tensor => {
    const inner = t.withRank(x, query.dims.length).dims.slice(-2);
    return t.reshape(t.expand(x, [...outer, ...inner]), [D.product(outer), ...inner]);
  };
  const y = t.attend(flat(query), flat(key), flat(value), {
    ...how,
    heads: 1,
    mask: mask && t.unsqueeze(flat(mask), 1),
  });
  return t.reshape(y, [...outer, ...y.dims.slice(1)]);
}

function rotary(node: Call): Tensor {
  const [cosines, sines] = [1, 2].map((input) => t.squeeze(t.withRank(node.tensor(input), 4), [1]));
  return t.rotary(tokensOf(node.tensor(0)), cosines, sines);
}

/** Repeats axis `axes[i]` of the first input to the broadcast of axis `like[i]` of input i + 1, over all such i. */
function stretch(node: Call): Tensor {
  const x = node.data(0);
  const [axes, like] = [node.ints('axes'), node.ints('like')];
  const sizesOf = (axis: number): Dim[] =>
    like.flatMap((from, i) => (axes[i] === axis ? [node.data(i + 1).dims[from]] : []));
  const dims = x.dims.map((own, axis) => (axes.includes(axis) ? inHeader(() => common(sizesOf(axis))) : own));
  const y = t.expand(x, dims);
  if (y.store.kind === 'matrix' && x.store.kind === 'matrix') y.store.variable.isGiven ??= x.store.variable.isGiven;
  return y;
}

export const lifted: Family = {
  Attention: operator({ rows: R.mixes, inputs: 4 }, attention),
  Rotary: operator({ rows: R.mixes, inputs: 3 }, rotary),
  ExtendCache: carries({ rows: R.mixes, inputs: 2, checksFirstInput: true }, (node) =>
    t.extendCache(node.tensor(0), tokensOf(node.tensor(1)), node.int('heads')),
  ),
  Stretch: carries({ rows: R.mixes, inputs: Infinity }, stretch),
};
