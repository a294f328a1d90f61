// Language models in a loop of DML, against the same loop over onnxruntime.
import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { convert } from '../../src/api/index.ts';
import { openEngine } from '../../src/engines/index.ts';
import type { TensorValue, Value } from '../../src/onnx/graph.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { portablePath } from '../../src/paths.ts';
import { withOracle } from '../../src/verify/onnxruntime.ts';
import { tensor } from '../models/builder.ts';
import { crossDecoder, decoder, HEAD_SIZE, HEADS, VOCABULARY } from '../models/decoder.ts';
import { times } from '../models/values.ts';
import { printedBy } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const engine = await openEngine({ engine: process.env.TEST_ENGINE === 'systemds' ? 'systemds' : 'bundled' });
afterAll(() => engine.close());

const STEPS = 6;

async function scriptOf(name: string, bytes: Uint8Array, outputs?: string[]) {
  const { scriptPath } = await convert(file(`${name}.onnx`, bytes), { output: file(`${name}.dml`), outputs });
  return portablePath(scriptPath);
}

const printed = (script: string, nvargs = {}) => printedBy(engine, file('caller.dml', script), { nvargs });
const ids = (rows: number[][]) => tensor('int64', [rows.length, rows[0].length], rows.flat());

/** onnxruntime's greedy tokens for each prompt, and the sum of the logits at each step. */
function generated(bytes: Uint8Array, prompts: number[][], others: (seen: number, total: number) => object) {
  const model = parseModel(bytes);
  return withOracle({ path: 'm.onnx', bytes, model }, async (oracle) => {
    const pasts = model.graph.inputs.map(({ name }) => name).filter((name) => name.startsWith('past'));
    const cache = new Map<string, Value>(
      pasts.map((name) => [name, tensor('float32', [prompts.length, HEADS, 0, HEAD_SIZE], [])]),
    );
    const tokens = prompts.map((prompt) => [...prompt]);
    const sums: number[] = [];
    for (let seen = 0; sums.length < STEPS; seen = tokens[0].length - 1) {
      const given = { input_ids: ids(tokens.map((row) => row.slice(seen))), ...others(seen, tokens[0].length) };
      const outputs = await oracle.outputs(new Map([...Object.entries(given), ...cache]));
      for (const name of pasts.filter((past) => seen === 0 || !past.includes('encoder'))) {
        cache.set(name, outputs.get(name.replace('past_key_values', 'present'))!);
      }
      const logits = [...((outputs.get('logits') as TensorValue).data as Float32Array)];
      tokens.forEach((row, i) => {
        const last = logits.slice(0, ((i + 1) * logits.length) / tokens.length).slice(-VOCABULARY);
        row.push(last.indexOf(Math.max(...last)));
      });
      sums.push(logits.reduce((a, b) => a + b));
    }
    return { tokens, sums: sums.map((sum) => expect.closeTo(sum, 2)) };
  });
}

const causally = (prompts: number[][]) =>
  generated(decoder(), prompts, (seen, total) => ({
    attention_mask: ids(prompts.map(() => times(total, () => 1))),
    position_ids: ids(prompts.map(() => times(total - seen, (i) => seen + i))),
  }));

/** Runs `call`, which makes `logits` of `ids`, for some steps, and gives the sum of the logits at each. */
async function sumsOf(start: string, call: string) {
  const lines = await printed(`${start}
    seen = 0
    for (step in 1:${STEPS}) {
      mask = matrix(1, rows=nrow(ids), cols=seen + ncol(ids))
      positions = matrix(1, rows=nrow(ids), cols=1) %*% t(seq(seen, seen + ncol(ids) - 1, 1))
      ${call}
      print(sum(logits))
      seen = seen + ncol(ids)
      ids = rowIndexMax(logits[, (ncol(logits) - ${VOCABULARY - 1}):ncol(logits)]) - 1
    }`);
  return lines.map(Number);
}

