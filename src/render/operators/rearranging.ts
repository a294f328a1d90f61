// Operators that move cells by a fixed pattern.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { carries } from './operator.ts';
import type { Family } from './operator.ts';
import { zeroLike } from './padding.ts';

function imageAndBlock(node: Call): [Tensor, number] {
  const [x, block] = [node.data(0), node.int('blocksize')];
  if (x.dims.length !== 4) throw new ShapeError(`the input must have 4 axes, but its shape is ${D.describe(x.dims)}`);
  if (block < 1) throw new InputError(`blocksize must be positive, but is ${block}`);
  return [x, block];
}

function divided(length: Dim, by: number, what: string): Dim {
  const quotient = D.floorDiv(length, by);
  t.check(D.equal(D.mul(quotient, by), length), `the ${what} must be a multiple of ${by}`);
  return quotient;
}

function depthToSpace(node: Call): Tensor {
  const [x, b] = imageAndBlock(node);
  const [n, channels, h, w] = x.dims;
  const c = divided(channels, b * b, 'number of channels');
  const moved =
    node.choice('mode', ['DCR', 'CRD'], 'DCR') === 'DCR'
      ? t.transpose(t.reshape(x, [n, b, b, c, h, w]), [0, 3, 4, 1, 5, 2])
      : t.transpose(t.reshape(x, [n, c, b, b, h, w]), [0, 1, 4, 2, 5, 3]);
  return t.reshape(moved, [n, c, D.mul(h, b), D.mul(w, b)]);
}

function spaceToDepth(node: Call): Tensor {
  const [x, b] = imageAndBlock(node);
  const [n, c] = x.dims;
  const [h, w] = [divided(x.dims[2], b, 'height'), divided(x.dims[3], b, 'width')];
  return t.reshape(t.transpose(t.reshape(x, [n, c, h, b, w, b]), [0, 3, 5, 1, 2, 4]), [n, D.mul(c, b * b), h, w]);
}

function reverseSequence(node: Call): Tensor {
  const x = node.data(0);
  const [batchAxis, timeAxis] = [node.int('batch_axis', 1), node.int('time_axis', 0)];
  if (batchAxis + timeAxis !== 1 || batchAxis * timeAxis !== 0) {
    throw new InputError('one of batch_axis and time_axis must be 0, and the other 1');
  }
  if (x.dims.length < 2) throw new ShapeError(`the input needs 2 axes or more, but its shape is ${D.describe(x.dims)}`);
  const [given, steps] = [node.tensor(1, 1), x.dims[timeAxis]];
  t.check(D.equal(given.dims[0], x.dims[batchAxis]), 'there must be one length for each sequence');
  const lengths = t.unsqueeze(t.reshape(given, [x.dims[batchAxis]]), timeAxis);
  t.checkUpTo(lengths, steps, 'a length must be from 0 to the number of steps');
  const time = t.unsqueeze(t.range(steps), batchAxis);
  const source = t.where(t.less(time, lengths), t.sub(t.sub(lengths, 1), time), time);
  const grid = x.dims.slice(0, 2);
  return t.take(t.reshape(x, [D.product(grid), ...x.dims.slice(2)]), 0, t.placesAlong(grid, timeAxis, source));
}

function trilu(node: Call): Tensor {
  const x = node.data(0);
  if (x.dims.length < 2) throw new ShapeError(`the input needs 2 axes or more, but its shape is ${D.describe(x.dims)}`);
  const [rows, cols] = x.dims.slice(-2).map(t.range);
  const diagonal = t.unsqueeze(t.add(rows, t.reshape(node.optional(1) ?? t.scalarOf(0), [])), 1);
  return t.where((node.flag('upper', true) ? t.lessOrEqual : t.greaterOrEqual)(diagonal, cols), x, zeroLike(x));
}

const bySequence: R.Rule = (node, operands, result) =>
  R.batched([R.attributeOf(node, 'batch_axis', 1), 0])(node, operands, result);

export const rearranging: Family = {
  DepthToSpace: carries({ rows: R.byExample }, depthToSpace),
  SpaceToDepth: carries({ rows: R.byExample }, spaceToDepth),
  ReverseSequence: carries({ rows: bySequence, inputs: 2 }, reverseSequence),
  Trilu: carries({ rows: R.byMatrix, inputs: 2 }, trilu),
};
