// The estimators and pipelines of export.py must give onnxruntime's labels, and its scores to 1e-4.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { provisionEstimators } from '../../scripts/provision.js';
import type { Engine } from '../../src/engines/engine.ts';
import { openEngine } from '../../src/engines/index.ts';
import { readNpz } from '../../src/formats/npz.ts';
import { verifyModel } from '../../src/verify/index.ts';
import { readModelFile } from '../../src/verify/onnxruntime.ts';

const folder = provisionEstimators();
const names = fs
  .readdirSync(folder)
  .filter((file) => file.endsWith('.npz'))
  .map((file) => path.parse(file).name);

describe.each(['bundled', 'systemds'] as const)('on %s', (name) => {
  let engine: Engine;
  beforeAll(async () => void (engine = await openEngine({ engine: name })));
  afterAll(() => engine.close());

  test.each(names)('%s agrees with onnxruntime', async (estimator) => {
    const file = readModelFile(path.join(folder, `${estimator}.onnx`));
    const inputs = () => readNpz(path.join(folder, `${estimator}.npz`));
    const { status, message } = await verifyModel(engine, file, { inputs, rtol: 1e-4, atol: 1e-4 });
    expect(message).toBeUndefined();
    expect(status).toBe('passed');
  });
});
