import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { constantOf, stringsOf } from '../value.ts';
import type { Call } from './call.ts';
import { jumps, operator } from './operator.ts';
import type { Family } from './operator.ts';
import { shapeInput } from './shapes.ts';

const vector = (type: Tensor['type'], cells: readonly number[]): Tensor => t.constant(type, [cells.length], cells);

/** Constant takes its value from one of these attributes. */
const SOURCES: Readonly<Record<string, (node: Call, name: string) => Tensor>> = {
  value: (node, name) => constantOf(node.attribute(name, 'tensor')),
  sparse_value: (node, name) => constantOf(node.attribute(name, 'tensor')),
  value_float: (node, name) => t.constant('float32', [], [node.attribute(name, 'float')]),
  value_floats: (node, name) => vector('float32', node.attribute(name, 'floats')),
  value_int: (node, name) => t.constant('int64', [], [node.int(name)]),
  value_ints: (node, name) => vector('int64', node.ints(name)),
  value_string: (node, name) => stringsOf([], [node.attribute(name, 'string')]),
  value_strings: (node, name) => stringsOf([node.attribute(name, 'strings').length], node.attribute(name, 'strings')),
};

export const constants: Family = {
  Constant: operator({ rows: R.mixes, inputs: 0 }, (node) => {
    const name = Object.keys(SOURCES).find((key) => node.has(key));
    if (name === undefined) throw new InputError('it has no value');
    return SOURCES[name](node, name);
  }),
  ConstantOfShape: operator({ rows: R.mixes, kind: 'repeat' }, (node) => {
    const value = node.has('value') ? constantOf(node.attribute('value', 'tensor')) : t.scalarOf(0, 'float32');
    return t.expand(t.reshape(value, []), shapeInput(node.tensor(0)));
  }),
  Range: jumps({ rows: R.mixes, inputs: 3 }, (node) => {
    const [start, limit, delta] = [0, 1, 2].map((input) => t.reshape(node.tensor(input), []));
    const count = t.isFloat(start.type)
      ? t.integer(t.retype(t.ceil(t.div(t.settle(t.sub(limit, start)), delta)), 'int64'))
      : D.ceilDiv(D.sub(t.integer(limit), t.integer(start)), t.integer(delta));
    if (D.isKnown(count) && !Number.isFinite(count)) throw new InputError('the range has no end');
    return t.add(t.mul(t.retype(t.range(D.asSize(D.max(count, 0))), start.type), delta), start);
  }),
  EyeLike: operator({ rows: R.mixes }, (node) => {
    const x = node.tensor(0, 2);
    const rows = t.unsqueeze(t.add(t.range(x.dims[0]), node.int('k', 0)), 1);
    return t.cast(t.equal(rows, t.range(x.dims[1])), node.type('dtype', x.type));
  }),
};
