// Operators that go by the order of the cells.
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { jumps } from './operator.ts';
import type { Convert, Family } from './operator.ts';

function position(find: typeof t.argmax): Convert {
  return (node) => {
    const x = node.tensor(0);
    const axis = node.axis('axis', x.dims.length, 0);
    t.check(D.less(0, x.dims[axis]), `axis ${axis} has no entries to choose from`);
    const y = find(x, axis, node.flag('select_last_index'));
    return node.flag('keepdims', true) ? y : t.squeeze(y, [axis]);
  };
}

function hardmax(node: Call): Tensor {
  const x = node.tensor(0);
  if (t.sizeOf(x) === 0) return x;
  const axis = node.axis('axis', x.dims.length, node.opset < 13 ? 1 : -1);
  // Before opset 13 all the axes from `axis` on count as one.
  const lines = node.opset < 13 ? t.reshape(x, [...x.dims.slice(0, axis), D.product(x.dims.slice(axis))]) : x;
  const hot = t.oneHot(t.squeeze(t.argmax(lines, axis), [axis]), lines.dims[axis]);
  return t.cast(t.reshape(t.moveAxis(hot, lines.dims.length - 1, axis), x.dims), x.type);
}

function unique(node: Call): Tensor[] {
  const x = node.has('axis') ? node.data(0) : t.flatten(node.data(0));
  const axis = node.axis('axis', x.dims.length, 0);
  const [first, inverse, counts] = t.unique(x, axis, node.flag('sorted', true));
  return [t.take(x, axis, first), first, inverse, counts];
}

export const sorting: Family = {
  ArgMax: jumps({ rows: R.alongAxis(0) }, position(t.argmax)),
  ArgMin: jumps({ rows: R.alongAxis(0) }, position(t.argmin)),
  Hardmax: jumps({ rows: R.softmax }, hardmax),
  Unique: jumps({ rows: R.mixes }, unique),
  TopK: jumps({ rows: R.alongAxis(-1), inputs: 2 }, (node) => {
    const x = node.tensor(0);
    const k = node.opset < 10 ? node.int('k') : t.integer(node.tensor(1));
    return t.topK(x, node.axis('axis', x.dims.length, -1), k, node.flag('largest', true));
  }),
};
