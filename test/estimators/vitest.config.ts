import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/estimators/*.test.ts'],
    globalSetup: ['test/build-kernels.ts', 'test/systemds/setup.ts'],
    fileParallelism: false,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
