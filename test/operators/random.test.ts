// Each check allows five standard errors, and each draw that it judges is seeded.
import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { float, graph, model, node, tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { modelOf, type Case } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

const N = 10_000;
const seed = float(3);
const zeros = tensor('float64', [N / 4, 2, 2], () => 0);
const cellsOf = (value: unknown) => Array.from((value as TensorValue).data as Float64Array, Number);

async function run(operator: string, inputs: Case['inputs'], attributes: Case['attributes'], outputs = 1) {
  const results = await runModel(...modelOf({ operator, inputs, attributes, outputs }, () => 'symbolic'));
  return Object.values(results) as TensorValue[];
}

function expectShare(cells: number[], holds: (value: number) => boolean, chance: number) {
  const share = cells.filter(holds).length / cells.length;
  expect(Math.abs(share - chance)).toBeLessThanOrEqual(5 * Math.sqrt((chance * (1 - chance)) / cells.length));
}

const UNIFORM = { low: float(-2), high: float(6) };
const NORMAL = { mean: float(10), scale: float(2) };
const uniformShares = { '-2': 0, 0: 0.25, 4: 0.75, 6.001: 1 };
const normalShares = { 6: 0.02275, 8: 0.15866, 10: 0.5, 13: 0.93319 };

test.each([
  ['RandomUniform', [], { ...UNIFORM, shape: zeros.dims }, 'float32', uniformShares],
  ['RandomUniformLike', [zeros], UNIFORM, 'float64', uniformShares],
  ['RandomNormal', [], { ...NORMAL, shape: zeros.dims, dtype: 11 }, 'float64', normalShares],
  ['RandomNormalLike', [zeros], { ...NORMAL, dtype: 1 }, 'float32', normalShares],
])('%s follows its distribution', async (operator, inputs, attributes, type, shares) => {
  const [y] = await run(operator, inputs, { ...attributes, seed });
  expect(y).toMatchObject({ type, dims: zeros.dims });
  for (const [bound, chance] of Object.entries(shares))
    expectShare(cellsOf(y), (value) => value < Number(bound), chance);
});

test('Bernoulli gives 1 with the chance in each cell', async () => {
  const chances = [0, 0.1, 0.7, 1];
  const [y] = await run('Bernoulli', [tensor('float32', [N, 4], (i) => chances[i % 4])], { seed, dtype: 9 });
  expect(y).toMatchObject({ type: 'bool', dims: [N, 4] });
  chances.forEach((chance, j) =>
    expectShare(
      cellsOf(y).filter((_, i) => i % 4 === j),
      Boolean,
      chance,
    ),
  );
});

test('Multinomial draws each class by the softmax of its row', async () => {
  const chances = [
    [0.2, 0, 0.5, 0.3],
    [0, 0.9, 0.1, 0],
  ];
  const logits = tensor(
    'float64',
    [2, 4],
    chances.flat().map((chance) => Math.log(chance) + 1000),
  );
  const [y] = await run('Multinomial', [logits], { seed, sample_size: N });
  expect(y).toMatchObject({ type: 'int32', dims: [2, N] });
  for (const [i, row] of chances.entries()) {
    row.forEach((chance, j) => expectShare(cellsOf(y).slice(i * N, (i + 1) * N), (value) => value === j, chance));
  }
});

test('Dropout in training drops its ratio of the cells and scales the rest', async () => {
  const inputs = [tensor('float32', [N], () => 3), tensor('float32', [], [0.25]), tensor('bool', [], [1])];
  const [y, mask] = (await run('Dropout', inputs, { seed: 3 }, 2)).map(cellsOf);
  expectShare(mask, Boolean, 0.75);
  expect(y).toEqual(mask.map((kept) => kept * 4));
});

test('a seed repeats its numbers, and another seed or none does not', async () => {
  const seeds = [0.25, 0.25, 0.5, undefined, undefined];
  const outputs = seeds.map((_, i) => `y${i}`);
  const nodes = seeds.map((value, i) => node('RandomNormal', [], outputs[i], { shape: [8], seed: value }));
  const draws = Object.values(await runModel(model({ outputs, nodes }))).map((y) => cellsOf(y).join());
  expect(draws.map((cells) => draws.indexOf(cells))).toEqual([0, 0, 2, 3, 4]);
});

test('each turn of a loop draws other numbers from one seed', async () => {
  const body = graph({
    inputs: { turn: 'int64[]', going: 'bool[]' },
    outputs: ['still', 'drawn'],
    nodes: [node('Identity', 'going', 'still'), node('RandomUniform', [], 'drawn', { shape: [4], seed })],
  });
  const bytes = model({
    initializers: { turns: int64(5) },
    outputs: ['y'],
    nodes: [node('Loop', ['turns', ''], 'y', { body })],
  });
  const { y } = await runModel(bytes);
  expect(new Set(cellsOf(y)).size).toBe(20);
  expect((await runModel(bytes)).y).toEqual(y);
});
