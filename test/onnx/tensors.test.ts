import fs from 'node:fs';
import path from 'node:path';
import type { onnx } from 'onnx-proto';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import { describe, expect, test } from 'vitest';
import { elementTypes, type ElementType } from '../../src/onnx/element-types.ts';
import { loadModel, parseModel } from '../../src/onnx/load.ts';
import { floatFromBits, floatToBits } from '../../src/onnx/narrow-floats.ts';
import { messages } from '../../src/onnx/proto.ts';
import { bytesOfTensor, tensorOf } from '../../src/onnx/tensor-data.ts';
import { readTestValue } from '../../src/onnx/test-data.ts';
import { model, node, tensor, tensorProto } from '../models/builder.ts';
import { holding } from '../models/small-models.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const stored = (type: ElementType, dims: number[], fields: onnx.ITensorProto) => ({
  dataType: elementTypes[type].code,
  dims,
  ...fields,
});
const read = (proto: onnx.ITensorProto) => [...parseModel(holding(proto)).graph.initializers.get('w')!.data];

describe('encodings', () => {
  test.each<[ElementType, onnx.ITensorProto, unknown[]]>([
    ['float32', { floatData: [1.5, -2] }, [1.5, -2]],
    ['float32', { rawData: Uint8Array.of(0, 0, 0xc0, 0x3f) }, [1.5]],
    ['float64', { doubleData: [0.1] }, [0.1]],
    ['int64', { int64Data: [-1, 2 ** 40] }, [-1n, 2n ** 40n]],
    ['uint64', { rawData: new Uint8Array(8).fill(255) }, [2n ** 64n - 1n]],
    ['uint64', { uint64Data: [2 ** 63] }, [2n ** 63n]],
    ['uint32', { uint64Data: [2 ** 32 - 1] }, [2 ** 32 - 1]],
    ['int32', { int32Data: [-7] }, [-7]],
    ['int16', { int32Data: [-300] }, [-300]],
    ['int8', { int32Data: [-128, 127] }, [-128, 127]],
    ['bool', { int32Data: [0, 256] }, [0, 1]],
    ['bool', { rawData: Uint8Array.of(0, 2) }, [0, 1]],
    ['float16', { int32Data: [0x3c00, 0xfc00, 1] }, [1, -Infinity, 2 ** -24]],
    ['bfloat16', { rawData: Uint8Array.of(0xc0, 0xbf) }, [-1.5]],
    ['float8e8m0', { int32Data: [0, 127, 255] }, [2 ** -127, 1, NaN]],
    ['float4e2m1', { rawData: Uint8Array.of(0x71, 0x0d) }, [0.5, 6, -3]],
    ['int4', { int32Data: [0x8f, 0x07] }, [-1, -8, 7]],
    ['uint4', { rawData: Uint8Array.of(0x8f) }, [15, 8]],
    ['int2', { rawData: Uint8Array.of(0b11_10_01_00, 1) }, [0, 1, -2, -1, 1]],
    ['uint2', { int32Data: [0b11_10] }, [2, 3]],
    ['string', { stringData: [Buffer.from('é😀'), Buffer.from('')] }, ['é😀', '']],
    ['float32', {}, []],
  ])('%s from %o', (type, fields, values) => {
    expect(read(stored(type, [values.length], fields))).toEqual(values);
    expect(read(tensorProto(tensor(type, [values.length], values as number[])))).toEqual(values);
  });

  test('sparse initializers take positions or coordinates', () => {
    const values = tensor('float32', [2], [5, 6]);
    const sparse = (indices: number[], dims: number[]) => ({
      dims: [2, 3],
      values,
      indices: tensor('int64', dims, indices),
    });
    const load = (w: ReturnType<typeof sparse>) =>
      parseModel(model({ sparseInitializers: { w }, outputs: ['w'], nodes: [] })).graph.initializers.get('w')!;
    expect([...load(sparse([1, 5], [2])).data]).toEqual([0, 5, 0, 0, 0, 6]);
    expect([...load(sparse([0, 1, 1, 2], [2, 2])).data]).toEqual([0, 5, 0, 0, 0, 6]);
    expect(() => load(sparse([0, 3, 1, 2], [2, 2]))).toThrow('index 3 lies outside');
    expect(() => load(sparse([1], [1]))).toThrow('differ in number');
    expect(() => load({ ...sparse([1, 5], [2]), dims: [2 ** 20, 2 ** 10] })).toThrow('too large');
  });

  test('values round to a float type and wrap around in an integer type', () => {
    expect([...tensorOf('float16', [3], [2049, 2051, 65520]).data]).toEqual([2048, 2052, Infinity]);
    expect([...tensorOf('int4', [2], [9, -1.9]).data]).toEqual([-7, -1]);
    expect([...bytesOfTensor(tensorOf('float16', [1], [1]))]).toEqual([0, 0x3c]);
  });

  test.each<[string, onnx.ITensorProto, string]>([
    [
      'too few bytes',
      stored('float32', [3], { rawData: new Uint8Array(8) }),
      'need 12 bytes of float32, but it holds 8',
    ],
    ['too many values', stored('float32', [1], { floatData: [1, 2] }), 'need 1 values of float32, but it holds 2'],
    ['a negative dimension', stored('float32', [-1], {}), 'negative'],
    ['absurd dimensions', stored('float32', [2 ** 40, 2 ** 40], {}), 'too large'],
    ['an absurd empty tensor', stored('float32', [0, 2 ** 60], {}), 'too large'],
    ['an unknown type', { dataType: 99 }, 'element type 99'],
  ])('refuses %s when loading', (_, proto, message) => {
    expect(() => parseModel(holding(proto), 'm.onnx')).toThrow(new RegExp(`^m.onnx: tensor "w": .*${message}`));
  });
});

