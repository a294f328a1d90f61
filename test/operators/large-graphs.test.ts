import { expect, test } from 'vitest';
import { LARGE_GRAPHS } from '../../bench/large-graphs.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { graph, model, node, tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';

// Several times what overflows SystemDS's stack in one block. test/safety runs 100,000 on the bundled runtime.
const NODES = Number(process.env.TEST_NODES ?? 2000);

test.each(Object.entries(LARGE_GRAPHS))(`%s, of ${NODES} nodes`, async (_, large) => {
  const outputs = await runModel(large.model(NODES), { x: tensor('float64', [1, 1], [1]) });
  const cells = Object.values(outputs).flatMap((output) => [...((output as TensorValue).data as Float64Array)]);
  expect(cells.reduce((a, b) => a + b)).toBe(large.total(NODES));
});

test.each(['fan into Sum', 'fan into Concat'])(
  'a long %s keeps few values alive, and so is split into parts',
  (name) => {
    const { script } = rendered(LARGE_GRAPHS[name].model(12_000));
    expect(script.slice(script.indexOf('gen_large = ')).match(/ = /g)!.length).toBeLessThan(50);
  },
);

test.each([600, 2100])(
  '%d weights are each read where first used, also by a branch, a loop or an output',
  async (count) => {
    const names = Array.from({ length: count }, (_, i) => `w${i}`);
    const filled = (value: number) => tensor('float32', [1, 40], (i) => value + i);
    const adding = (from: string, weight: string, to: string) => [node('Add', [from, weight], to)];
    const arm = (weight: string) => graph({ outputs: ['r'], nodes: adding(`v${count}`, weight, 'r') });
    const body = graph({ inputs: ['i', 'go', 's'], outputs: ['go', 't'], nodes: adding('s', 'turn', 't') });
    const bytes = model({
      inputs: { v0: 'float32[N,40]', test: 'bool[]', turns: 'int64[]' },
      outputs: ['y', 'last'],
      initializers: Object.fromEntries([...names, 'yes', 'no', 'turn', 'last'].map((name, i) => [name, filled(i)])),
      nodes: [
        ...names.flatMap((name, i) => adding(`v${i}`, name, `v${i + 1}`)),
        node('If', 'test', 'chosen', { then_branch: arm('yes'), else_branch: arm('no') }),
        node('Loop', ['turns', '', 'chosen'], 'y', { body }),
      ],
    });
    const { script } = rendered(bytes);
    expect(script.indexOf('/w599"')).toBeGreaterThan(script.indexOf('v598 = '));
    expect(script.includes('part_2 = function(')).toBe(count > 2000);
    const inputs = { v0: filled(0), test: tensor('bool', [], [1]), turns: tensor('int64', [], [2]) };
    const added = (count * (count - 1)) / 2 + count + 2 * (count + 2);
    expect(await runModel(bytes, inputs)).toEqual({
      y: tensor('float32', [1, 40], (i) => added + (count + 4) * i),
      last: filled(count + 3),
    });
  },
);
