import { InputError } from '../../errors.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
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

export const convolution: Family = {
  Conv: (node) => convolve(node, node.tensor(0), node.tensor(1), node.optional(2)),
};