describe.each(['float16', 'bfloat16', 'float8e4m3fn', 'float8e4m3fnuz', 'float8e5m2', 'float8e5m2fnuz'] as const)(
  '%s',
  (type) => {
    const { bits, code } = elementTypes[type];
    const codes = Array.from({ length: 2 ** bits }, (_, i) => i);
    const values = codes.map((i) => floatFromBits(type, i));

    test('each code has the value that onnxruntime gives it', async () => {
      const w = stored(type, [codes.length], { int32Data: codes });
      const nodes = [node('Cast', 'w', 'y', { to: 1 })];
      const session = await InferenceSession.create(model({ opset: 21, initializers: { w }, outputs: ['y'], nodes }));
      expect(values).toEqual([...(await session.run({})).y.data]);
      expect(values.map((value, i) => (Number.isNaN(value) ? i : floatToBits(type, value)))).toEqual(codes);
    });

    test('ties and their neighbours round as in onnxruntime', async () => {
      const finite = values.filter((value) => value > 1e-30 && Number.isFinite(value));
      const ties = finite.slice(1).map((value, i) => (value + finite[i]) / 2);
      const x = Float32Array.from(ties.flatMap((tie) => [tie, -tie * (1 + 2 ** -20), tie * (1 - 2 ** -20)]));
      const nodes = [node('Cast', 'x', 'narrow', { to: code }), node('Cast', 'narrow', 'y', { to: 1 })];
      const outputs = type === 'float16' ? ['y', 'narrow'] : ['y'];
      const bytes = model({ opset: 21, inputs: { x: 'float32[N]' }, outputs, nodes });
      const session = await InferenceSession.create(bytes, { graphOptimizationLevel: 'disabled' });
      const { y } = await session.run({ x: new Tensor('float32', x) });
      expect([...tensorOf(type, [x.length], x).data]).toEqual([...y.data]);
    });
  },
);

