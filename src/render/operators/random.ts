import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { branch } from '../flow/branch.ts';
import { dml, literal } from '../script/code.ts';
import { defineAfresh } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import type { Family } from './operator.ts';

/** Uniform numbers in [0, 1) or standard normal ones. With a seed they are the same at each call. */
function draw(pdf: 'uniform' | 'normal', dims: readonly Dim[], seed: number | undefined): Tensor {
  if (D.product(dims) === 0) return t.full('float64', dims, 0);
  const [rows, cols] = [dims[0] ?? 1, D.product(dims.slice(1))];
  // DML takes -1 for "no seed".
  const start = seed === undefined ? -1 : Math.abs(seed) % 2 ** 31;
  const cells = defineAfresh(
    'matrix',
    dml`rand(rows=${rows}, cols=${cols}, pdf=${literal(`"${pdf}"`)}, seed=${start})`,
  );
  return t.fromMatrix('float64', dims, cells, 1);
}

function dropout(node: Call): readonly Value[] {
  const x = node.tensor(0);
  const mode = node.optional(2);
  const isTraining = node.opset < 7 ? Number(!node.flag('is_test')) : mode ? t.integer(mode) : 0;
  const withMask = (y: Tensor, mask: Tensor): Tensor[] =>
    node.wants(1) ? [y, node.opset < 10 ? t.cast(mask, x.type) : mask] : [y];
  const train = (): Tensor[] => {
    const ratio = t.reshape(node.optional(1) ?? t.scalarOf(node.float('ratio', 0.5), 'float64'), []);
    const kept = t.greaterOrEqual(draw('uniform', x.dims, node.has('seed') ? node.int('seed') : undefined), ratio);
    return withMask(t.div(t.mul(x, kept), t.sub(1, ratio)), kept);
  };
  return branch(isTraining, { write: train }, { write: () => withMask(x, t.full('bool', x.dims, 1)) });
}

export const random: Family = {
  Dropout: dropout,
};
