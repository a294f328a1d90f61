// verify with the older versions of onnxruntime-node that the peer range allows, and with none.
import type * as Ort from 'onnxruntime-node';
import { afterEach, expect, test, vi } from 'vitest';
import { Tensor, verify } from '../../src/api/index.ts';
import { bytesOfTensor } from '../../src/onnx/tensor-data.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';
import { model, node, tensor } from '../models/builder.ts';

inEmptyFolders();
afterEach(() => vi.doUnmock('onnxruntime-node'));

/** Their sessions have no `outputMetadata`, and misname a subset of the outputs. They began to read the option `extra` in 1.21. */
function actAs(version: string) {
  vi.doMock('onnxruntime-node', async () => {
    const { InferenceSession } = await vi.importActual<typeof Ort>('onnxruntime-node');
    async function create(source: string, options: Ort.InferenceSession.SessionOptions) {
      const session = await InferenceSession.create(source, version < '1.21' ? { ...options, extra: {} } : options);
      const { outputNames } = session;
      async function run(feeds: Ort.InferenceSession.FeedsType, fetches: string[]) {
        const results = await session.run(feeds, fetches);
        const inOrder = outputNames.filter((name) => fetches.includes(name));
        return Object.fromEntries(inOrder.map((name, i) => [outputNames[i], results[name]]));
      }
      return { outputNames, run, release: session.release.bind(session) };
    }
    return { InferenceSession: { create }, env: { versions: { node: version } } };
  });
}

/** y = (x + w) - w, with w in a file of its own. Float32 loses the first cell of x. */
function writeModel(outputs: Record<string, string> = { y: 'float32[2]' }) {
  write('models/w.bin', bytesOfTensor(tensor('float32', [2], [1e8, 0])));
  const w = { dataType: 1, dims: [2], dataLocation: 1, externalData: [{ key: 'location', value: 'w.bin' }] };
  const nodes = [
    node('Add', ['x', 'w'], 'sum'),
    node('Sub', ['sum', 'w'], 'y'),
    node('SequenceConstruct', 'sum', 'list'),
  ];
  write('models/m.onnx', model({ inputs: { x: 'float32[2]' }, outputs, initializers: { w }, nodes }));
}

const inputs = { x: new Tensor('float32', [1, 1]) };

test.each(['1.20.1', '1.21.1'])('version %s judges nodes, and finds external data', async (version) => {
  actAs(version);
  writeModel({ y: 'float32[2]', list: 'seq(float32)' });
  expect((await verify('models/m.onnx', { inputs })).cases[0]).toMatchObject({ status: 'passed', cause: 'rounding' });
});

test('an output that would end the process is refused', async () => {
  const initializers = { scale: tensor('float32', [], [1]), zero: tensor('int4', [], [0]) };
  const nodes = [node('QuantizeLinear', ['x', 'scale', 'zero'], 'y')];
  write('m.onnx', model({ opset: 21, inputs: { x: 'float32[2]' }, outputs: ['y'], initializers, nodes }));
  expect((await verify('m.onnx')).cases[0].message).toContain('cannot return output "y"');
});

test('without onnxruntime, predictions are still compared', async () => {
  vi.doMock('onnxruntime-node', () => {
    throw new Error('not installed');
  });
  writeModel();
  const against = async (y: number[]) => (await verify('models/m.onnx', { inputs, expect: { y } })).cases[0];
  expect(await against([1, 1])).toMatchObject({
    status: 'passed',
    notes: [expect.stringContaining('compared with the expected outputs alone')],
  });
  expect(await against([1, 2])).toMatchObject({ status: 'mismatch', cause: 'unknown', maxError: 1 });
  expect((await verify('models/m.onnx')).cases[0].status).toBe('refused');
});

test("a node is not blamed where onnxruntime's own sums of bytes saturate", async () => {
  vi.doMock('onnxruntime-node', async () => {
    const { InferenceSession, env } = await vi.importActual<typeof Ort>('onnxruntime-node');
    async function create(source: string, options: Ort.InferenceSession.SessionOptions) {
      const session = await InferenceSession.create(source, options);
      async function run(feeds: Ort.InferenceSession.FeedsType, fetches: string[]) {
        const results = await session.run(feeds, fetches);
        const sums = Object.values(results)[0].data as Int32Array;
        sums.set(sums.map((sum) => Math.min(sum, 32767)));
        return results;
      }
      return { outputNames: session.outputNames, run, release: session.release.bind(session) };
    }
    return { InferenceSession: { create }, env };
  });
  const initializers = { W: tensor('int8', [2, 1], [127, 127]) };
  const nodes = [node('MatMulInteger', ['x', 'W'], 'y')];
  write('m.onnx', model({ inputs: { x: 'uint8[1,2]' }, outputs: ['y'], initializers, nodes }));
  const { cases } = await verify('m.onnx', { inputs: { x: new Tensor('uint8', [255, 255], [1, 2]) } });
  expect(cases[0]).toMatchObject({ cause: 'unknown', message: expect.stringContaining('saturate') });
});
