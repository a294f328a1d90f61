import { InferenceSession, Tensor } from 'onnxruntime-node';
import { expect, test } from 'vitest';
import { float, graph, localFunction, model, node, ref, tensor } from '../models/builder.ts';

const x = new Tensor('float32', [-1, 2], [1, 2]);

test('onnxruntime runs a built model with a subgraph, a function and an operator of another domain', async () => {
  const branch = (op: string) => graph({ outputs: { r: 'float32[N,2]' }, nodes: [node(op, 'scaled', 'r')] });
  const session = await InferenceSession.create(
    model({
      opset: { '': 17, local: 1, 'ai.onnx.ml': 3 },
      inputs: { x: 'float32[N,2]' },
      outputs: ['y'],
      initializers: { yes: tensor('bool', [], [true]) },
      functions: [
        localFunction('local::Leak', {
          inputs: 'a',
          outputs: 'b',
          defaults: { slope: float(3) },
          nodes: [node('LeakyRelu', 'a', 'b', { alpha: ref('slope', 'FLOAT') })],
        }),
      ],
      nodes: [
        node('local::Leak', 'x', 'leaked'),
        node('ai.onnx.ml::Scaler', 'leaked', 'scaled', { offset: [0.5], scale: [1.5] }),
        node('If', 'yes', 'y', { then_branch: branch('Neg'), else_branch: branch('Abs') }),
      ],
    }),
  );
  expect([...(await session.run({ x })).y.data]).toEqual([-(-3 - 0.5) * 1.5, -(2 - 0.5) * 1.5]);
});
