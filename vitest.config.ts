import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/systemds/**', 'test/networks/**', 'test/estimators/**', 'test/docs/**', 'test/safety/**'],
    globalSetup: 'test/build-kernels.ts',
    // Tests cover the kernels, whatever the machine has. test/matrix/blas.test.ts covers OpenBLAS where there is one.
    env: { ORT_DISABLE_TELEMETRY: '1', ONNX2SYSDS_BLAS: 'off', TESTED_BLAS: process.env.ONNX2SYSDS_BLAS ?? '' },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
