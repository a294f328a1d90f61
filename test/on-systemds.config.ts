import { defineConfig } from 'vitest/config';

/** The settings of a suite that runs Apache SystemDS. */
export function onSystemds(include: string[], env: Record<string, string> = {}) {
  return defineConfig({
    test: {
      include,
      env: { ORT_DISABLE_TELEMETRY: '1', ...env },
      globalSetup: ['test/build-kernels.ts', 'test/systemds/setup.ts'],
      // Each file starts a JVM that uses every core.
      fileParallelism: false,
      testTimeout: 900_000,
      hookTimeout: 900_000,
    },
  });
}
