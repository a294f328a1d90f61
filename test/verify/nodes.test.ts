// Whether verify tells a wrong node from rounding that grew. TEST_ENGINE=systemds runs it there.
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { openEngine, type EngineName } from '../../src/engines/index.ts';
import type { Value } from '../../src/onnx/graph.ts';
import { bytesOfTensor } from '../../src/onnx/tensor-data.ts';
import * as t from '../../src/render/tensor/index.ts';
import { temporaryFolder } from '../../src/temporary-folder.ts';
import { verifyModel } from '../../src/verify/index.ts';
import { readModelFile } from '../../src/verify/onnxruntime.ts';
import { write } from '../cli/command-line.ts';
import { float, graph, localFunction, model, node, tensor, type ModelSpec, type NodeSpec } from '../models/builder.ts';
import { breakOperator, rewriting } from './faults.ts';

const engine = await openEngine({ engine: (process.env.TEST_ENGINE || 'bundled') as EngineName });
// The current folder stays, since SystemDS would start again for another.
const folder = temporaryFolder();
const inFolder = (name: string) => path.join(folder.path, name);
afterAll(() => engine.close().finally(folder.remove));

function judge(spec: ModelSpec, inputs?: Record<string, Value>, options = {}, on = engine) {
  write(inFolder('m.onnx'), model(spec));
  const given = inputs && (() => new Map(Object.entries(inputs)));
  return verifyModel(on, readModelFile(inFolder('m.onnx')), { inputs: given, ...options });
}

const noise = (i: number) => Math.sin(i * i * 0.37 + i);
const scalar = (value: number) => tensor('float32', [], [value]);
const scaled = (factor: number) => (y: t.Tensor) => t.mul(y, factor);

/** Adding 4096 in float32 costs x eleven bits, which doubles keep. So `rest` differs by 2e-4, and no node is wrong. */
const lossy = (from = 'x', to = 'rest') => [
  node('Add', [from, 'big'], `${to}_sum`),
  node('Sub', [`${to}_sum`, 'big'], to),
];

function afterLoss(nodes: NodeSpec[], more: Partial<ModelSpec> = {}): ModelSpec {
  return {
    inputs: { x: 'float32[N,32]' },
    outputs: ['y'],
    ...more,
    initializers: { big: scalar(4096), ...more.initializers },
    nodes: [...lossy(), ...nodes],
  };
}

const x = tensor('float32', [16, 32], (i) => noise(i) / 16);

/** One layer of an encoder, whose norm magnifies what its input lost. */
const encoder = afterLoss(
  [
    node('LayerNormalization', ['rest', 'gain'], 'normal', { epsilon: 1e-5 }, { name: 'norm' }),
    node('MatMul', ['normal', 'W'], 'query', {}, { name: 'project' }),
    node('Transpose', 'normal', 'keys'),
    node('MatMul', ['query', 'keys'], 'scores'),
    node('Softmax', 'scores', 'weights', {}, { name: 'softmax' }),
    node('MatMul', ['weights', 'normal'], 'context'),
    node('Erf', 'context', 'bent', {}, { name: 'erf' }),
    node('Shape', 'x', 'shape'),
    node('Reshape', ['bent', 'shape'], 'y'),
  ],
  {
    initializers: {
      gain: tensor('float32', [32], (i) => 1 + noise(i) / 4),
      W: tensor('float32', [32, 32], (i) => noise(i + 5) / 8),
    },
  },
);

