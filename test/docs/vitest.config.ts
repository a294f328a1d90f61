import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/docs/*.test.ts'],
    globalSetup: 'test/systemds/setup.ts',
    testTimeout: 300_000,
    hookTimeout: 120_000,
  },
});
