// The operators that prepare numeric features.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { carries, jumps, operator, unary } from '../operator.ts';
import type { Family } from '../operator.ts';
import { samplesOf } from './scores.ts';

function scale(x: Tensor, node: Call): Tensor {
  const rounded = (y: Tensor): Tensor => (node.precise ? t.settle(y) : y);
  const [offset, factor] = [node.optionalVector('offset') ?? 0, node.optionalVector('scale') ?? 1];
  const centred = t.sub(t.isFloat(x.type) ? x : rounded(t.cast(x, 'float32')), offset);
  return t.retype(t.mul(rounded(centred), factor), 'float32');
}

function impute(x: Tensor, node: Call): Tensor {
  const isFloat = t.isFloat(x.type);
  const values = t.retype(node.vector(isFloat ? 'imputed_value_floats' : 'imputed_value_int64s'), x.type);
  const replaced = isFloat ? node.float('replaced_value_float', 0) : node.int('replaced_value_int64', 0);
  const fits = !D.differ(values.dims[0], x.dims.at(-1) ?? 1);
  return t.where(
    Number.isNaN(replaced) ? t.isNaN(x) : t.equalValues(x, { ...t.full(x.type, [], replaced), exact: true }),
    fits ? values : t.slice(values, 0, 0, 1),
    x,
  );
}

/** MAX divides by the largest value and not by the largest magnitude, as in onnxruntime. */
function normalize(input: Tensor, node: Call): Tensor {
  const x = t.retype(samplesOf(input), 'float32');
  const norm = {
    MAX: () => t.max(x, [1]),
    L1: () => t.sum(t.abs(x), [1]),
    L2: () => t.sqrt(t.sum(t.mul(x, x), [1])),
  }[node.choice('norm', ['MAX', 'L1', 'L2'], 'MAX')]();
  return t.reshape(t.div(x, t.add(norm, t.equal(norm, 0))), input.dims);
}

/** Each input is cut, or filled with zeros, to its stated width. */
function joinFeatures(node: Call): Tensor {
  const widths = node.ints('inputdimensions');
  if (widths.length !== node.inputs.length || widths.some((width) => width < 0))
    throw new InputError('inputdimensions must give a width for each input');
  const parts = node.each((input) => {
    const x = t.cast(samplesOf(node.tensor(input)), 'float32');
    const kept = D.min(x.dims[1], widths[input]);
    const filled = t.pad(t.slice(x, 1, 0, kept), 1, 0, D.asSize(D.sub(widths[input], kept)));
    return t.reshape(filled, [x.dims[0], widths[input]]);
  });
  return t.concat(parts, 1);
}

export const features: Family = {
  ArrayFeatureExtractor: carries({ rows: R.featureExtraction, inputs: 2 }, (node) => {
    const x = node.data(0);
    const rows = x.dims.length > 1 ? x : samplesOf(x);
    return t.take(rows, rows.dims.length - 1, t.flatten(node.tensor(1)));
  }),
  Binarizer: jumps(
    { rows: R.alongNoAxis },
    unary((x, node) => t.cast(t.greater(x, node.float('threshold', 0)), x.type)),
  ),
  FeatureVectorizer: carries({ rows: R.sideBySide, inputs: Infinity }, joinFeatures),
  Imputer: operator(
    {
      rows: R.byExample,
      rounding: (node) => (Number.isNaN(node.attributes.get('replaced_value_float')?.value) ? 'carries' : 'jumps'),
    },
    unary(impute),
  ),
  Normalizer: operator({ rows: R.byExample }, unary(normalize)),
  Scaler: carries({ rows: R.byExample }, unary(scale)),
};
