import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { flipped } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { AFFINE_ROLES, operator } from './operator.ts';
import type { Family } from './operator.ts';
import { templateOf } from './templated.ts';
import { spatialDims, windowsOf } from './window-attributes.ts';

export function groupsOf(node: Call): number {
  const groups = node.int('group', 1);
  if (groups < 1) throw new InputError('group must be at least 1');
  return groups;
}

/** The convolution that a node's attributes describe. */
export function convolve(node: Call, x: Tensor, filters: Tensor, bias?: Tensor): Tensor {
  const windows = windowsOf(node, spatialDims(x), spatialDims(filters));
  return t.convolve(x, filters, windows, groupsOf(node), bias, templateOf(node, 'Conv', [x, filters, bias]));
}

const convDerivative: Derivative = ({ node, input, x, g }) => {
  const [images, filters, groups] = [node.tensor(0), node.tensor(1), groupsOf(node)];
  const [[batch, channels], size] = [images.dims, spatialDims(images)];
  const [count, places] = [filters.dims[0], D.product(spatialDims(g))];
  if (input === 2) return t.reshape(t.sum(t.reshape(g, [batch, count, places]), [0, 2]), x.dims);
  const windows = windowsOf(node, size, spatialDims(filters));
  const [each, taps] = [D.floorDiv(count, groups), D.product(filters.dims.slice(1))];
  const byGroup = t.reshape(g, [batch, groups, each, places]);
  if (input === 0) {
    return t.addWindows(t.matmul(flipped(t.reshape(filters, [groups, each, taps])), byGroup), channels, size, windows);
  }
  const padded = t.pad(t.reshape(images, [batch, channels, D.product(size)]), 2, 0, 1);
  const patches = t.reshape(t.take(padded, 2, t.windowPlaces(size, windows)), [batch, groups, taps, places]);
  return t.reshape(t.sum(t.matmul(byGroup, flipped(patches)), [0]), x.dims);
};

export const convolution: Family = {
  Conv: operator({ rows: R.byExample, inputs: 3, roles: AFFINE_ROLES, derivative: convDerivative }, (node) =>
    convolve(node, node.tensor(0), node.tensor(1), node.optional(2)),
  ),
};