describe('rounding that grew', () => {
  test('passes, and the report has its size', async () => {
    const result = await judge(encoder, { x });
    expect(result).toMatchObject({ status: 'passed', cause: 'rounding', rounding: { output: 'y', nodes: 11 } });
    expect(result.rounding!.maxError).toBeGreaterThan(1e-3);
    expect(result.rounding!.relativeError).toBeLessThan(0.1);
    expect(result.notes![1]).toContain('only rounding that grew');
  });

  test.each([{ rtol: 1e-3 }, { atol: 1e-5 }])('fails a tolerance of %o', async (tolerance) => {
    const result = await judge(afterLoss([node('Neg', 'rest', 'y')]), { x }, tolerance);
    expect(result).toMatchObject({ status: 'mismatch', cause: 'rounding' });
    // Half a step of float32 near 4096.
    expect(result.rounding!.maxError).toBeCloseTo(2 ** -12, 5);
    expect(result.message).toContain('a tolerance was given');
  });

  test('may move ArgMax after a near tie', async () => {
    // CumSum keeps the ties that float32 makes, where the script's sums differ.
    const spec = {
      inputs: { x: 'float32[3]' },
      outputs: ['y'],
      initializers: { axis: tensor('int64', [], [0]) },
      nodes: [node('CumSum', ['x', 'axis'], 'sums'), node('ArgMax', 'sums', 'y')],
    };
    const result = await judge(spec, { x: tensor('float32', [3], [1, 2 ** -24, 2 ** -24]) });
    expect(result).toMatchObject({ status: 'passed', cause: 'rounding', rounding: { maxError: 2 } });
  });

  test('may come from float16, which onnxruntime skips between nodes', async () => {
    const result = await judge({
      inputs: { x: 'float32[64]' },
      outputs: { y: 'float32[64]' },
      nodes: [
        node('Cast', 'x', 'half', { to: 10 }),
        node('Exp', 'half', 'power'),
        node('Log', 'power', 'back'),
        node('Cast', 'back', 'y', { to: 1 }),
      ],
    });
    expect(result).toMatchObject({ status: 'passed', cause: 'rounding' });
  });

  test("may come from onnxruntime's gates, where they are nearly shut", async () => {
    const spec = {
      inputs: { x: 'float32[1,1,1]' },
      outputs: ['y'],
      initializers: { W: tensor('float32', [1, 16, 1], (i) => -16 - i / 4), R: tensor('float32', [1, 16, 4], noise) },
      nodes: [node('LSTM', ['x', 'W', 'R'], 'y', { hidden_size: 4 })],
    };
    const result = await judge(spec, { x: tensor('float32', [1, 1, 1], [1]) }, { atol: 0 });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'rounding' });
  });

  test('is found through local functions, external data, sequences and the largest int64', async () => {
    write(inFolder('w.bin'), bytesOfTensor(tensor('float32', [32], (i) => 1 + i)));
    const w = { dataType: 1, dims: [32], dataLocation: 1, externalData: [{ key: 'location', value: 'w.bin' }] };
    const nodes = [
      node('local::Twice', 'rest', 'twice'),
      node('SequenceConstruct', ['twice', 'w'], 'list'),
      node('SequenceAt', ['list', 'zero'], 'item'),
      node('Unsqueeze', ['end', 'start'], 'ends'),
      node('Slice', ['item', 'start', 'ends'], 'all'),
      node('Mul', ['all', 'w'], 'y'),
    ];
    const spec = afterLoss(nodes, {
      opset: { '': 17, local: 1 },
      functions: [localFunction('local::Twice', { inputs: 'a', outputs: 'b', nodes: [node('Add', ['a', 'a'], 'b')] })],
      initializers: {
        w,
        zero: tensor('int64', [], [0]),
        start: tensor('int64', [1], [0]),
        end: tensor('int64', [], [2n ** 63n - 1n]),
      },
    });
    expect(await judge(spec, { x })).toMatchObject({ status: 'passed', cause: 'rounding' });
  });
});

describe('a subtly wrong node fails, though rounding is larger', () => {
  test.each([
    ['Erf', 'erf', 1.001],
    ['Softmax', 'softmax', 0.999],
    ['MatMul', 'project', 1.0002],
  ])('%s (%s) times %f', async (opType, name, factor) => {
    breakOperator(opType, scaled(factor));
    const result = await judge(encoder, { x });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'node', divergence: { node: name, opType } });
    expect(result.message).toContain(`a wrong node, "${name}" (${opType})`);
  });

  test('one wrong cell', async () => {
    const factors = Float64Array.from({ length: 512 }, (_, i) => (i === 77 ? 1.01 : 1));
    breakOperator('Erf', (y) => t.mul(y, t.constant('float32', [16, 32], factors)));
    const { cause, divergence } = await judge(encoder, { x });
    expect(cause).toBe('node');
    expect(divergence!.difference).toMatch(/differs in 1 of 512 values.*at \[2, 13\]/);
  });

  test('a wrong epsilon', async () => {
    const wrong = rewriting(engine, (script) => script.replace(/\b(?:1e-0?5|0\.00001)\b/g, '1e-6'));
    expect(await judge(encoder, { x }, {}, wrong)).toMatchObject({ cause: 'node', divergence: { node: 'norm' } });
  });

  test('a wrong epsilon that matters in one row of many', async () => {
    breakOperator('Add', (y) => t.sub(y, 9e-6));
    const nodes = [node('Add', ['x', 'epsilon'], 'sum'), node('Sqrt', 'sum', 'root'), node('Reciprocal', 'root', 'y')];
    const spec = { inputs: { x: 'float32[9]' }, outputs: ['y'], initializers: { epsilon: scalar(1e-5) }, nodes };
    const result = await judge(spec, { x: tensor('float32', [9], (i) => (i === 4 ? 1e-4 : 1)) });
    expect(result).toMatchObject({ cause: 'node', divergence: { opType: 'Add' } });
  });

  test('a wrong rule for ties', async () => {
    breakOperator('ArgMax', (y) => t.add(y, 1));
    const spec = { inputs: { x: 'float32[2]' }, outputs: ['y'], nodes: [node('ArgMax', 'x', 'y')] };
    expect(await judge(spec, { x: tensor('float32', [2], [3, 3]) })).toMatchObject({ cause: 'node' });
  });

  test('a wrong shape', async () => {
    breakOperator('Neg', (y) => t.unsqueeze(y, 0));
    const result = await judge(afterLoss([node('Neg', 'rest', 'y')]), { x });
    expect(result).toMatchObject({ cause: 'node', divergence: { difference: expect.stringContaining('[1, 16, 32]') } });
  });

  test('1% in float16', async () => {
    breakOperator('Exp', scaled(1.01));
    const nodes = [node('Cast', 'x', 'half', { to: 10 }), node('Exp', 'half', 'e'), node('Cast', 'e', 'y', { to: 1 })];
    const result = await judge({ inputs: { x: 'float32[64]' }, outputs: ['y'], nodes });
    expect(result).toMatchObject({ cause: 'node', divergence: { opType: 'Exp' } });
  });
});

