import * as ort from 'onnxruntime-node';
import { describe, expect, test } from 'vitest';
import * as ours from '../../src/api/index.ts';
import { dense, inEmptyFolders, write } from '../cli/command-line.ts';
import { model, node } from '../models/builder.ts';

inEmptyFolders();

type Library = typeof ort;
const bytes = model({
  inputs: { x: 'float32[N,2]', n: 'int64[]' },
  outputs: { y: 'float32[N,2]', m: 'int64[]' },
  nodes: [node('Relu', 'x', 'y'), node('Neg', 'n', 'm')],
});
const feeds = ({ Tensor }: Library) => ({
  x: new Tensor('float32', [-1, 2, 3, -4], [2, 2]),
  n: new Tensor('int64', [5], []),
});
const plain = ({ type, dims, size, data }: ort.Tensor) => ({ type, dims, size, data });
const plainAll = (tensors: Record<string, ort.Tensor>) =>
  Object.fromEntries(Object.entries(tensors).map(([name, value]) => [name, plain(value)]));

/** What a use of the library gives, or the class of error that it throws, must be what onnxruntime-node's does. */
async function expectSame(use: (library: Library) => unknown) {
  const outcome = async (library: Library) => {
    try {
      return await use(library);
    } catch (error) {
      return { threw: [TypeError, RangeError, Error].find((kind) => error instanceof kind)?.name };
    }
  };
  const expected = await outcome(ort);
  expect(await outcome(ours as unknown as Library)).toEqual(expected);
  return expected;
}

test.each<[unknown[]]>(
  [
    ['float32', [1, 2]],
    ['int64', [1, 2n], [2, 1]],
    ['bool', [true, false]],
    ['string', ['a'], []],
    ['int4', Uint8Array.of(0x21, 3), [3]],
    [Float64Array.of(1, 2), [1, 2]],
    [Uint8ClampedArray.of(1)],
    [Uint16Array.of(1)],
    ['float16', Uint16Array.of(0x3c00)],
    ['float16', [1.5]],
    [['a', 'b']],
    [[true]],
    [[1, 2]],
    [[]],
    ['float32', Float64Array.of(1)],
    ['float128', [1]],
    ['float32', [1, 2], [3]],
    ['float32', [1], [-1]],
    ['float32', [1], [0.5]],
  ].map((args) => [args]),
)('new Tensor(...%o) is as in onnxruntime-node', async (args) => {
  await expectSame(({ Tensor }) => plain(Reflect.construct(Tensor, args)));
});

describe('InferenceSession is as in onnxruntime-node', () => {
  const uses: Record<string, (session: ort.InferenceSession, library: Library) => unknown> = {
    names: ({ inputNames, outputNames, inputMetadata, outputMetadata }) => [
      inputNames,
      outputNames,
      inputMetadata,
      outputMetadata,
    ],
    run: (session, library) => session.run(feeds(library)).then(plainAll),
    "onnxruntime's tensors": (session) => session.run(feeds(ort)).then(plainAll),
    'fetches by array': (session, library) => session.run(feeds(library), ['m']).then(plainAll),
    'fetches by object': (session, library) => session.run(feeds(library), { y: null }).then(plainAll),
    'run options': (session, library) => session.run(feeds(library), { tag: 'a' }).then(plainAll),
    'calls at once': (session, library) => Promise.all([1, 2].map(() => session.run(feeds(library)).then(plainAll))),
    'an unknown fetch': (session, library) => session.run(feeds(library), ['z']),
    'no fetch': (session, library) => session.run(feeds(library), []),
    'a missing input': (session, library) => session.run({ x: feeds(library).x }),
    'an unknown input': async (session, library) =>
      plainAll(await session.run({ ...feeds(library), z: feeds(library).x })),
    'a wrong shape': (session, library) => session.run({ ...feeds(library), x: feeds(library).x.reshape([4]) }),
    'feeds that are no object': (session, library) => session.run(feeds(library).x as never),
  };
  test.each(Object.keys(uses))('%s', async (name) => {
    await expectSame(async (library) => {
      const session = await library.InferenceSession.create(bytes, {
        executionProviders: ['cpu'],
        logSeverityLevel: 4,
      });
      try {
        return await uses[name](session, library);
      } finally {
        await session.release();
      }
    });
  });

  test('from a path, and from a part of a buffer', async () => {
    write('m.onnx', dense());
    const padded = Uint8Array.from([0, 0, ...dense(), 0]);
    for (const args of [['m.onnx'], [padded.buffer, 2, padded.length - 3]]) {
      const result = await expectSame(async ({ InferenceSession, Tensor }) => {
        const session = await InferenceSession.create(...(args as [string]));
        const { y } = await session.run({ x: new Tensor('float32', [1, 2], [1, 2]) });
        await session.release();
        await expect(session.run({})).rejects.toThrow();
        return plain(y);
      });
      expect(result).toMatchObject({ dims: [1, 3000] });
    }
  });
});

test('float16 may be given as its bits, and comes back in the array that onnxruntime-node has for it', async () => {
  const session = await ours.InferenceSession.create(
    model({ inputs: { x: 'float16[2]' }, outputs: ['y'], nodes: [node('Neg', 'x', 'y')] }),
  );
  const { y } = await session.run({ x: new ours.Tensor('float16', Uint16Array.of(0x3c00, 0xc000)) });
  await session.release();
  expect(y.data).toEqual(new ort.Tensor('float16', Uint16Array.of(0xbc00, 0x4000)).data);
});

test('runScript passes arguments and lines, and rejects with the two kinds of error', async () => {
  write('s.dml', 'print($n + 1)\nif ($fail) stop("asked to")');
  const lines: string[] = [];
  const print = (line: string) => void lines.push(line);
  await ours.runScript('s.dml', { nvargs: { n: 2, fail: false }, print });
  expect(lines).toEqual(['3']);
  await expect(ours.runScript('s.dml', { nvargs: { n: 2, fail: true }, print })).rejects.toThrow(ours.ScriptError);
  await expect(ours.runScript('absent.dml')).rejects.toThrow(ours.InputError);
});
