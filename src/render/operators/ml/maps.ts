import { InputError } from '../../../errors.ts';
import { tensorOf } from '../../../onnx/tensor-data.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { stringsOf } from '../../value.ts';
import type { Value } from '../../value.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { castText } from '../text/numerals.ts';
import { translate } from './categories.ts';
import { samplesOf } from './scores.ts';

function zipMap(node: Call): Value {
  const words = node.attribute('classlabels_strings', 'strings', []);
  const labels = words.length > 0 ? words : node.ints('classlabels_int64s');
  if (labels.some((label) => typeof label === 'number' && !Number.isSafeInteger(label)))
    throw new InputError("a label is beyond 2^53, and DML's doubles cannot hold it");
  const keys = tensorOf(words.length > 0 ? 'string' : 'int64', [labels.length], labels);
  const values = samplesOf(node.tensor(0));
  t.check(D.equal(values.dims[1], labels.length), `it has ${labels.length} labels for ${D.describe(values.dims)}`);
  return { kind: 'records', keys, values };
}

function dictVectorizer(node: Call): Tensor {
  const { keys, values } = node.ofKind(0, 'map');
  const nothing = values.type === 'string' ? stringsOf([], ['']) : t.constant(values.type, [], [0]);
  return t.unsqueeze(translate(node.vector('string_vocabulary', 'int64_vocabulary'), keys, values, nothing), 0);
}

const CAST_TARGETS = { TO_FLOAT: 'float32', TO_STRING: 'string', TO_INT64: 'int64' } as const;

function castMap(node: Call): Tensor {
  const { keys, values: given } = node.ofKind(0, 'map');
  if (keys.type === 'string') throw new InputError('the keys must be integers');
  const type = CAST_TARGETS[node.choice('cast_to', ['TO_FLOAT', 'TO_STRING', 'TO_INT64'], 'TO_FLOAT')];
  const values = castText(given, type);
  if (node.choice('map_form', ['DENSE', 'SPARSE'], 'DENSE') === 'DENSE')
    return t.unsqueeze(t.take(values, 0, t.sort(keys, 0)[1]), 0);
  // onnxruntime spells a missing number so.
  const zero = type === 'string' ? stringsOf([], ['0.f']) : t.constant(type, [], [0]);
  return t.unsqueeze(translate(t.range(D.asSize(Math.max(node.int('max_map', 1), 0))), keys, values, zero), 0);
}

export const maps: Family = {
  CastMap: operator({ rows: R.mixes }, castMap),
  DictVectorizer: operator({ rows: R.mixes }, dictVectorizer),
  ZipMap: operator({ rows: R.byExample }, zipMap),
};
