// Layers of language models that carry a state of fixed size from one call to the next.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { steps } from '../flow/steps.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';

export function linearAttention(node: Call): Tensor[] {
  const rule = node.choice('update_rule', ['linear', 'gated', 'delta', 'gated_delta'], 'gated_delta');
  const [queryHeads, heads] = [node.count('q_num_heads'), node.count('kv_num_heads')];
  const { type, dims } = node.tensor(0, 3);
  const [batch, time, width] = dims;
  const keySize = t.divided(width, queryHeads, 'the features of the query');
  const valueSize = t.divided(node.tensor(2, 3).dims[2], heads, 'the features of the value');
  /** An input as [time, batch, ...own]. */
  const byTime = (input: number, own: readonly Dim[]): Tensor =>
    t.moveAxis(t.reshape(node.shaped(input, [batch, time, D.product(own)]), [batch, time, ...own]), 1, 0);
  const rateWidth = (input: number, name: string, isNeeded: boolean): Dim | undefined => {
    const x = node.optional(input, 3);
    if ((x !== undefined) === isNeeded) return x?.dims[2];
    throw new InputError(`the update rule ${rule} ${isNeeded ? 'needs' : 'takes no'} ${name}`);
  };
  const [decayWidth, betaWidth] = [
    rateWidth(4, 'decay', rule.includes('gated')),
    rateWidth(5, 'beta', rule.includes('delta')),
  ];

  const stateDims = [batch, heads, keySize, valueSize];
  const rate = (input: number, own: readonly Dim[]): Tensor => t.conform(byTime(input, own), [time, ...stateDims]);
  const query = t.mul(byTime(0, [queryHeads, 1, keySize]), node.float('scale', 0) || t.inverseRoot(keySize));
  const [key, value] = [byTime(1, [heads, 1, keySize]), byTime(2, [heads, 1, valueSize])];
  const decay =
    decayWidth === undefined ? undefined : t.exp(rate(4, [heads, t.divided(decayWidth, heads, 'the decays'), 1]));
  const beta = betaWidth === undefined ? undefined : rate(5, [betaWidth, 1, 1]);
  const rates = [decay, beta].filter((x) => x !== undefined);
  const initial = node.optional(3) ? node.shaped(3, stateDims) : t.full(type, stateDims, 0);

  const { last, stacked } = steps({
    inputs: [query, key, value, ...rates],
    initial: [initial],
    names: ['memory'],
    stacks: true,
    step: ([q, k, v, ...now], [memory]) => {
      const faded = decay ? t.mul(memory, now[0]) : memory;
      const news = beta ? t.mul(t.sub(v, t.matmul(k, faded)), now[now.length - 1]) : v;
      const next = t.add(faded, t.matmul(t.transpose(k, [0, 1, 3, 2]), news));
      return { next: [next], output: t.matmulByHead(q, next) };
    },
  });
  return [t.reshape(t.moveAxis(stacked, 0, 1), [batch, time, D.mul(queryHeads, valueSize)]), last[0]];
}

export function causalConvolution(node: Call): Tensor[] {
  const [channels, , kernel] = node.tensor(1, 3).dims;
  const x = node.shaped(0, node.tensor(0, 3).dims.with(1, channels));
  const [count, kept] = [x.dims[2], D.asSize(D.sub(kernel, 1))];
  const stateDims = x.dims.with(2, kept);
  const whole = t.concat([node.optional(3) ? node.shaped(3, stateDims) : t.full(x.type, stateDims, 0), x], 2);
  const window = { kernel, stride: 1, dilation: 1, before: 0, count };
  const sums = t.convolve(whole, node.shaped(1, [channels, 1, kernel]), [window], channels);
  const y = t.addBias(sums, node.optional(2) && node.shaped(2, [channels]));
  const isPlain = node.choice('activation', ['none', 'silu', 'swish'], 'none') === 'none';
  return [isPlain ? y : t.mul(y, t.sigmoid(y)), t.slice(whole, 2, count, kept)];
}

export const stateful: Family = {
  LinearAttention: operator({ rows: R.batched([0, 0, 0, 0, 0, 0]), inputs: 6 }, linearAttention),
  CausalConvWithState: operator({ rows: R.batched({ 0: 0, 3: 0 }), inputs: 4 }, causalConvolution),
};
