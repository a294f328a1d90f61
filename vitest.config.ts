import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/systemds/**', 'test/networks/**', 'test/estimators/**'],
    globalSetup: 'test/build-kernels.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
