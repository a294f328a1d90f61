import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/estimators/*.test.ts'],
    env: { ORT_DISABLE_TELEMETRY: '1' },
    globalSetup: ['test/build-kernels.ts', 'test/systemds/setup.ts'],
    fileParallelism: false,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
