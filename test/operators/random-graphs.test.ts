// Whole graphs, drawn node by node. They show what single operators cannot: one's layout and symbols meeting the next, and
// what an engine makes of the two together. TEST_CASES sets how many there are, and FUZZ_SEED the seed of the first.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { EMPTY_FORM } from '../models/empty-batch.ts';
import { Draw } from '../models/random-cases.ts';
import { RandomGraph, type Input } from '../models/random-graph.ts';
import { STEPS } from '../models/random-steps.ts';
import { times } from '../models/values.ts';

const count = Number(process.env.TEST_CASES ?? (process.env.TEST_ENGINE === 'systemds' ? 120 : 300));
const firstSeed = Number(process.env.FUZZ_SEED ?? 1);

/** Three sets of inputs: the symbols are 2 to 4 in the first, may be 1 in the second, and may be 0 in the third. */
function drawInputs(draw: Draw): Record<string, Input> {
  const sizes = [2, 1, 0].map((least) => ({ N: draw.int(least, least + 2), M: draw.int(least, least + 2) }));
  const shape = times(draw.int(1, 3), () => draw.pick(['N', 'M', 'N', 1, 2, 3]));
  const input = (type: Input['type'], dims: typeof shape): Input => {
    const special = draw.pick([[], [NaN], [Infinity, -Infinity], [NaN, Infinity, -Infinity]]);
    const sample = (size: (typeof sizes)[0]) => dims.map((dim) => (typeof dim === 'number' ? dim : size[dim]));
    return { type, dims, samples: sizes.map((size) => draw.tensor(sample(size), type, special)) };
  };
  const part = shape.slice(draw.int(0, shape.length)).map((dim) => draw.pick([dim, dim, 1]));
  return {
    y: input(draw.pick(['float32', 'int64', 'bool']), part),
    x: input(draw.pick(['float32', 'float32', 'int64']), shape),
  };
}

async function drawGraph(seed: number) {
  const draw = new Draw(fc.sample(fc.gen(), { seed, numRuns: 1, unbiased: true })[0]);
  const g = new RandomGraph(drawInputs(draw), STEPS, draw);
  for (const length = draw.int(5, 14); g.wires.length < length;) await g.grow(draw.pick(g.wires.slice(-3)));
  return g;
}

test('random graphs agree with onnxruntime at three sizes', { timeout: 60_000 + count * 5000 }, async () => {
  const [failures, operators] = [[] as string[], new Set<string>()];
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const g = await drawGraph(seed);
    for (const [, operator] of g.story.matchAll(/= (\w+)\(/g)) operators.add(operator);
    // What nothing else uses, since an engine rewrites less around a value that is also a result.
    const outputs = g.wires.slice(2).flatMap(({ name }) => (RegExp(`[( ]${name}[,)]`).test(g.story) ? [] : [name]));
    try {
      for (const set of g.sets) {
        const isSized = EMPTY_FORM === 'fixed' && Object.values(set).some(({ data }) => data.length === 0);
        // With fixed sizes onnxruntime also checks the branches that do not run.
        if (isSized && !(await g.samplesOf(outputs[0], set))) continue;
        await expectSameAsOnnxruntime(g.model(outputs, isSized ? set : undefined), set);
      }
    } catch (error) {
      failures.push(`seed ${seed}: ${(error as Error).message}\n${g.story}`);
    }
  }
  expect(failures.join('\n\n')).toBe('');
  // A step that onnxruntime always refused would else go unnoticed.
  if (count >= 100)
    expect([...operators]).toEqual(expect.arrayContaining(['If', 'Loop', 'Cast', 'Reshape', 'NonZero']));
});
