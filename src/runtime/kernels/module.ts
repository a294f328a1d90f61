import { readFileSync } from 'node:fs';
import { packageFile } from '../../package-files.ts';
import { systemBlas } from './blas-library.ts';
import { heap } from './heap.ts';

/** The exports of assembly/index.ts that the calling thread uses. */
interface Entries {
  readonly runUnits: (control: number, first: number, end: number, scratch: number) => void;
  readonly join: (control: number, scratch: number) => void;
  readonly probeMultiplyAdd: (a: number, b: number, c: number) => number;
}

export interface Kernels {
  readonly module: WebAssembly.Module;
  readonly entries: Entries;
}

/** The build with fused multiply-add where the engine runs it correctly, and otherwise the plain SIMD one. */
export function loadKernels(): Kernels {
  const fused = readBuild('fused');
  // Node 20 has relaxed SIMD behind a flag that only admits the new instructions; later versions have it on.
  if (process.versions.v8.startsWith('11.') && !WebAssembly.validate(fused)) {
    process.getBuiltinModule('node:v8').setFlagsFromString('--experimental-wasm-relaxed-simd');
  }
  if (WebAssembly.validate(fused)) {
    const kernels = instantiate(fused);
    if (kernels.entries.probeMultiplyAdd(2, 3, 5) === 11) return kernels;
  }
  return instantiate(readBuild('plain'));
}

function readBuild(name: string): Uint8Array<ArrayBuffer> {
  const path = packageFile(`dist/runtime/kernels/${name}.wasm`);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new Error(`cannot read the kernels at ${path}; build them with "npm run build"`, { cause: error });
  }
}

function instantiate(bytes: Uint8Array<ArrayBuffer>): Kernels {
  const module = new WebAssembly.Module(bytes);
  const callBlas = (address: number): void => systemBlas()!.call(address);
  const instance = new WebAssembly.Instance(module, { env: { memory: heap().memory }, blas: { callBlas } });
  return { module, entries: instance.exports as unknown as Entries };
}
