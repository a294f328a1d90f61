/** A system OpenBLAS, reached through the optional package koffi. Neither is required. */
import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../errors.ts';
import { lazyPackage } from '../lazy-package.ts';

type Routine = (...args: (number | Float64Array)[]) => void;

/** Of CBLAS, with 32-bit integers. An array of either precision is given as a view of the memory that it starts at. */
export interface Blas {
  readonly dgemm: Routine;
  readonly sgemm: Routine;
  readonly dsyrk: Routine;
}

/** The part of koffi that is used, so that the package builds without it. */
interface Koffi {
  load(path: string): { func(name: string, result: string, parameters: string[]): Routine };
}

const koffi = lazyPackage<Koffi>('koffi');

const USUAL_PATHS = [
  `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu/libopenblas.so.0`,
  '/usr/lib64/libopenblasp.so.0',
  '/usr/lib/libopenblas.so.0',
  '/opt/homebrew/opt/openblas/lib/libopenblas.dylib',
  '/usr/local/opt/openblas/lib/libopenblas.dylib',
];

function open(path: string): Blas {
  // By default its threads spin for long after each call, on the cores that the next kernel needs.
  process.env.OPENBLAS_THREAD_TIMEOUT ??= '16';
  const library = koffi().load(path);
  const routine = (name: string, parameters: string): Routine => {
    const named = (prefix: string): Routine => library.func(`${prefix}cblas_${name}`, 'void', parameters.split(', '));
    try {
      return named('');
    } catch {
      // The build on PyPI, scipy-openblas32, gives its symbols a prefix.
      return named('scipy_');
    }
  };
  const gemm = (real: string): string =>
    `int, int, int, int, int, int, ${real}, void *, int, void *, int, ${real}, void *, int`;
  return {
    dgemm: routine('dgemm', gemm('double')),
    sgemm: routine('sgemm', gemm('float')),
    dsyrk: routine('dsyrk', 'int, int, int, int, int, double, void *, int, double, void *, int'),
  };
}

function find(): Blas | undefined {
  const named = process.env.ONNX2SYSDS_BLAS;
  const path = named || USUAL_PATHS.find((usual) => existsSync(usual));
  if (path === undefined || path === 'off') return undefined;
  try {
    return open(path);
  } catch (cause) {
    if (!named) return undefined;
    const reason = messageOf(cause).split('\n')[0];
    throw new InputError(
      `ONNX2SYSDS_BLAS is ${named}, which does not load (${reason}); name OpenBLAS's library, or "off"`,
      { cause },
    );
  }
}

let found: { readonly blas: Blas | undefined } | undefined;

export function systemBlas(): Blas | undefined {
  return (found ??= { blas: find() }).blas;
}
