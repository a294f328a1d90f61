import { expect, test, vi } from 'vitest';
import { systemBlas } from '../../src/runtime/kernels/blas-library.ts';

test('a library that is named and does not load is an error', () => {
  vi.stubEnv('ONNX2SYSDS_BLAS', './no-such-library.so');
  expect(systemBlas).toThrow(/ONNX2SYSDS_BLAS is .\/no-such-library.so, which does not load/);
});
