import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf } from '../models/random-cases.ts';

for (const operator of ['NegativeLogLikelihoodLoss', 'SoftmaxCrossEntropyLoss']) {
  agreesWithOnnxruntime(operator, (draw) => {
    const dims = draw.dims(2, 4);
    const ignored = draw.maybe(() => draw.pick([-100, 0, 7]));
    const label = () => (ignored !== undefined && draw.int(0, 3) === 0 ? ignored : draw.int(0, dims[1] - 1));
    const inputs = [
      draw.tensor(dims),
      tensor('int64', dims.toSpliced(1, 1), label),
      draw.maybe(() => tensor('float32', [dims[1]], () => draw.int(1, 8) / 4)),
    ];
    const attributes = { ignore_index: ignored, reduction: draw.pick(['none', 'sum', 'mean']) };
    return { inputs: inputs.filter(Boolean), attributes, opset: 13, outputs: operator.startsWith('Softmax') ? 2 : 1 };
  });
}

const loss = async (scores, labels: number[], attributes = {}) => {
  const inputs = [scores, tensor('int32', [labels.length], labels)];
  return outputOf({ operator: 'NegativeLogLikelihoodLoss', inputs, attributes }, 'symbolic');
};

test('infinite scores count only where a label chooses them', async () => {
  const scores = tensor('float32', [2, 2], [-Infinity, -3, -Infinity, NaN]);
  expect(await loss(scores, [1, -1], { ignore_index: -1 })).toEqual(tensor('float32', [], [3]));
});

test('the losses of no samples add up to 0', async () => {
  expect(await loss(tensor('float32', [0, 2], []), [], { reduction: 'sum' })).toEqual(tensor('float32', [], [0]));
});

test('a label that is no class is an error', async () => {
  await expect(loss(tensor('float32', [1, 2], [-1, -2]), [2])).rejects.toThrow(/out of range/);
});
