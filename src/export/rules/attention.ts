// The library's attention, whose loops over sequences and heads become axes.
import type { Graph, Wire } from '../graph.ts';
import { atLeast, exactQuotient, plus, reshape, sizeWire, times, vector, type Size } from '../sizes.ts';
import { flag, matrixOf, matrixTerm, replaceNaN, requireEqual, sizeOf, wireOf, type Term } from '../terms.ts';
import type { Rule } from './rule.ts';

/** 0 where there is nothing to divide among. */
function divided(g: Graph, a: Size, b: Size): Size {
  if (typeof a === 'number' && typeof b === 'number') return Math.trunc(a / Math.max(b, 1));
  return exactQuotient(g, a, b) ?? g.op('Div', [sizeWire(g, a), sizeWire(g, atLeast(g, b, 1))]);
}

const transposed = (g: Graph, wire: Wire, ...perm: number[]): Wire => g.op('Transpose', [wire], { perm });

function sliced(g: Graph, wire: Wire, axis: number, start: Size, end: Size): Wire {
  return g.op('Slice', [wire, vector(g, [start]), vector(g, [end]), g.integers(axis)]);
}

/** A matrix with a row a token as [batch, heads, tokens, size]. */
function byHeads(g: Graph, term: Term, batch: Size, heads: Size): Wire {
  const { rows, cols } = matrixOf(g, term);
  return transposed(
    g,
    reshape(g, wireOf(g, term), [batch, divided(g, rows, batch), heads, divided(g, cols, heads)]),
    0,
    2,
    1,
    3,
  );
}

interface Sizes {
  readonly batch: Size;
  readonly heads: Size;
  readonly keyHeads: Size;
  readonly keys: Size;
  /** Of a head of the values. */
  readonly width: Size;
}

/** `key` and `value` are [batch, key heads, keys, size]. The heads of the query that share one of them are stacked. */
function attend(
  g: Graph,
  query: Term,
  key: Wire,
  value: Wire,
  sizes: Sizes,
  [mask, scale, zeroNaN]: readonly Term[],
): Term {
  const { batch, heads, keyHeads, keys, width } = sizes;
  const [Q, M] = [query, mask].map((term) => matrixOf(g, term));
  const [queries, lines] = [Q, M].map(({ rows }) => divided(g, rows, batch));
  const stacked = [batch, keyHeads, times(g, divided(g, heads, keyHeads), queries)];
  const rows = reshape(g, byHeads(g, query, batch, heads), [...stacked, divided(g, Q.cols, heads)]);
  const scores = reshape(g, g.op('MatMul', [rows, transposed(g, key, 0, 1, 3, 2)]), [batch, heads, queries, keys]);
  const own = g.op('Min', [sizeWire(g, lines), sizeWire(g, queries)]);
  const bias = reshape(g, wireOf(g, mask), [batch, atLeast(g, divided(g, lines, own), 1), own, M.cols]);
  const masked = g.op('Add', [g.op('Mul', [scores, wireOf(g, scale)]), sliced(g, bias, 3, 0, keys)]);
  const softmax = g.op('Softmax', [masked], { axis: -1 });
  const weights = zeroNaN !== undefined && flag(zeroNaN, 'zero_nan') ? replaceNaN(g, softmax, 0) : softmax;
  const context = g.op('MatMul', [reshape(g, weights, [...stacked, keys]), value]);
  const tokens = transposed(g, reshape(g, context, [batch, heads, queries, width]), 0, 2, 1, 3);
  const cols = times(g, heads, width);
  return matrixTerm(reshape(g, tokens, [Q.rows, cols]), Q.rows, cols);
}

export const attention: Rule = (g, query, key, value, mask, sequences, count, ...rest) => {
  const [batch, heads] = [sequences, count].map((term) => sizeOf(g, term));
  const [Q, K, V] = [query, key, value].map((term) => matrixOf(g, term));
  const keyHeads = divided(g, K.cols, divided(g, Q.cols, heads));
  const sizes = { batch, heads, keyHeads, keys: divided(g, K.rows, batch), width: divided(g, V.cols, keyHeads) };
  return attend(g, query, byHeads(g, key, batch, keyHeads), byHeads(g, value, batch, keyHeads), sizes, [mask, ...rest]);
};

export const cachedAttention: Rule = (g, query, key, value, mask, count, keyCount, ...rest) => {
  const [heads, keyHeads] = [count, keyCount].map((term) => sizeOf(g, term));
  const [Q, K, V] = [query, key, value].map((term) => matrixOf(g, term));
  requireEqual(g, K.cols, V.cols, 'the caches of keys and of values differ in length');
  const [batch, width] = [K.rows, divided(g, Q.cols, heads)];
  const keys = divided(g, K.cols, times(g, keyHeads, width));
  const [ownKey, ownValue] = [key, value].map((term) => reshape(g, wireOf(g, term), [batch, keyHeads, keys, width]));
  return attend(g, query, ownKey, ownValue, { batch, heads, keyHeads, keys, width }, [mask, ...rest]);
};

export const extendCache: Rule = (g, past, tokens, sequences, count) => {
  const [batch, heads] = [sequences, count].map((term) => sizeOf(g, term));
  const [old, X] = [past, tokens].map((term) => matrixOf(g, term));
  const earlier = reshape(g, wireOf(g, past), [batch, heads, divided(g, old.cols, X.cols), divided(g, X.cols, heads)]);
  const cols = plus(g, old.cols, times(g, divided(g, X.rows, batch), X.cols));
  const all = g.op('Concat', [earlier, byHeads(g, tokens, batch, heads)], { axis: 2 });
  return matrixTerm(reshape(g, all, [batch, cols]), batch, cols);
};

export const rotary: Rule = (g, tokens, cosines, sines) => {
  const [{ rows, cols }, { cols: size }] = [tokens, cosines].map((term) => matrixOf(g, term));
  const x = reshape(g, wireOf(g, tokens), [rows, divided(g, cols, size), size]);
  const [cos, sin] = [cosines, sines].map((term) => reshape(g, wireOf(g, term), [rows, 1, size]));
  const half = divided(g, size, 2);
  const turned = g.op('Concat', [g.op('Neg', [sliced(g, x, 2, half, size)]), sliced(g, x, 2, 0, half)], { axis: 2 });
  const y = g.op('Add', [g.op('Mul', [x, cos]), g.op('Mul', [turned, sin])]);
  return matrixTerm(reshape(g, y, [rows, cols]), rows, cols);
};
