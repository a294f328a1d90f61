import { expect, test } from 'vitest';
import { bindInputs } from '../../src/binding/inputs.ts';
import { bindOutputs, resultTypes } from '../../src/binding/outputs.ts';
import type { Value } from '../../src/onnx/graph.ts';
import type { Layout, Signature, TensorLayout } from '../../src/render/signature.ts';
import { matrix } from '../formats/samples.ts';
import { tensor } from '../models/builder.ts';

function signatureOf(...layouts: [Layout, hasCompanion?: boolean][]): Signature {
  const ports = layouts.map(([layout, companion], i) => ({
    name: `v${i}`,
    variable: `v${i}`,
    shapeVariable: companion ? `v${i}_shape` : undefined,
    layout,
  }));
  return { functionName: 'gen_f', weightsArgument: 'f_weights', inputs: ports, outputs: ports };
}

const layout = (type: TensorLayout['type'], dims: TensorLayout['dims'], form: TensorLayout['form'] = 'matrix') =>
  ({ kind: 'tensor', type, dims, form }) as const;
const list = (...items: object[]) => ({ kind: 'list', items });
const bindOne = (to: Layout, value: Value) => bindInputs(signatureOf([to]), new Map([['v0', value]]), 'm.onnx');
const pair = tensor('float32', [2], [1, 2]);
const keys = tensor('int64', [2], [7, 8]);

test.each<[string, Layout, boolean, Value, object[]]>([
  ['a vector', layout('float32', ['N']), false, pair, [matrix(2, 1, [1, 2])]],
  [
    'one free inner axis',
    layout('int8', ['N', 2, '']),
    false,
    tensor('int8', [1, 2, 2], [1, 2, 3, 4]),
    [matrix(1, 4, [1, 2, 3, 4])],
  ],
  ['no rows', layout('float32', ['N', '']), false, tensor('float32', [0, 3], []), [matrix(0, 3, [])]],
  [
    'one name for two sizes',
    layout('float32', ['N', 'N']),
    false,
    tensor('float32', [1, 2], [1, 2]),
    [matrix(1, 2, [1, 2])],
  ],
  ['any rank', layout('float32', undefined), true, tensor('float32', [], [5]), [matrix(1, 1, [5]), matrix(1, 0, [])]],
  ['a boolean', layout('bool', [1], 'scalar'), false, tensor('bool', [1], [1]), [{ kind: 'boolean', value: true }]],
  [
    'an integer',
    layout('int64', [], 'scalar'),
    false,
    tensor('int64', [], [2n ** 53n - 1n]),
    [{ kind: 'int', value: 2 ** 53 - 1 }],
  ],
  ['a string', layout('string', [], 'scalar'), false, tensor('string', [], ['a']), [{ kind: 'string', value: 'a' }]],
  [
    'strings',
    layout('string', [1, 2], 'frame'),
    false,
    tensor('string', [1, 2], ['a', 'b']),
    [{ kind: 'frame', rows: 1, cols: 2, cells: ['a', 'b'] }],
  ],
  [
    'an optional sequence',
    { kind: 'optional', element: { kind: 'sequence', element: layout('float32', undefined) } },
    true,
    { kind: 'optional', value: { kind: 'sequence', items: [pair] } },
    [list(list(matrix(2, 1, [1, 2]))), list(list(matrix(1, 1, [2])))],
  ],
  [
    'an empty optional',
    { kind: 'optional', element: layout('float32', [2]) },
    false,
    { kind: 'optional', value: undefined },
    [list()],
  ],
  [
    'a map',
    { kind: 'map', key: 'int64', value: 'float32' },
    false,
    { kind: 'map', keys, values: pair },
    [list(matrix(2, 1, [7, 8]), matrix(2, 1, [1, 2]))],
  ],
  [
    'records',
    { kind: 'records', keys, value: 'float32' },
    false,
    { kind: 'sequence', items: [{ kind: 'map', keys, values: pair }] },
    [matrix(1, 2, [1, 2])],
  ],
])('%s crosses into DML and back', (_, to, companion, value, expected) => {
  const signature = signatureOf([to, companion]);
  const args = bindInputs(signature, new Map([['v0', value]]), 'm.onnx');
  expect(args).toEqual(expected);
  expect(bindOutputs(signature, args, 'm.onnx').get('v0')).toEqual(value);
});

test('shape companions follow all the tensors', () => {
  const signature = signatureOf([layout('float32', undefined), true], [layout('float32', [], 'scalar')]);
  const args = bindInputs(signature, new Map(Object.entries({ v1: tensor('float32', [], [3]), v0: pair })), 'm.onnx');
  expect(args).toEqual([matrix(2, 1, [1, 2]), { kind: 'double', value: 3 }, matrix(1, 1, [2])]);
  expect(resultTypes(signature)).toEqual(['matrix', 'double', 'matrix']);
});

test.each([layout('float64', [2]), layout('float32', [3]), layout('float32', [2, 1])])(
  'float32[2] does not fit %j',
  (to) => {
    expect(() => bindOne(to, pair)).toThrow(/^m.onnx: input "v0" must be .*, but is float32\[2\]$/);
  },
);

test('an int64 that a double would round is refused, going in and coming out', () => {
  const to = layout('int64', ['N']);
  expect(() => bindOne(to, tensor('int64', [1], [-(2n ** 53n) - 1n]))).toThrow('holds -9007199254740993');
  expect(() => bindOutputs(signatureOf([to]), [matrix(1, 1, [2 ** 53 + 2])], 'm.onnx')).toThrow('2^53');
});

test('outputs are rounded to their type, and one of the wrong size is an error', () => {
  const signature = signatureOf([layout('float16', [1])]);
  expect(bindOutputs(signature, [matrix(1, 1, [2049])], 'm.onnx').get('v0')).toMatchObject({
    data: Float32Array.of(2048),
  });
  expect(() => bindOutputs(signature, [matrix(2, 1, [1, 2])], 'm.onnx')).toThrow('returned a 2 x 1 matrix');
});