const PROMPTS = [
  [3, 1, 4],
  [15, 9, 2],
];
const START = 'ids = matrix("3 1 4 15 9 2", rows=2, cols=3)';

test.each([[[3, 1, 4, 1, 5]], [[7]]])("the example continues %j with onnxruntime's tokens", async (prompt) => {
  const script = await scriptOf('decoder', decoder());
  const example = fs
    .readFileSync('examples/generate/generate.dml', 'utf8')
    .replace('"out/decoder.dml"', () => `"${script}"`);
  const [input, output] = [file('prompt.csv', `${prompt.join(',')}\n`), file('tokens.csv')].map(portablePath);
  await printed(example, { prompt: input, tokens: output, count: String(STEPS) });
  const [expected] = (await causally([prompt])).tokens;
  expect(new Set(expected.slice(prompt.length)).size).toBeGreaterThan(2);
  expect(fs.readFileSync(output, 'utf8').split(',').map(Number)).toEqual(expected);
});

test('the main function takes a growing cache too', async () => {
  const start = `source("${await scriptOf('decoder', decoder())}") as m\n${START}
    k0 = matrix(0, rows=2, cols=0); v0 = k0; k1 = k0; v1 = k0`;
  const call = '[logits, k0, v0, k1, v1] = m::gen_main_graph(ids, mask, positions, k0, v0, k1, v1)';
  expect(await sumsOf(start, call)).toEqual((await causally(PROMPTS)).sums);
});

test.each([
  [HEAD_SIZE, '2'],
  ['head_size', `batch=2, head_size=${HEAD_SIZE}`],
])('a batch is decoded with a head size of %s', async (headSize, sizes) => {
  const start = `source("${await scriptOf('decoder', decoder(headSize))}") as m\n${START}\ncache = m::empty_cache(${sizes})`;
  const sums = await sumsOf(start, '[logits, cache] = m::decode(ids, mask, positions, cache)');
  expect(sums).toEqual((await causally(PROMPTS)).sums);
});

test("an encoder's keys and values stay in the cache, in a merged model and from one model to the next", async () => {
  const states = tensor('float32', [2, 5, HEADS * HEAD_SIZE], (i) => Math.cos(i));
  const { sums } = await generated(crossDecoder('merged'), PROMPTS, (seen) => ({
    encoder_hidden_states: states,
    use_cache_branch: tensor('bool', [1], [seen > 0]),
  }));
  const [merged, first, later] = await Promise.all(
    (['merged', 'first', 'later'] as const).map((form) => scriptOf(form, crossDecoder(form))),
  );
  const start = `${START}\nstates = matrix(cos(seq(0, 79)), rows=2, cols=40)`;
  const inOne = `source("${merged}") as m\n${start}\ncache = m::empty_cache(2)`;
  expect(await sumsOf(inOne, '[logits, cache] = m::decode(ids, states, cache)')).toEqual(sums);
  const inTwo = `source("${first}") as first\nsource("${later}") as later\n${start}\ncache = list()`;
  const call = `if (step == 1) { [logits, cache] = first::decode(ids, states) }
    else { [logits, cache] = later::decode(ids, cache) }`;
  expect(await sumsOf(inTwo, call)).toEqual(sums);
  expect(fs.readFileSync(later, 'utf8')).not.toContain('empty_cache');
});

test('a list of another length is refused', async () => {
  const script = `source("${await scriptOf('decoder', decoder())}") as m
    one = matrix(1, rows=1, cols=1)
    [logits, cache] = m::decode(one, one, one, list(one, one, one, one, one))
    print(sum(logits))`;
  await expect(printed(script)).rejects.toThrow('cache must be a list of 4 matrices, and has 5');
});

test('a model that does not give its whole cache back has only the main function', async () => {
  const script = await scriptOf('cut', decoder(), ['logits', 'present.0.key']);
  expect(fs.readFileSync(script, 'utf8')).not.toMatch(/^(decode|empty_cache) =/m);
});
