/** Each function here is also run by the workers, from its text, and so uses nothing but its arguments. */

/** Numbers, and addresses in the process. */
type Routine = (...args: (number | bigint)[]) => number;

/** The part of koffi that is used, so that the package builds without it. */
export interface Koffi {
  load(path: string): { func(name: string, result: string, parameters: string[]): Routine };
  address(view: ArrayBufferView): bigint;
}

/** Of CBLAS, with 32-bit integers, and of OpenBLAS itself. */
export type Routines = Readonly<Record<'dgemm' | 'sgemm' | 'dsyrk' | 'setThreads' | 'getParallel', Routine>>;

export function bindRoutines(koffi: Koffi, path: string): Routines {
  const library = koffi.load(path);
  const routine = (name: string, result: string, parameters: string[]): Routine => {
    try {
      return library.func(name, result, parameters);
    } catch {
      // The build on PyPI, scipy-openblas32, gives its symbols a prefix.
      return library.func(`scipy_${name}`, result, parameters);
    }
  };
  const [head, matrix] = [Array<string>(5).fill('int'), ['uintptr_t', 'int']];
  const gemm = (real: string): string[] => [...head, 'int', real, ...matrix, ...matrix, real, ...matrix];
  return {
    dgemm: routine('cblas_dgemm', 'void', gemm('double')),
    sgemm: routine('cblas_sgemm', 'void', gemm('float')),
    dsyrk: routine('cblas_dsyrk', 'void', [...head, 'double', ...matrix, 'double', ...matrix]),
    setThreads: routine('openblas_set_num_threads', 'void', ['int']),
    getParallel: routine('openblas_get_parallel', 'int', []),
  };
}

export const ROUTINE_NUMBERS = { dgemm: 0, sgemm: 1, dsyrk: 2 };

/** A call as it lies in the heap: a routine's number, then CBLAS's arguments, with addresses in the heap. */
export type Call = readonly [
  routine: number,
  aForm: number,
  bForm: number,
  m: number,
  n: number,
  k: number,
  a: number,
  aStride: number,
  b: number,
  bStride: number,
  c: number,
  cStride: number,
];

/** Makes the call at an address, on the calling thread alone. */
export function callerOf(
  koffi: Koffi,
  routines: Routines,
  numbers: typeof ROUTINE_NUMBERS,
  memory: WebAssembly.Memory,
): (call: number) => void {
  const [rowMajor, upper] = [101, 121];
  // A shared memory grows in place.
  const origin = koffi.address(new Uint8Array(memory.buffer, 0, 1));
  const at = (address: number): bigint => origin + BigInt(address);
  routines.setThreads(1);
  return (call) => {
    const [routine, aForm, bForm, m, n, k, a, aStride, b, bStride, c, cStride] = new Uint32Array(
      memory.buffer,
      call >>> 0,
      12,
    );
    const gemm = routine === numbers.dgemm ? routines.dgemm : routines.sgemm;
    if (routine === numbers.dsyrk) routines.dsyrk(rowMajor, upper, aForm, n, k, 1, at(a), aStride, 0, at(c), cStride);
    else gemm(rowMajor, aForm, bForm, m, n, k, 1, at(a), aStride, at(b), bStride, 0, at(c), cStride);
  };
}
