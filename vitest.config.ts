import { defineConfig } from 'vitest/config';

// test:kernels has the tests' processes started under a sanitizer or an emulator.
if (process.env.TEST_NODE) process.execPath = process.env.TEST_NODE;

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
      'test/browser/**',
    ],
    globalSetup: 'test/build-kernels.ts',
    // Tests cover the best kernels that the machine has. test:kernels covers the others, and test:blas OpenBLAS.
    env: { ORT_DISABLE_TELEMETRY: '1', ONNX2SYSDS_BLAS: 'off' },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
