// The fused gates and norms of language models whose layers are recurrent, or have several residual streams.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { softplus } from '../activations.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { layerNorm } from '../standardizing.ts';
import { strict } from './strict.ts';

export function silu(x: Tensor): Tensor {
  return t.mul(x, t.sigmoid(x));
}

function lastDim(x: Tensor): D.Dim {
  if (x.dims.length === 0) throw new ShapeError('an input has no axes');
  return x.dims[x.dims.length - 1];
}

/** Types narrower than float32 are rounded between the steps of these operators. */
function narrowed(x: Tensor): Tensor {
  return x.type === 'float32' ? x : t.settle(x);
}

function rmsNorm(node: Call, x: Tensor, scale: Tensor): Tensor {
  const how = { axis: x.dims.length - 1, epsilon: node.float('epsilon', 1e-5), centers: false };
  return t.retype(layerNorm(x, how, scale)[0], x.type);
}

/** Each run of the last axis that is as long as the scale is normalised alone. */
function gatedNorm(node: Call): Tensor {
  const [x, scale] = [node.tensor(0), node.tensor(1, 1)];
  const runs = t.reshape(x, [
    ...x.dims.slice(0, -1),
    t.divided(lastDim(x), scale.dims[0], 'the last axis'),
    scale.dims[0],
  ]);
  const gate = node.choice('activation', ['silu', 'swish', 'sigmoid'], 'silu') === 'sigmoid' ? t.sigmoid : silu;
  return t.mul(t.reshape(rmsNorm(node, runs, scale), x.dims), gate(node.shaped(2, x.dims)));
}

function gatedAdd(node: Call): Tensor {
  const x = node.tensor(0);
  return t.add(x, narrowed(t.mul(node.shaped(1, x.dims), node.shaped(2, [...x.dims.slice(0, -1), 1]))));
}

function scaledSilu(node: Call): Tensor {
  const scale = node.optional(1);
  const z = narrowed(t.mul(node.tensor(0), scale ? t.reshape(scale, []) : node.float('alpha', 1)));
  return t.mul(z, narrowed(t.sigmoid(z)));
}

function linearAttentionGate(node: Call): Tensor[] {
  const a = node.tensor(0);
  const [bias, scale] = [1, 2].map((input) => node.shaped(input, [lastDim(a)]));
  const decay = t.mul(softplus(t.add(a, bias)), scale);
  return node.wants(1) ? [decay, t.sigmoid(node.shaped(3, a.dims))] : [decay];
}

function engramGate(node: Call): Tensor[] {
  const { dims } = node.tensor(0, 4);
  const normalized = (x: Tensor, scale: number): Tensor => rmsNorm(node, x, node.shaped(scale, dims.slice(2)));
  const [key, query] = [0, 1].map((input) => normalized(node.shaped(input, dims), input + 3));
  const score = t.mul(t.sum(t.mul(key, query), [3]), t.inverseRoot(dims[3]));
  const gate = t.sigmoid(t.mul(t.sign(score), t.sqrt(t.maximum(t.abs(score), 1e-6))));
  const y = t.mul(gate, t.unsqueeze(node.shaped(2, dims.toSpliced(2, 1)), 2));
  return node.wants(1) ? [y, normalized(y, 5)] : [y];
}

/** The first input as [..., streams, features]. With `num_branches` it comes with those two axes as one. */
function streamsOf(node: Call): Tensor {
  const [x, count] = [node.tensor(0), node.int('num_branches', 0)];
  if (count < 0) throw new InputError('num_branches must not be negative');
  if (count > 0) return t.reshape(x, [...x.dims.slice(0, -1), count, t.divided(lastDim(x), count, 'the last axis')]);
  if (x.dims.length < 2) throw new ShapeError(`${D.describe(x.dims)} must have an axis of streams and one of features`);
  return x;
}

/** Gates for each stream, or for each of its features, in a shape that broadcasts to the streams'. */
function gatesOf(streams: Tensor, given: Tensor): Tensor {
  const outer = streams.dims.slice(0, -1);
  const each = t.divided(D.product(given.dims.slice(outer.length - 1)), outer[outer.length - 1], 'the gates');
  const dims = [...outer, each];
  t.check(D.equal(t.sizeOf(given), D.product(dims)), `the gates ${D.describe(given.dims)} do not fit the streams`);
  return t.conform(t.reshape(given, dims), streams.dims);
}

function branchwiseNorm(node: Call): Tensor {
  const streams = streamsOf(node);
  const scale = node.optional(1) ?? t.full(streams.type, [lastDim(streams)], 1);
  const rows = t.reshape(scale, [t.divided(t.sizeOf(scale), lastDim(streams), 'the scale'), lastDim(streams)]);
  return t.reshape(rmsNorm(node, streams, rows), node.tensor(0).dims);
}

function preMix(node: Call): Tensor {
  const streams = streamsOf(node);
  const axis = streams.dims.length - 2;
  const mixed = t.sum(t.mul(streams, gatesOf(streams, node.tensor(1))), [axis]);
  return t.mul(t.squeeze(mixed, [axis]), node.float('reduction_scale', 1));
}

function postMix(node: Call): Tensor {
  const streams = streamsOf(node);
  const axis = streams.dims.length - 2;
  const mixing = node.optional(3) && node.shaped(3, streams.dims.with(-1, streams.dims[axis]));
  const mixed = mixing ? t.retype(t.matmul(t.moveAxis(mixing, axis, axis + 1), streams), streams.type) : streams;
  const branch = t.unsqueeze(node.shaped(1, streams.dims.toSpliced(axis, 1)), axis);
  return t.reshape(t.add(mixed, t.mul(branch, gatesOf(streams, node.tensor(2)))), node.tensor(0).dims);
}

/** With `num_branches`, the streams and the features are one axis. */
function byStreams(...alike: number[]): R.Rule {
  return (node, operands, result) =>
    R.byToken(R.attributeOf(node, 'num_branches', 0) > 0 ? 1 : 2, ...alike)(node, operands, result);
}

export const gates: Family = {
  BranchwiseRMSNorm: operator({ rows: byStreams() }, strict(2, ['epsilon', 'num_branches'], branchwiseNorm)),
  EngramGate: operator({ rows: R.byToken(2, 1, 2) }, strict(6, ['epsilon'], engramGate)),
  GatedAdd: operator({ rows: R.byToken(1, 1, 2) }, strict(3, [], gatedAdd)),
  GatedRMSNorm: operator({ rows: R.byToken(1, 2) }, strict(3, ['activation', 'epsilon'], gatedNorm)),
  HyperConnectionPostMix: operator({ rows: byStreams(1, 2, 3) }, strict(4, ['num_branches'], postMix)),
  HyperConnectionPreMix: operator({ rows: byStreams(1) }, strict(2, ['num_branches', 'reduction_scale'], preMix)),
  LinearAttentionGate: operator({ rows: R.byToken(1, 3) }, strict(4, [], linearAttentionGate)),
  ScaledSiLU: operator({ rows: R.alongNoAxis }, strict(2, ['alpha'], scaledSilu)),
};
