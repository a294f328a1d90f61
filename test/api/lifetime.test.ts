import { execFileSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { InferenceSession, Tensor } from '../../src/api/index.ts';
import { collectGarbage } from '../../src/memory.ts';
import { packageFile } from '../../src/package-files.ts';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { model, node, tensor } from '../models/builder.ts';

const weight = (i: number) => Math.fround(Math.sin(i) / 8);

/** y = x W, for rows of `width` cells. */
async function open(width: number, options = {}, type: 'float32' | 'float64' = 'float32', after = 'Identity') {
  const bytes = model({
    inputs: { x: `${type}[N,${width}]` },
    outputs: { y: `${type}[N,${width}]` },
    initializers: { W: tensor(type, [width, width], weight) },
    nodes: [node('MatMul', ['x', 'W'], 'product'), node(after, 'product', 'y')],
  });
  const session = await InferenceSession.create(bytes, options);
  onTestFinished(() => session.release());
  return async (rows: number, cell: (i: number) => number) => {
    const cells = Array.from({ length: rows * width }, (_, i) => cell(i));
    return (await session.run({ x: new Tensor(type, cells, [rows, width]) })).y.data as Float32Array;
  };
}

test('memory is flat over 10,000 runs', { timeout: 120_000 }, async () => {
  const run = await open(32, {}, 'float32', 'Softmax');
  const memoryAfter = async (runs: number) => {
    // The larger batch lies in the kernels' heap, and the smaller ones in pooled arrays.
    for (let i = 0; i < runs; i++) await run(i % 4 === 0 ? 33 : i % 4, Math.cos);
    // V8 frees array buffers in the background, and finishes that when the next collection starts.
    collectGarbage();
    collectGarbage();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return { kernels: heapBytesInUse(), javascript: heapUsed + arrayBuffers };
  };
  const before = await memoryAfter(1000);
  const after = await memoryAfter(10_000);
  expect(after.kernels).toBeLessThanOrEqual(before.kernels);
  // Compiled code grows a little. One small tensor kept for each run would be more than this.
  expect(after.javascript - before.javascript).toBeLessThan(2e6);
});

test('concurrent callers of two sessions each get their own result', async () => {
  const sessions = [await open(128), await open(128, { precision: 'double' })];
  const results = await Promise.all(
    Array.from({ length: 24 }, async (_, caller) => {
      await setTimeout(caller % 3);
      // Each row picks the caller's row of W, halved.
      return sessions[caller % 2](40 + caller, (i) => (i % 128 === caller ? 0.5 : 0));
    }),
  );
  results.forEach((cells, caller) => {
    expect(cells).toEqual(
      Float32Array.from({ length: (40 + caller) * 128 }, (_, i) => weight(caller * 128 + (i % 128)) / 2),
    );
  });
});

test('an idle session burns no CPU', async () => {
  const run = await open(512);
  // Enough work to start the workers, and time for them and the compiler to settle.
  for (let i = 0; i < 3; i++) await run(512, Math.cos);
  const idleMicroseconds = async () => {
    const start = process.cpuUsage();
    await setTimeout(250);
    const { user, system } = process.cpuUsage(start);
    return user + system;
  };
  await expect.poll(idleMicroseconds, { timeout: 20_000 }).toBeLessThan(5000);
});

test('a session that is never released does not keep the process alive', { timeout: 120_000 }, () => {
  const program = `
    import { readFileSync } from 'node:fs';
    import { InferenceSession, Tensor } from 'onnx2sysds';
    const session = await InferenceSession.create(readFileSync(0));
    const x = new Tensor('float32', new Float32Array(512 * 512).fill(0.5), [512, 512]);
    for (let i = 0; i < 3; i++) console.log((await session.run({ x })).y.data[0]);`;
  const input = model({
    inputs: { x: 'float32[N,N]' },
    outputs: { y: 'float32[N,N]' },
    nodes: [node('MatMul', ['x', 'x'], 'y')],
  });
  const options = { input, cwd: packageFile('.'), encoding: 'utf8', timeout: 100_000 } as const;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', program], options)).toBe('128\n'.repeat(3));
});

describe('the precision of a session', () => {
  test('is single for a float32 model, unless it is told otherwise', async () => {
    const results = [];
    for (const precision of [undefined, 'single', 'double'])
      results.push(await (await open(128, { precision }))(64, Math.cos));
    expect(results[0]).toEqual(results[1]);
    expect(results[0]).not.toEqual(results[2]);
  });

  test('is double for a float64 model', async () => {
    const cells = await (await open(128, {}, 'float64'))(64, (i) => (i % 128 === 0 ? Math.PI : 0));
    expect(cells[1]).toBe(Math.PI * weight(1));
  });

  test('must be one that there is', async () => {
    await expect(open(2, { precision: 'half' })).rejects.toThrow('precision "half" is unknown; use double or single');
  });
});
