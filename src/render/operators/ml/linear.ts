import { InputError } from '../../../errors.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { dotProducts, forBothClasses, labelled, labelsOf, samplesOf, transformed, transformOf } from './scores.ts';

function linearScores(node: Call, count: number): Tensor {
  const products = dotProducts(samplesOf(node.tensor(0)), node.vector('coefficients'), count);
  const intercepts = node.optionalVector('intercepts');
  return intercepts?.dims[0] === count ? t.add(products, intercepts) : products;
}

function linearClassifier(node: Call): Tensor[] {
  const labels = labelsOf(node);
  const count = Number((node.optionalVector('intercepts') ?? labels).dims[0]);
  const [scores, transform] = [linearScores(node, count), transformOf(node)];
  if (count > 1) {
    if (Number(labels.dims[0]) < count) throw new InputError(`it has ${count} intercepts, but fewer labels`);
    return [labelled(labels, t.argmax(scores, 1)), transformed(scores, transform)];
  }
  if (labels.dims[0] !== 2) throw new InputError('with one intercept it must have two labels');
  return [labelled(labels, t.greater(scores, 0)), forBothClasses(scores, 'probability', transform)];
}

export const linearModels: Family = {
  LinearClassifier: operator({ rows: R.byExample, kind: 'classifier' }, linearClassifier),
  LinearRegressor: operator({ rows: R.byExample }, (node) =>
    transformed(linearScores(node, node.int('targets', 1)), transformOf(node)),
  ),
};
