import { expect, test } from 'vitest';
import { LARGE_GRAPHS } from '../../bench/large-graphs.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';

// Several times what overflows SystemDS's stack in one block. test/safety runs 100,000 on the bundled runtime.
const NODES = Number(process.env.TEST_NODES ?? 2000);

test.each(Object.entries(LARGE_GRAPHS))(`%s, of ${NODES} nodes`, async (_, { model, total }) => {
  const outputs = await runModel(model(NODES), { x: tensor('float64', [1, 1], [1]) });
  const cells = Object.values(outputs).flatMap((output) => [...((output as TensorValue).data as Float64Array)]);
  expect(cells.reduce((a, b) => a + b)).toBe(total(NODES));
});