describe('a fault that no node has alone is not rounding', () => {
  test('one in symbolic sizes', async () => {
    breakOperator('Erf', (y) => (typeof y.dims[0] === 'number' ? y : t.mul(y, 1.001)));
    const result = await judge(encoder, { x });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'script', divergence: { node: 'erf' } });
  });

  test('a fusion that returning the inner value undoes', async () => {
    // As an optimiser does, it joins two steps only where nothing else uses the value between them.
    const fusing = rewriting(engine, (script) =>
      script.match(/\bbent\b/g)?.length === 2 ? script.replace('exp(bent)', '1.01 * exp(bent)') : script,
    );
    const spec = afterLoss([node('Tanh', 'rest', 'bent'), node('Exp', 'bent', 'y')]);
    const result = await judge(spec, { x }, {}, fusing);
    expect(result).toMatchObject({ status: 'mismatch', cause: 'unknown' });
    expect(result.message).toContain('other results when it also returns its inner values');
  });
});

describe('a quantised model', () => {
  // The third sum is 1 + 2^-23 in doubles. In float32 the small terms are lost, and the tie goes to the even level.
  const quantised: ModelSpec = {
    inputs: { x: 'float32[1,3]' },
    outputs: ['y'],
    initializers: {
      axis: tensor('int64', [], [1]),
      two: scalar(2),
      zero: tensor('uint8', [], [0]),
      W: tensor('uint8', [3, 8], (i) => 3 + 5 * i),
    },
    nodes: [
      node('CumSum', ['x', 'axis'], 'sums'),
      node('QuantizeLinear', ['sums', 'two'], 'levels'),
      node('QLinearMatMul', ['levels', 'two', 'zero', 'W', 'two', 'zero', 'two', 'zero'], 'product'),
      node('DequantizeLinear', ['product', 'two'], 'y'),
    ],
  };
  const inputs = { x: tensor('float32', [1, 3], [1, 2 ** -24, 2 ** -24]) };

  test('passes where one level of rounding spreads', async () => {
    const result = await judge(quantised, inputs);
    expect(result).toMatchObject({ status: 'passed', cause: 'rounding', precision: 'double' });
    expect(result.rounding!.difference).toContain('8 of 8 values');
  });

  test.each(['QuantizeLinear', 'QLinearMatMul'])('fails where %s is one level off', async (opType) => {
    breakOperator(opType, (y) => t.add(y, 1));
    expect(await judge(quantised, inputs)).toMatchObject({ cause: 'node', divergence: { opType } });
  });
});

