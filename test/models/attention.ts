// Attention as exporters write it, over the input x of [batch, tokens, 8].
import type { Sketch } from './sketch.ts';

export const SIZE = 4;
const SWAP = { perm: [0, 2, 1, 3] };

const tokens = (g: Sketch, heads: number, x = 'x') => {
  const projected = g.linear(x, 8, heads * SIZE);
  return g.op('Reshape', [projected, g.shape(projected, 2, heads, SIZE)]);
};
export const byHeads = (g: Sketch, heads: number, x?: string) => g.op('Transpose', [tokens(g, heads, x)], SWAP);
export const columns = (g: Sketch, key: string) => g.op('Transpose', [key], { perm: [0, 1, 3, 2] });

export function joined(g: Sketch, context: string, heads: number) {
  const moved = g.op('Transpose', [context], SWAP);
  return g.op('Reshape', [moved, g.shape(moved, 2, heads * SIZE)]);
}

export function attention(g: Sketch, { mask = '', axis = -1, key = '', rereads = false } = {}) {
  const scores = g.op('Div', [g.op('MatMul', [byHeads(g, 2), key || columns(g, byHeads(g, 2))]), 1.7]);
  const weights = g.op('Softmax', [mask ? g.op('Add', [mask, scores]) : scores], { axis });
  return [joined(g, g.op('MatMul', [weights, byHeads(g, 2)]), 2), ...(rereads ? [g.op('Sqrt', [weights])] : [])];
}

function rotary(g: Sketch, x: string, angles: string, negated: number) {
  const halves = [0, 2].map((start) => g.op('Slice', [x, [start], [start + 2], [3]]));
  const turned = g.op('Concat', halves.map((half, i) => (i === negated ? g.op('Neg', [half]) : half)).reverse(), {
    axis: -1,
  });
  const [cos, sin] = ['Cos', 'Sin'].map((f) => g.op('Unsqueeze', [g.op(f, [angles]), [1]]));
  return g.op('Add', [g.op('Mul', [x, cos]), g.op('Mul', [turned, sin])]);
}

/** Of Llama's kind: four heads share two of a cache, and the mask may have more keys. It gives the context and the caches. */
export function cachedAttention(g: Sketch, [angles, mask, pastKeys, pastValues]: string[], negated = 1) {
  const keys = g.op('Concat', [pastKeys, rotary(g, byHeads(g, 2), angles, negated)], { axis: -2 });
  const values = g.op('Concat', [pastValues, byHeads(g, 2)], { axis: 2 });
  const [key, value] = [keys, values].map((cache) => {
    const rest = g.op('Shape', [cache], { start: 2 });
    const wide = g.op('Expand', [
      g.op('Unsqueeze', [cache, [2]]),
      g.op('Concat', [g.shape(cache, 2, 2), rest], { axis: 0 }),
    ]);
    return g.op('Reshape', [wide, g.op('Concat', [g.shape(cache, 1, 4), rest], { axis: 0 })]);
  });
  const seen = g.op('Slice', [mask, [0], g.op('Shape', [key], { start: 2, end: 3 }), [3]]);
  const scores = g.op('MatMul', [rotary(g, byHeads(g, 4), angles, negated), g.op('Mul', [columns(g, key), 0.5])]);
  const weights = g.op('Softmax', [g.op('Add', [scores, g.op('Where', [seen, 0, -Infinity])])]);
  const context = g.op('MatMul', [g.op('Where', [g.op('IsNaN', [weights]), 0, weights]), value]);
  return [joined(g, context, 4), keys, values];
}
