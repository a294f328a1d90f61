/**
 * The differential check of operator tests:
 *
 *   await expectSameAsOnnxruntime(model({ ... }), { x: tensor('float32', [2], [1, 2]) });
 *
 * TEST_ENGINE chooses what runs the DML: bundled (the default), no-intrinsics or systemds. With TEST_DISTRIBUTED=1 it
 * runs the script that Spark would get.
 */
import { afterAll } from 'vitest';
import { loadOnEngine, withModel } from '../../src/binding/loaded-model.ts';
import type { ConversionOptions } from '../../src/binding/script-files.ts';
import type { Engine } from '../../src/engines/engine.ts';
import { openEngine, type EngineName } from '../../src/engines/index.ts';
import type { Value } from '../../src/onnx/graph.ts';
import { parseModel } from '../../src/onnx/load.ts';
import type { Tolerance } from '../../src/verify/compare.ts';
import { verifyModel } from '../../src/verify/index.ts';

type Inputs = Readonly<Record<string, Value>>;

const path = 'model.onnx';
let opened: Promise<Engine> | undefined;

// One engine, and so one JVM, serves a whole test file.
function engine() {
  const name = process.env.TEST_ENGINE || 'bundled';
  const options = name === 'no-intrinsics' ? { intrinsics: false } : { engine: name as EngineName };
  const forms = process.env.TEST_DISTRIBUTED ? { distributed: true } : {};
  return (opened ??= openEngine(options).then((open) => Object.assign(open, forms)));
}

afterAll(async () => (await opened)?.close());

/**
 * Fails unless the converted model gives onnxruntime's types, shapes and values, and then names the node that is
 * wrong. `inputs` may be several sets for one script; without any, seeded ones are used.
 */
export async function expectSameAsOnnxruntime(
  bytes: Uint8Array,
  inputs?: Inputs | readonly Inputs[],
  tolerance?: Tolerance,
) {
  const file = { path, bytes, model: parseModel(bytes, path) };
  const sets = [inputs].flat();
  if (sets.length === 0) throw new Error('there are no inputs to compare on');
  for (const set of sets) {
    const options = { rtol: 1e-4, atol: 1e-5, ...tolerance, inputs: set && (() => new Map(Object.entries(set))) };
    const { status, message } = await verifyModel(await engine(), file, options);
    if (status !== 'passed') throw new Error(message);
  }
}

/** Our outputs alone, for what onnxruntime does not implement or take. */
export async function runModel(
  bytes: Uint8Array,
  inputs: Inputs = {},
  conversion?: ConversionOptions,
): Promise<Record<string, Value>> {
  const loading = loadOnEngine(await engine(), parseModel(bytes, path), path, conversion);
  return Object.fromEntries(await withModel(loading, (model) => model.run(new Map(Object.entries(inputs)))));
}