describe('external data', () => {
  const bytes = new Uint8Array(Float32Array.of(9, 1, 2).buffer);
  const load = (location: string, more: Record<string, string> = {}) => {
    const externalData = Object.entries({ location, offset: '4', ...more }).map(([key, value]) => ({ key, value }));
    return loadModel(file('model/m.onnx', holding(stored('float32', [2], { dataLocation: 1, externalData }))));
  };
  const outside = file('outside.bin', bytes);
  file('model/data/w.bin', bytes);

  test('is read from inside the folder, through links that stay there too', () => {
    fs.symlinkSync(file('model/data/w.bin'), file('model/near.bin'));
    for (const location of ['data/w.bin', 'near.bin']) {
      expect([...load(location).graph.initializers.get('w')!.data]).toEqual([1, 2]);
    }
  });

  test('may state its length as 0', () => {
    expect([...load('data/w.bin', { length: '0' }).graph.initializers.get('w')!.data]).toEqual([1, 2]);
  });

  test("is read beside a linked model's target, as in Hugging Face's cache, and nowhere else", () => {
    const linked = (snapshot: string, data: string) => {
      const externalData = Object.entries({ location: 'm.data', offset: '4' }).map(([key, value]) => ({ key, value }));
      const blob = file('hub/blobs/1a', holding(stored('float32', [2], { dataLocation: 1, externalData })));
      fs.symlinkSync(data, file(`hub/snapshots/${snapshot}/m.data`));
      fs.symlinkSync(blob, file(`hub/snapshots/${snapshot}/m.onnx`));
      return loadModel(file(`hub/snapshots/${snapshot}/m.onnx`));
    };
    expect([...linked('good', file('hub/blobs/2b', bytes)).graph.initializers.get('w')!.data]).toEqual([1, 2]);
    expect(() => linked('bad', file('hub/token', bytes))).toThrow("outside the model's folder");
  });

  test('is refused from outside the folder', () => {
    fs.symlinkSync(outside, file('model/link.bin'));
    fs.symlinkSync(path.dirname(outside), file('model/up'));
    for (const location of [
      '../outside.bin',
      'data/../../outside.bin',
      outside,
      'C:\\w.bin',
      'link.bin',
      'up/outside.bin',
    ]) {
      expect(() => load(location)).toThrow("outside the model's folder");
    }
  });

  test('must be there, whole, when the model loads', () => {
    expect(() => load('gone.bin')).toThrow('"gone.bin" is missing');
    expect(() => load('data/w.bin', { offset: '8' })).toThrow('cut short');
    expect(() => load('data/w.bin', { offset: '-4' })).toThrow('invalid offset');
    expect(() => load('data/w.bin', { length: '4' })).toThrow('need 8 bytes');
    expect(() => parseModel(fs.readFileSync(file('model/m.onnx')))).toThrow('load the model by its path');
  });
});

describe('.pb files', () => {
  const element = { kind: 'tensor', type: 'float32', dims: undefined } as const;
  const field = (number: number, bytes: Uint8Array) => Buffer.from([(number << 3) | 2, bytes.length, ...bytes]);
  const one = (value: number) => messages.TensorProto.encode(tensorProto(tensor('float32', [], [value]))).finish();
  const pair = Buffer.concat([field(3, one(1)), field(3, one(2))]);
  const items = [tensor('float32', [], [1]), tensor('float32', [], [2])];

  test('hold tensors, sequences, optionals and maps', () => {
    const sequence = { kind: 'sequence', element } as const;
    expect(readTestValue(file('t.pb', one(1)), undefined)).toEqual(items[0]);
    expect(readTestValue(file('s.pb', pair), sequence)).toEqual({ kind: 'sequence', items });
    expect(readTestValue(file('none.pb', ''), { kind: 'optional', element })).toEqual({ kind: 'optional' });
    expect(readTestValue(file('some.pb', field(5, pair)), { kind: 'optional', element: sequence })).toEqual({
      kind: 'optional',
      value: { kind: 'sequence', items },
    });
    const map = Buffer.from([3 << 3, 7, 3 << 3, 8, ...field(5, pair)]);
    expect(readTestValue(file('m.pb', map), { kind: 'map', key: 'int64', value: element })).toEqual({
      kind: 'map',
      keys: tensor('int64', [2], [7, 8]),
      values: tensor('float32', [2], [1, 2]),
    });
  });

  test('are refused when cut', () => {
    expect(() => readTestValue(file('cut.pb', one(1).subarray(0, -1)), element)).toThrow(/cut\.pb: .*cut short/);
  });
});
