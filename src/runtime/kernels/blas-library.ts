/** A system OpenBLAS, reached through the optional package koffi. Neither is required. */
import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../errors.ts';
import { lazyPackage } from '../lazy-package.ts';
import { bindRoutines, callerOf, ROUTINE_NUMBERS, type Koffi } from './blas-binding.ts';
import { heap } from './heap.ts';

export interface Blas {
  readonly call: (address: number) => void;
  /** A build without threads may have no locks either. */
  readonly isThreadSafe: boolean;
}

const koffi = lazyPackage<Koffi>('koffi');

const USUAL_PATHS = [
  `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu/libopenblas.so.0`,
  '/usr/lib64/libopenblasp.so.0',
  '/usr/lib/libopenblas.so.0',
  '/opt/homebrew/opt/openblas/lib/libopenblas.dylib',
  '/usr/local/opt/openblas/lib/libopenblas.dylib',
];

function libraryPath(): string | undefined {
  const path = process.env.ONNX2SYSDS_BLAS || USUAL_PATHS.find((usual) => existsSync(usual));
  return path === 'off' ? undefined : path;
}

function open(path: string): Blas {
  // Its own threads are never used, but spin for 2 to this power of clock ticks before they sleep.
  process.env.OPENBLAS_THREAD_TIMEOUT ??= '16';
  const routines = bindRoutines(koffi(), path);
  return {
    call: callerOf(koffi(), routines, ROUTINE_NUMBERS, heap().memory),
    isThreadSafe: routines.getParallel() !== 0,
  };
}

function find(): Blas | undefined {
  const path = libraryPath();
  try {
    return path === undefined ? undefined : open(path);
  } catch (cause) {
    if (!process.env.ONNX2SYSDS_BLAS) return undefined;
    const reason = messageOf(cause).split('\n')[0];
    throw new InputError(
      `ONNX2SYSDS_BLAS is ${path}, which does not load (${reason}); name OpenBLAS's library, or "off"`,
      { cause },
    );
  }
}

let found: { readonly blas: Blas | undefined } | undefined;

export function systemBlas(): Blas | undefined {
  return (found ??= { blas: find() }).blas;
}

/** What a worker needs to open the library, which it does at its first call. */
export function blasForWorkers(): { readonly importer: string; readonly path: string | undefined } {
  return { importer: import.meta.url, path: libraryPath() };
}

/** A worker's `callBlas`, as source. It expects `memory`, and `blas` from `blasForWorkers`. */
export const WORKER_CALLER = `
  let caller;
  const callBlas = (address) => {
    if (!caller) {
      const koffi = require('node:module').createRequire(blas.importer)('koffi');
      caller = (${callerOf.toString()})(koffi, (${bindRoutines.toString()})(koffi, blas.path), ${JSON.stringify(ROUTINE_NUMBERS)}, memory);
    }
    caller(address);
  };`;
