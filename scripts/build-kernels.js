// Compiles the AssemblyScript kernels into dist/, unless they were built from these very sources.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const script = fileURLToPath(import.meta.url);
const root = join(script, '../..');
const assembly = join(root, 'src/runtime/kernels/assembly');
const jobs = join(assembly, '../jobs.ts');
const output = join(root, 'dist/runtime/kernels');

const builds = { plain: 'simd,threads', fused: 'simd,threads,relaxed-simd' };
const options = [
  '-O3 --runtime stub --noAssert',
  // Keeps the names of functions, for profiles.
  '--debug',
  '--importMemory --noExportMemory --sharedMemory --maximumMemory 65536',
  // It warns that JavaScript cannot call functions of vectors, but only other kernels call those.
  '--disableWarning 112',
].flatMap((line) => line.split(' '));

/**
 * AssemblyScript has no `for ... of`, and neither it nor V8 unrolls a loop of any size. So the kernels use that form, over
 * a list of numbers, to have a body written out once for each. A `break` in it leaves the loop around it.
 */
function unrolled(source) {
  return source.replace(
    /^( +)for \(const (\w+) of \[([\d, ]+)\]\) \{$([^]*?)^\1\}$/gm,
    (_loop, _indent, name, list, body) =>
      list
        .split(', ')
        .map((value) => `{ const ${name}: usize = ${value}; ${body} }`)
        .join('\n'),
  );
}

/** TypeScript reads jobs.ts too, and so it has neither AssemblyScript's decorators nor its types. */
function asLayouts(source) {
  return source.replace(/^type \w+ = number;$/gm, '').replace(/^export class/gm, '@unmanaged export class');
}

function readFile(name, folder) {
  const path = resolve(folder, name);
  if (!existsSync(path)) return null;
  const source = readFileSync(path, 'utf8');
  return path === jobs ? asLayouts(source) : unrolled(source);
}

const sources = [
  script,
  jobs,
  join(assembly, '../protocol.ts'),
  join(assembly, '../step-codes.ts'),
  ...readdirSync(assembly).map((name) => join(assembly, name)),
];
const digest = sources.reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256')).digest('hex');
const stamp = join(output, 'sources.sha256');

if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== digest) {
  const asc = await import('assemblyscript/asc');
  for (const [name, features] of Object.entries(builds)) {
    const files = ['index.ts', '--baseDir', assembly, '--outFile', join(output, `${name}.wasm`)];
    const { error } = await asc.main([...files, '--enable', features, ...options], {
      stderr: process.stderr,
      readFile,
    });
    if (error) throw error;
  }
  writeFileSync(stamp, digest);
}
