import fc from 'fast-check';
import type { onnx } from 'onnx-proto';
import { expect, test } from 'vitest';
import { parse } from '../../src/dml/parser.ts';
import { elementTypes, type ElementType } from '../../src/onnx/element-types.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { messages } from '../../src/onnx/proto.ts';
import { elementCount } from '../../src/onnx/tensor-data.ts';
import { readTestValue } from '../../src/onnx/test-data.ts';
import { graph, localFunction, model, node, tensor, tensorProto } from '../models/builder.ts';
import { rendered } from '../models/rendered.ts';
import { holding } from '../models/small-models.ts';
import { forDamagedCopies, fuzzing, unlessRefused } from '../mutations.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const decoded = (proto: onnx.ITensorProto) => parseModel(holding(proto)).graph.initializers.get('w')!;

test('a tensor with any fields is refused, or fits its dimensions', () => {
  const numbers = fc.array(fc.integer(), { maxLength: 4 });
  const fields = fc.record(
    {
      dataType: fc.nat(28),
      dims: fc.array(fc.oneof(fc.nat(2), fc.nat(4), fc.constantFrom(-1, 2 ** 31, 2 ** 62)), { maxLength: 3 }),
      rawData: fc.uint8Array({ maxLength: 16 }),
      stringData: fc.array(fc.uint8Array({ maxLength: 3 }), { maxLength: 4 }),
      ...Object.fromEntries(['float', 'double', 'int32', 'int64', 'uint64'].map((kind) => [`${kind}Data`, numbers])),
    },
    { requiredKeys: ['dataType', 'dims'] },
  );
  const property = fc.property(fields, (proto) => {
    const length = unlessRefused(() => decoded(proto).data.length);
    if (length !== undefined) expect(length).toBe(elementCount(proto.dims));
  });
  fc.assert(property, { ...fuzzing, numRuns: 5 * fuzzing.numRuns });
});

test('raw integers of every width are the bit fields of one little-endian number', () => {
  const types = Object.entries(elementTypes).filter(([, { kind }]) => kind === 'int');
  const property = fc.property(
    fc.constantFrom(...types),
    fc.nat(9),
    fc.uint8Array({ minLength: 72, maxLength: 72 }),
    ([type, { bits, code }], count, noise) => {
      const rawData = noise.slice(0, Math.ceil((count * bits) / 8));
      const whole = BigInt(`0x0${Buffer.from(rawData).reverse().toString('hex')}`);
      const field = (i: number) => BigInt[type.startsWith('u') ? 'asUintN' : 'asIntN'](bits, whole >> BigInt(i * bits));
      const { data } = decoded({ dataType: code, dims: [count], rawData });
      expect(Array.from(data as ArrayLike<number>, BigInt)).toEqual(Array.from({ length: count }, (_, i) => field(i)));
    },
  );
  fc.assert(property, fuzzing);
});

test('a string that is not UTF-8 is refused, since two such would read alike', () => {
  const proto = { dataType: elementTypes.string.code, dims: [1], stringData: [Buffer.from('café', 'latin1')] };
  expect(() => decoded(proto).data).toThrow('tensor "w": a string in it is not UTF-8');
});

test.each<ElementType>(['float16', 'int4', 'int64', 'string'])(
  'a damaged .pb file of %s is refused, or fits its dimensions',
  (type) => {
    const bytes = messages.TensorProto.encode(
      tensorProto(
        tensor(type, [3, 1, 3], (i) => i),
        'name',
      ),
    ).finish();
    forDamagedCopies(bytes, (damaged) => {
      unlessRefused(() => {
        const value = readTestValue(file('damaged.pb', damaged), undefined);
        expect(value.kind === 'tensor' && value.data.length - elementCount(value.dims)).toBe(0);
      });
    });
  },
);

test('a damaged model is refused, or becomes DML that parses', () => {
  const body = graph({ inputs: ['i', 'go', 's'], outputs: ['go', 't'], nodes: [node('Add', ['s', 'p'], 't')] });
  const bytes = model({
    inputs: { x: 'float32[N,1,4,4]', n: 'int64[]' },
    outputs: ['y'],
    initializers: { w: tensor('float32', [1, 1, 2, 2], [1, 2, 3, 4]), shape: tensor('int64', [2], [0, -1]) },
    functions: [localFunction('f::F', { inputs: 'a', outputs: 'b', nodes: [node('Softmax', 'a', 'b', { axis: 1 })] })],
    nodes: [
      node('Conv', ['x', 'w'], 'c', { pads: [1, 1, 1, 1], strides: [1, 1], dilations: [1, 1], group: 1 }),
      node('MaxPool', 'c', 'm', { kernel_shape: [2, 2] }),
      node('Transpose', 'm', 'u', { perm: [0, 2, 3, 1] }),
      node('Reshape', ['u', 'shape'], 'r'),
      node('f::F', 'r', 'p'),
      node('Loop', ['n', '', 'r'], 'y', { body }),
    ],
  });
  const convert = (copy: Uint8Array) => rendered(copy).script;
  expect(convert(bytes)).toContain('conv2d');
  forDamagedCopies(bytes, (damaged) => {
    const text = unlessRefused(() => convert(damaged));
    if (text !== undefined) expect(parse({ path: 'm.dml', text }).functions.at(-1)!.name).toMatch(/^gen_/);
  });
});
