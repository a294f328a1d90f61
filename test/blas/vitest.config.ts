import { defineConfig } from 'vitest/config';
import { provisionBlas } from '../../scripts/provision.js';

export default defineConfig({
  test: {
    include: ['test/blas/*.test.ts'],
    globalSetup: 'test/build-kernels.ts',
    // Only the WebAssembly back end turns to OpenBLAS.
    env: { ONNX2SYSDS_KERNELS: 'wasm', ONNX2SYSDS_BLAS: process.env.ONNX2SYSDS_BLAS || provisionBlas() },
    testTimeout: 300_000,
  },
});
