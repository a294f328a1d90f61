import { afterEach, expect, test, vi } from 'vitest';
import { runDml } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';

afterEach(() => void vi.unstubAllEnvs());

async function nameWith(env: Record<string, string>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  vi.resetModules();
  return (await import('../../src/runtime/kernels/native/addon.ts')).backendName();
}

test('WebAssembly is used when it is asked for, and where the addon is missing', async () => {
  expect(await nameWith({ ONNX2SYSDS_KERNELS: 'wasm' })).toBe('WebAssembly');
  expect(await nameWith({ ONNX2SYSDS_KERNELS: '', ONNX2SYSDS_ADDON_FOLDER: emptyFolder() })).toBe('WebAssembly');
});

test('a back end that is unknown, or named and missing, is an error', async () => {
  await expect(nameWith({ ONNX2SYSDS_KERNELS: 'gpu' })).rejects.toThrow('use one of wasm, native');
  const missing = { ONNX2SYSDS_KERNELS: 'native', ONNX2SYSDS_ADDON_FOLDER: emptyFolder() };
  await expect(nameWith(missing)).rejects.toThrow('ONNX2SYSDS_KERNELS is native, which does not load');
});

test('the statistics name the back end and the threads', async () => {
  const stats = vi.fn();
  await runDml('print(1)', { stats });
  expect(stats.mock.calls[0][0]).toMatch(/^Kernels: (WebAssembly|native \(\w+\)), on \d+ threads? at most\.$/m);
});
