// Converted scripts as a user's own DML calls them.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { convert } from '../../src/api/index.ts';
import { openEngine } from '../../src/engines/index.ts';
import { portablePath } from '../../src/paths.ts';
import { graph, model, node, tensor, type ModelSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { int64, vector } from '../models/values.ts';
import { printedBy } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const engine = await openEngine({ engine: process.env.TEST_ENGINE === 'systemds' ? 'systemds' : 'bundled' });
afterAll(() => engine.close());

/** Converts a model, and gives the line that sources it. */
async function sourced(name: string, spec: ModelSpec) {
  const output = file(`${name}.dml`);
  await convert(file(`${name}.onnx`, model({ name: 'main_graph', ...spec })), { output });
  return `source("${portablePath(output)}") as ${name}\n`;
}

const printed = (script: string, nvargs = {}) => printedBy(engine, file('caller.dml', script), { nvargs });

/** Looks up rows of a table whose row i is all `first` + i. */
const embedding = (first: number, rows = 10): ModelSpec => ({
  inputs: { ids: 'int64[batch,length]' },
  outputs: ['y'],
  initializers: { table: tensor('float32', [rows, 4], (i) => first + (i >> 2)) },
  nodes: [node('Gather', ['table', 'ids'], 'y')],
});

test.each(['for (step in 1:3) {', 'step = 0\nwhile (step < 3) {\nstep = step + 1'])(
  'a function takes other sizes in each turn of %j',
  async (head) => {
    const script = `${await sourced('decoder', embedding(0))}
      ids = matrix("1 2 3 4 5", rows=1, cols=5)
      ${head}
        y = decoder::gen_main_graph(ids)
        print(nrow(y) + " " + ncol(y) + " " + sum(y))
        ids = rbind(y[, 1], y[, 2] + 1)
      }`;
    expect(await printed(script)).toEqual(['1 20 60.0', '2 4 12.0', '4 4 32.0']);
  },
);

test("a Loop's state takes other sizes in each turn", async () => {
  const nodes = [
    node('Identity', 'go', 'again'),
    node('Gather', ['table', 'ids'], 'found'),
    node('Concat', ['ids', 'found'], 'next', { axis: 0 }),
  ];
  const body = graph({ inputs: { i: 'int64[]', go: 'bool[]', ids: 'int64[?]' }, outputs: ['again', 'next'], nodes });
  const initializers = { count: int64(3), table: tensor('int64', [40], (i) => (i + 1) % 40) };
  const main = [node('Loop', ['count', '', 'x'], 'y', { body })];
  const bytes = model({ inputs: { x: 'int64[2]' }, outputs: ['y'], initializers, nodes: main });
  await expectSameAsOnnxruntime(bytes, { x: vector([3, 7], 'int64') });
});

test("another model's weights are an error that names the weight", async () => {
  const [source] = [await sourced('small', embedding(0)), await sourced('large', embedding(0, 20))];
  const script = `${source}y = small::gen_main_graph(matrix(1, rows=1, cols=1))\nprint(sum(y))`;
  await expect(printed(script, { small_weights: portablePath(file('large.weights')) })).rejects.toThrow(
    /large\.weights\/table\b.*\b20\b.*\b10\b/,
  );
});

test('two exports of one name each have an argument for their weights, and the shared one still works', async () => {
  const calls = ['first', 'second'].map(
    (name) => `y = ${name}::gen_main_graph(matrix(0, rows=1, cols=1))\nprint(max(y))`,
  );
  const script = (await sourced('first', embedding(1))) + (await sourced('second', embedding(2))) + calls.join('\n');
  const moved = portablePath(path.join(file('moved'), 'weights'));
  fs.cpSync(file('second.weights'), moved, { recursive: true });
  fs.rmSync(file('second.weights'), { recursive: true });
  expect(await printed(script, { second_weights: moved })).toEqual(['1.0', '2.0']);
  expect(await printed(script, { main_graph_weights: moved })).toEqual(['2.0', '2.0']);
});
