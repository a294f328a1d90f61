import { defineConfig } from 'vitest/config';

// These run the built command in processes of their own, so that they can be capped and killed.
export default defineConfig({
  test: { include: ['test/safety/*.test.ts'], testTimeout: 600_000, hookTimeout: 120_000 },
});