describe('subgraphs', () => {
  const inner = (from: string) => [...lossy(from, 'kept'), node('Tanh', 'kept', 'z', {}, { name: 'bend' })];
  const around = (control: NodeSpec, outputs: string[]): ModelSpec => ({
    inputs: { x: 'float32[N,32]' },
    outputs,
    initializers: { big: scalar(4096), yes: tensor('bool', [], [1]), three: tensor('int64', [], [3]) },
    nodes: [control],
  });
  const branches = {
    then_branch: graph({ outputs: ['z'], nodes: inner('x') }),
    else_branch: graph({ outputs: ['other'], nodes: [node('Neg', 'x', 'other')] }),
  };
  const loop = graph({
    inputs: { turn: 'int64[]', go: 'bool[]', state: 'float32[?,32]' },
    outputs: { again: 'bool[]', z: 'float32[?,32]', kept: 'float32[?,32]' },
    nodes: [node('Identity', 'go', 'again'), ...inner('state')],
  });
  const scan = graph({ inputs: { row: 'float32[32]' }, outputs: { z: 'float32[32]' }, nodes: inner('row') });
  const backwards = { num_scan_inputs: 1, scan_input_directions: [1], scan_output_axes: [1] };

  describe.each([
    ['If', node('If', 'yes', 'y', branches), 'y/then_branch/bend'],
    ['Loop', node('Loop', ['three', 'yes', 'x'], ['last', 'y'], { body: loop }), 'last/turn 0/bend'],
    ['Scan', node('Scan', 'x', 'y', { body: scan, ...backwards }), 'y/turn 0/bend'],
  ])('%s', (opType, control, name) => {
    const spec = around(control, opType === 'Loop' ? ['last', 'y'] : ['y']);
    const rows = { x: tensor('float32', [3, 32], (i) => noise(i) / 16) };

    test('passes on rounding inside it', async () => {
      expect(await judge(spec, rows)).toMatchObject({ status: 'passed', cause: 'rounding' });
    });

    test('has its wrong node named', async () => {
      breakOperator('Tanh', scaled(1.001));
      expect(await judge(spec, rows)).toMatchObject({ cause: 'node', divergence: { node: name } });
    });

    test('fails if it is itself wrong', async () => {
      breakOperator(opType, scaled(1.01));
      const result = await judge(spec, rows);
      expect(result).toMatchObject({ status: 'mismatch', cause: 'unknown' });
      expect(result.message).toContain(`(${opType}) differs, though no node inside it does`);
    });
  });
});

describe('what cannot be called rounding fails', () => {
  test('NaN against a number', async () => {
    // Float32 loses the -1e-5, and takes the root of 0.
    const spec = afterLoss([node('Sqrt', 'rest', 'y')]);
    const result = await judge(spec, { x: tensor('float32', [1, 32], () => -1e-5) });
    expect(result.status).toBe('mismatch');
    expect(result.cause).not.toBe('rounding');
  });

  test('an infinity of the other sign, though the outputs are finite', async () => {
    breakOperator('Neg', (y) => t.abs(y));
    const nodes = [node('Neg', 'x', 'size'), node('Reciprocal', 'size', 'inverse'), node('Sign', 'inverse', 'y')];
    const spec = { inputs: { x: 'float32[2]' }, outputs: ['y'], nodes };
    const result = await judge(spec, { x: tensor('float32', [2], [0, -2]) });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'unknown' });
    expect(result.message).toContain('gives 0 NaN, 1 Inf and 0 -Inf in the script');
  });

  test('another shape after a near tie', async () => {
    const spec = {
      inputs: { x: 'float32[3]' },
      outputs: ['y'],
      initializers: { axis: tensor('int64', [], [0]) },
      nodes: [node('CumSum', ['x', 'axis'], 'sums'), node('Unique', 'sums', 'y')],
    };
    const result = await judge(spec, { x: tensor('float32', [3], [1, 2 ** -24, 2 ** -24]) });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'unknown' });
    expect(result.message).toContain('no node is wrong, but another shape');
  });

  test('a node that does not run alone', async () => {
    breakOperator('Erf', (y) => (typeof y.dims[0] === 'number' ? t.matmul(y, y) : y));
    const result = await judge(encoder, { x });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'unknown' });
    expect(result.message).toContain('node "erf" (Erf) does not run alone');
  });

  test('random numbers, unless a wrong node comes first in the report', async () => {
    const nodes = [node('RandomNormalLike', 'x', 'noise', { scale: float(2) }), node('Tanh', 'noise', 'y')];
    const spec = { inputs: { x: 'float32[8]' }, outputs: ['y'], nodes };
    const result = await judge(spec);
    expect(result).toMatchObject({ status: 'mismatch', cause: 'random', divergence: { opType: 'RandomNormalLike' } });
    breakOperator('Tanh', scaled(1.01));
    expect(await judge(spec)).toMatchObject({ cause: 'node', divergence: { opType: 'Tanh' } });
  });
});
