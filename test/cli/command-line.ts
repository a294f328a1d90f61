import fs from 'node:fs';
import path from 'node:path';
import { afterEach, beforeEach, vi } from 'vitest';
import { main } from '../../src/cli/main.ts';
import { temporaryFolder, type TemporaryFolder } from '../../src/temporary-folder.ts';
import { model, node, tensor } from '../models/builder.ts';

/** Runs each test of the file in an empty current folder, whose path has a space and an accent. */
export function inEmptyFolders() {
  const home = process.cwd();
  let folder: TemporaryFolder;
  beforeEach(() => {
    folder = temporaryFolder();
    fs.mkdirSync(path.join(folder.path, 'mes modèles'));
    process.chdir(path.join(folder.path, 'mes modèles'));
  });
  afterEach(() => {
    process.chdir(home);
    folder.remove();
  });
}

/** Runs the command line in this process. */
export async function cli(...args: string[]) {
  const text = { stdout: '', stderr: '' };
  const spies = (['stdout', 'stderr'] as const).map((stream) =>
    vi.spyOn(process[stream], 'write').mockImplementation((chunk) => Boolean((text[stream] += chunk))),
  );
  try {
    const status = await main(args);
    return { status, ...text };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

export function write(file: string, content: string | Uint8Array) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

/** Every file below the current folder, with its bytes. */
export function snapshot() {
  const files = (fs.readdirSync('.', { recursive: true }) as string[]).filter((file) => fs.statSync(file).isFile());
  return Object.fromEntries(
    files.sort().map((file) => [file.replaceAll(path.sep, '/'), fs.readFileSync(file, 'latin1')]),
  );
}

/** y = x W, where every weight is `value`. W is too large to be written into the script. */
export function dense(value = 1, weight = 'W') {
  return model({
    name: 'dense',
    inputs: { x: 'float32[N,2]' },
    outputs: { y: 'float32[N,3000]' },
    initializers: { [weight]: tensor('float32', [2, 3000], (i) => value + (i % 2)) },
    nodes: [node('MatMul', ['x', weight], 'y')],
  });
}

export const difference = model({
  name: 'difference',
  inputs: { a: 'float32[N,2]', b: 'float32[N,2]' },
  outputs: { c: 'float32[N,2]' },
  nodes: [node('Sub', ['a', 'b'], 'c', {}, { name: 'subtract' })],
});

export const unsupported = model({
  inputs: { x: 'float32[2]' },
  outputs: { y: 'float32[2]' },
  opset: { '': 17, acme: 1 },
  nodes: [
    node('acme::Warp', 'x', 'a'),
    node('acme::Warp', 'a', 'b'),
    node('Relu', 'b', 'c'),
    node('acme::Weft', 'c', 'y'),
  ],
});
