import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [
      'test/systemds/**',
      'test/networks/**',
      'test/estimators/**',
      'test/docs/**',
      'test/safety/**',
      'test/blas/**',
    ],
    globalSetup: 'test/build-kernels.ts',
    // Tests cover the kernels, whatever the machine has. test:blas covers OpenBLAS.
    env: { ORT_DISABLE_TELEMETRY: '1', ONNX2SYSDS_BLAS: 'off' },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
