// Verifies each case that run.js sends, all on one engine.
import { loadOnEngine, withModel } from '../../dist/binding/loaded-model.js';
import { openEngine } from '../../dist/engines/index.js';
import { loadModel } from '../../dist/onnx/load.js';
import { elementCount, tensorOf } from '../../dist/onnx/tensor-data.js';
import { readTestValue } from '../../dist/onnx/test-data.js';
import { compareOutputs } from '../../dist/verify/compare.js';
import { verifyAll } from '../../dist/verify/index.js';

const engine = await openEngine(JSON.parse(process.argv[2]));

/** The light networks store no input: it is arange(n) / n. The tolerances are those of ONNX's own runner. */
async function verifyNetwork(file) {
  const model = loadModel(file);
  const [{ name, type }] = model.graph.outputs;
  const expected = new Map([[name, readTestValue(file.replace(/\.onnx$/, '_output_0.pb'), type)]]);
  const actual = await withModel(loadOnEngine(engine, model, file), (loaded) => {
    const [input] = loaded.signature.inputs;
    const length = elementCount(input.layout.dims);
    const ramp = Float64Array.from({ length }, (_, i) => i / length);
    return loaded.run(new Map([[input.name, tensorOf('float32', input.layout.dims, ramp)]]));
  });
  const { difference } = compareOutputs(actual, expected, {
    rtol: file.includes('densenet') ? 2e-3 : 1e-3,
    atol: 1e-7,
  });
  return { passed: difference === undefined, message: difference };
}

async function verifyCase(target) {
  return target.endsWith('.onnx') ? verifyNetwork(target) : (await verifyAll(engine, [target], {})).cases[0];
}

process.on('message', async (target) => {
  const start = performance.now();
  const { passed, message } = await verifyCase(target).catch((error) => ({ passed: false, message: error.message }));
  process.send({ passed, message, seconds: Math.round(performance.now() - start) / 1000 });
});
process.on('disconnect', () => engine.close());
