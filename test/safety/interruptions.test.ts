import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { LARGE_GRAPHS } from '../../bench/large-graphs.ts';
import { cli, dense, inEmptyFolders, write } from '../cli/command-line.ts';
import { command, converted } from './command.ts';

inEmptyFolders();

async function convertedFrom(bytes: Uint8Array) {
  write('m.onnx', bytes);
  expect((await cli('m.onnx')).status).toBe(0);
  return converted();
}

/** The process kills itself just before its change number `count` to the disk. */
const killedAfter = (count: number) => `
  let left = ${count};
  for (const name of ['renameSync', 'writeSync', 'writeFileSync', 'rmSync']) {
    const original = fs[name];
    fs[name] = (...args) => {
      if (left-- === 0) process.kill(process.pid, 'SIGKILL');
      return original(...args);
    };
  }`;

test('a kill at any step leaves the old script, the new one or none, and the next run tidies up', async () => {
  const [before, after] = [dense(1), dense(2)];
  const fresh = await convertedFrom(after);
  const old = await convertedFrom(before);
  // The scripts are the same text, so only the order of the changes keeps them from the wrong weights.
  expect(fresh['m.dml']).toBe(old['m.dml']);
  const states = new Set<string>();
  for (let count = 0; ; count++) {
    await convertedFrom(before);
    write('m.onnx', after);
    if (command(['m.onnx'], { prelude: killedAfter(count) }).signal === null) break;
    const left = converted();
    if ('m.dml' in left) expect([old, fresh]).toContainEqual(left);
    states.add('m.dml' in left ? (left['m.weights/W'] === old['m.weights/W'] ? 'old' : 'new') : 'none');
  }
  expect([...states]).toEqual(['old', 'none', 'new']);
  expect(converted()).toEqual(fresh);
  expect(fs.readdirSync('.').sort()).toEqual(['m.dml', 'm.onnx', 'm.weights']);
});

describe.skipIf(process.platform === 'win32')('under a limit of the system', () => {
  // The limit counts blocks of 512 or 1024 bytes. The script has some 400 bytes and the weights 48,000.
  test.each([
    ['the script', 0],
    ['the weights', 8],
  ])('no room for %s leaves the old files', async (_, blocks) => {
    const old = await convertedFrom(dense(1));
    write('m.onnx', dense(2));
    const { status, stderr } = command(['m.onnx'], { ulimit: `-f ${blocks}` });
    expect(stderr).toMatch(/^error: m\.dml: cannot write it or its weights: the file is larger than[^\n]*\n$/);
    expect(status).toBe(2);
    expect(converted()).toEqual(old);
    expect(fs.readdirSync('.').sort()).toEqual(['m.dml', 'm.onnx', 'm.weights']);
  });

  test.runIf(process.platform === 'linux').each([
    ['one matrix', 'X = rand(rows=20000, cols=20000)\nprint(sum(X))'],
    ['many matrices', 'L = list()\nfor (i in 1:1000) L = append(L, rand(rows=2000, cols=1000))\nprint(length(L))'],
  ])('a script with no memory for %s stops at its line', (_, script) => {
    write('greedy.dml', script);
    const { status, stderr } = command(['run', 'greedy.dml'], { ulimit: '-d 800000' });
    expect(stderr).toMatch(/^error: greedy\.dml:\d:\d+: no memory/);
    expect(status).toBe(1);
  });
});

test('a full disk is named, and leaves the old files', async () => {
  const old = await convertedFrom(dense(1));
  write('m.onnx', dense(2));
  const prelude = `const { writeSync } = fs;
    fs.writeSync = (descriptor, bytes, ...rest) => {
      if (bytes.length > 9000) throw Object.assign(new Error('ENOSPC'), { code: 'ENOSPC', syscall: 'write' });
      return writeSync(descriptor, bytes, ...rest);
    };`;
  const { status, stderr } = command(['m.onnx'], { prelude });
  expect(stderr).toMatch(/^error: m\.dml: cannot write it or its weights: the disk is full/);
  expect({ status, files: converted() }).toEqual({ status: 2, files: old });
});

test("a model that outgrows Node's heap is an error that says how to allow more", async () => {
  const old = await convertedFrom(dense(1));
  write('m.onnx', LARGE_GRAPHS.chain.model(100_000));
  const { status, stderr } = command(['m.onnx'], { heapMegabytes: 128 });
  expect(stderr).toMatch(/^error: m\.onnx: .*out of memory.*--max-old-space-size=256\n$/);
  expect({ status, files: converted() }).toEqual({ status: 2, files: old });
});

// The smaller heaps fill while the file is decoded, and the larger ones while its tensors and subgraphs are read.
test.each(['initializers', 'branches'])('so is a model of many %s, wherever the heap fills', (name) => {
  write('m.onnx', LARGE_GRAPHS[name].model(50_000));
  for (const heapMegabytes of [48, 64, 80, 96, 112, 128]) {
    const { status, stderr } = command(['m.onnx'], { heapMegabytes });
    expect({ heapMegabytes, status }).toEqual({ heapMegabytes, status: 2 });
    expect(stderr).toMatch(/^error: m\.onnx: .*out of memory.*--max-old-space-size=\d+\n$/);
  }
});

test('weights that no memory is left for are an error', async () => {
  const old = await convertedFrom(dense(1));
  write('m.onnx', dense(2));
  // The weight is written in blocks of 2 x 1000 doubles.
  const prelude = `globalThis.Float64Array = new Proxy(Float64Array, {
    construct: (Real, args) => (args[0] === 2000 ? new ArrayBuffer(2 ** 52) : new Real(...args)),
  });`;
  const { status, stderr } = command(['m.onnx'], { prelude });
  expect(stderr).toMatch(/^error: .*out of memory[^\n]*\n$/);
  expect({ status, files: converted() }).toEqual({ status: 2, files: old });
});
