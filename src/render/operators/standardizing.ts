// Normalisations whose statistics come from the sample itself.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import type { Variable } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { AFFINE_ROLES, operator, unary } from './operator.ts';
import type { Family } from './operator.ts';
import { onRows } from './templated.ts';

export interface Normalizing {
  /** The first of the axes that are taken together. */
  readonly axis: number;
  readonly epsilon: number;
  /** Whether the mean is taken away. Without that, the root mean square stands for the deviation. */
  readonly centers: boolean;
}

function standardize(x: Tensor, { axis, epsilon, centers }: Normalizing): Tensor {
  if (t.sizeOf(x) === 0) return x;
  const Y = call(centers ? 'standardize_rows' : 'rms_normalize_rows', [t.matrix(x, axis), epsilon]);
  return t.fromMatrix(x.type, x.dims, Y, axis);
}

/** In one call where the scale and the bias are the same for all rows, as they usually are. */
function scaledAndShifted(x: Tensor, how: Normalizing, scale: Tensor, bias: Tensor | undefined): Tensor {
  const { axis, epsilon, centers } = how;
  const isRow = (z: Tensor): boolean => t.withRank(z, x.dims.length).dims.every((dim, i) => i >= axis || dim === 1);
  const row = (z: Tensor): Variable => t.matrix(t.expand(z, x.dims.toSpliced(0, axis, ...Array(axis).fill(1))), axis);
  if (t.sizeOf(x) !== 0 && isRow(scale) && (!bias || (centers && isRow(bias)))) {
    const shift = centers ? [row(bias ?? t.full(x.type, [], 0))] : [];
    const Y = call(centers ? 'layer_norm' : 'rms_norm', [t.matrix(x, axis), row(scale), ...shift, epsilon]);
    return t.fromMatrix(x.type, x.dims, Y, axis);
  }
  const scaled = t.mul(standardize(x, how), t.conform(scale, x.dims));
  return bias ? t.add(scaled, t.conform(bias, x.dims)) : scaled;
}

/** The normalised, scaled and shifted tensor, its mean, and 1 over its deviation. */
export function layerNorm(x: Tensor, how: Normalizing, scale: Tensor, bias?: Tensor): Tensor[] {
  const y = scaledAndShifted(x, how, scale, bias);
  const axes = x.dims.map((_, axis) => axis).slice(how.axis);
  const mean = how.centers ? t.mean(x, axes) : t.full(x.type, t.mean(x, axes).dims, 0);
  const variance = t.mean(t.pow(t.sub(x, mean), 2), axes);
  return [t.retype(y, scale.type), mean, t.div(1, t.sqrt(t.add(variance, how.epsilon)))];
}

function layerNormalization(node: Call, centers: boolean): Tensor[] {
  const x = node.tensor(0);
  const how = { axis: node.axis('axis', x.dims.length, -1), epsilon: node.float('epsilon', 1e-5), centers };
  const [y, ...statistics] = layerNorm(x, how, node.tensor(1), node.optional(2));
  return [y, ...statistics.slice(centers ? 0 : 1).map((z) => t.retype(z, node.type('stash_type', 'float32')))];
}

/** Normalises each group of channels of each sample. Scale and bias have `entries` entries, for as many groups. */
function groupNorm(node: Call, groups: Dim, entries: Dim): Tensor {
  const x = node.tensor(0);
  const [batch, channels, ...rest] = x.dims;
  const grouped = (y: Tensor, count: Dim): Tensor =>
    t.reshape(y, [batch, count, D.mul(t.divided(channels, count, 'the channels'), D.product(rest))]);
  const how = { axis: 2, epsilon: node.float('epsilon', 1e-5), centers: true };
  const y = grouped(standardize(grouped(x, groups), how), entries);
  const [scale, bias] = [1, 2].map((input) => t.byChannel(node.shaped(input, [entries]), y));
  return t.reshape(t.add(t.mul(y, scale), bias), x.dims);
}

function channelsOf(x: Tensor): Dim {
  t.check(Number(x.dims.length >= 2), `${D.describe(x.dims)} must have a batch and a channel axis`);
  return x.dims[1];
}

function meanVariance(x: Tensor, node: Call): Tensor {
  // Before opset 9 there are two flags in place of the axes.
  const usual = node.flag('across_channels') ? [0, 1, 2, 3] : [0, 2, 3];
  const given = node.ints('axes', usual).map((axis) => checkedAxis(axis, x.dims.length));
  const axes = given.length > 0 ? given : x.dims.map((_, axis) => axis);
  return onRows('MeanVarianceNormalization', node, x, axes, false);
}

export const standardizing: Family = {
  LayerNormalization: operator({ rows: R.layerNormalization, inputs: 3, roles: AFFINE_ROLES }, (node) =>
    layerNormalization(node, true),
  ),
  RMSNormalization: operator(
    { rows: R.layerNormalization, inputs: 2, roles: AFFINE_ROLES },
    (node) => layerNormalization(node, false)[0],
  ),
  // onnxruntime's forerunner of RMSNormalization, which it keeps in the default domain.
  SimplifiedLayerNormalization: operator({ rows: R.layerNormalization, inputs: Infinity }, (node) =>
    layerNormalization(node, false),
  ),
  InstanceNormalization: operator(
    { rows: R.byExample, inputs: 3 },
    unary((x, node) => groupNorm(node, channelsOf(x), channelsOf(x))),
  ),
  GroupNormalization: operator(
    { rows: R.byExample, inputs: 3 },
    unary((x, node) => {
      const groups = node.count('num_groups');
      return groupNorm(node, groups, node.opset < 21 ? groups : channelsOf(x));
    }),
  ),
  LpNormalization: operator(
    { rows: R.alongAxis(-1) },
    unary((x, node) => {
      const [p, axes] = [node.int('p', 2), [node.axis('axis', x.dims.length, -1)]];
      if (p !== 1 && p !== 2) throw new InputError(`p must be 1 or 2, not ${p}`);
      return onRows('LpNormalization', node, x, axes, false);
    }),
  ),
  MeanVarianceNormalization: operator({ rows: R.mixes }, unary(meanVariance)),
};
