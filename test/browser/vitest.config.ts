import { defineConfig } from 'vitest/config';

// These need the built page, and Chromium: on the path, or where CHROMIUM says.
export default defineConfig({
  test: {
    include: ['test/browser/*.test.ts'],
    env: { ORT_DISABLE_TELEMETRY: '1' },
    expect: { poll: { timeout: 20_000 } },
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
