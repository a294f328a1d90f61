import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/systemds/*.test.ts', 'test/operators/*.test.ts'],
    env: { ORT_DISABLE_TELEMETRY: '1', TEST_ENGINE: 'systemds' },
    globalSetup: ['test/build-kernels.ts', 'test/systemds/setup.ts'],
    // Each file starts a JVM that uses every core.
    fileParallelism: false,
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
