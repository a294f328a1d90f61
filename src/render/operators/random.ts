import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { branch } from '../flow/branch.ts';
import * as R from '../rows.ts';
import { dml, literal } from '../script/code.ts';
import type { Operand } from '../script/code.ts';
import { defineAfresh, openTurns } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import { always, operator } from './operator.ts';
import type { Family } from './operator.ts';

/** DML takes -1 for "no seed". Inside a loop the seed moves on with each turn, so that the turns draw other numbers. */
function seedOf(seed: number | undefined): Operand {
  if (seed === undefined) return -1;
  const start = Math.abs(seed) % 2 ** 31;
  return openTurns().reduce<Operand>((sum, turn) => dml`(${sum} * 48271 + ${turn}) %% 2147483647`, start);
}

/** Uniform numbers in [0, 1) or standard normal ones. With a seed they are the same at each call. */
function draw(pdf: 'uniform' | 'normal', dims: readonly Dim[], seed: number | undefined): Tensor {
  if (D.product(dims) === 0) return t.full('float64', dims, 0);
  const [rows, cols] = [dims[0] ?? 1, D.product(dims.slice(1))];
  const cells = defineAfresh(
    'matrix',
    dml`rand(rows=${rows}, cols=${cols}, pdf=${literal(`"${pdf}"`)}, seed=${seedOf(seed)})`,
  );
  return t.fromMatrix('float64', dims, cells, 1);
}

/** As `draw`, for the operators whose seed is a float. Its bits make the integer, since 0.1 and 0.2 are two seeds. */
function drawFor(node: Call, pdf: 'uniform' | 'normal', dims: readonly Dim[]): Tensor {
  const seed = node.has('seed') ? node.attribute('seed', 'float') : undefined;
  const isWhole = seed === undefined || (Number.isInteger(seed) && seed >= 0 && seed < 2 ** 31);
  return draw(pdf, dims, isWhole ? seed : new Int32Array(Float32Array.of(seed).buffer)[0]);
}

/** Numbers of the shape and type that the attributes name, or else of the input's. */
function sample(node: Call, pdf: 'uniform' | 'normal', like?: Tensor): Tensor {
  const dims = like?.dims ?? node.ints('shape');
  const type = node.type('dtype', like?.type ?? 'float32');
  if (dims.some((dim) => D.less(dim, 0) === 1)) throw new InputError(`${D.describe(dims)} is no shape`);
  if (!t.isFloat(type)) throw new InputError(`it cannot draw values of type ${type}; set dtype to a float type`);
  const offset = node.float(pdf === 'uniform' ? 'low' : 'mean', 0);
  const scale = pdf === 'uniform' ? node.float('high', 1) - offset : node.float('scale', 1);
  return t.retype(t.add(t.mul(drawFor(node, pdf, dims), scale), offset), type);
}

function bernoulli(node: Call): Tensor {
  const chances = node.tensor(0);
  return t.cast(t.less(drawFor(node, 'uniform', chances.dims), chances), node.type('dtype', chances.type));
}

/** A draw up to the total weight passes as many running sums as the number of its class. */
function multinomial(node: Call): Tensor {
  const logits = t.retype(node.tensor(0, 2), 'float64');
  const [batch, classes] = logits.dims;
  const count = node.int('sample_size', 1);
  if (count < 0) throw new InputError(`sample_size cannot be negative, but is ${count}`);
  t.check(D.less(0, classes), 'there are no classes to draw from');
  const sums = t.cumsum(t.exp(t.sub(logits, t.max(logits, [1]))), 1);
  const drawn = t.mul(drawFor(node, 'uniform', [batch, count]), t.max(sums, [1]));
  const passed = t.lessOrEqual(t.unsqueeze(sums, 1), t.unsqueeze(drawn, 2));
  return t.squeeze(t.sum(t.retype(passed, node.type('dtype', 'int32')), [2]), [2]);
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
  RandomUniform: operator({ rows: R.mixes, inputs: 0, random: always }, (node) => sample(node, 'uniform')),
  RandomUniformLike: operator({ rows: R.mixes, random: always }, (node) => sample(node, 'uniform', node.data(0))),
  RandomNormal: operator({ rows: R.mixes, inputs: 0, random: always }, (node) => sample(node, 'normal')),
  RandomNormalLike: operator({ rows: R.mixes, random: always }, (node) => sample(node, 'normal', node.data(0))),
  Bernoulli: operator({ rows: R.mixes, random: always }, bernoulli),
  Multinomial: operator({ rows: R.mixes, random: always }, multinomial),
  Dropout: operator({ rows: R.dropout, inputs: 3, random: ({ opset }, isSet) => opset < 7 || isSet(2) }, dropout),
};
