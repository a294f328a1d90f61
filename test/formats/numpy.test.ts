import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import { decodeNpy, readNpy, writeNpy } from '../../src/formats/npy.ts';
import { readNpz, writeNpz } from '../../src/formats/npz.ts';
import type { ElementType } from '../../src/onnx/element-types.ts';
import { tensor } from '../models/builder.ts';
import { forDamagedCopies, unlessRefused } from '../mutations.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const sample = (name: string) => fileURLToPath(new URL(`numpy/${name}`, import.meta.url));
const grid = (type: ElementType) => tensor(type, [2, 3, 4], (i) => i);
const storedArrays = new Map([
  ['input/é:0', tensor('float32', [2], [1.5, -2])],
  ['n', tensor('int64', [1], [2n ** 63n - 1n])],
]);

test('reads what NumPy wrote, in every type and layout', () => {
  expect(Object.fromEntries(readNpz(sample('types.npz')))).toEqual({
    i1: grid('int8'),
    i2: grid('int16'),
    i4: grid('int32'),
    i8: grid('int64'),
    u1: grid('uint8'),
    u2: grid('uint16'),
    u4: grid('uint32'),
    u8: grid('uint64'),
    f2: grid('float16'),
    f4: grid('float32'),
    f8: grid('float64'),
    bool: tensor('bool', [2, 3, 4], (i) => i % 2),
    big_endian: grid('float64'),
    fortran: grid('int32'),
    scalar: tensor('float32', [], [1.5]),
    empty: tensor('float32', [0, 3], []),
    text: tensor('string', [3], ['', 'é😀', 'a\0b']),
    big_endian_text: tensor('string', [1], ['é😀']),
    bytes: tensor('string', [2], ['ab', 'c']),
  });
  expect(readNpz(sample('stored.npz'))).toEqual(storedArrays);
});

test('reads a zip64 directory', () => {
  expect(readNpz(sample('zip64.npz'))).toEqual(storedArrays);
});

test('writes the bytes that NumPy does', () => {
  writeNpy(file('grid.npy'), grid('float32'));
  writeNpy(file('text.npy'), tensor('string', [3], ['', 'é😀', 'abc']));
  for (const name of ['grid.npy', 'text.npy'])
    expect(fs.readFileSync(file(name))).toEqual(fs.readFileSync(sample(name)));
});

test('an archive comes back as written, with the types that NumPy lacks widened', () => {
  const arrays = readNpz(sample('types.npz'));
  writeNpz(file('all.npz'), new Map([...arrays, ['é/b', grid('bfloat16')], ['__proto__', tensor('int4', [1], [-8])]]));
  arrays.set('é/b', grid('float32')).set('__proto__', tensor('int8', [1], [-8]));
  expect(readNpz(file('all.npz'))).toEqual(arrays);
  writeNpz(file('none.npz'), new Map());
  expect(readNpz(file('none.npz')).size).toBe(0);
});

test.each([
  ['objects.npy', 'pickled Python objects'],
  ['structured.npy', 'structured array'],
  ['complex.npy', 'dtype "<c8" is not supported'],
  ['stored.npz', 'not a NumPy .npy file'],
])('refuses %s', (name, message) => {
  expect(() => readNpy(sample(name))).toThrow(new RegExp(`${name}: .*${message}`));
});

test('bytes that are not UTF-8 are refused, and not replaced', () => {
  const header = "{'descr': '|S4', 'fortran_order': False, 'shape': (1,), }\n";
  const saved = (text: string) =>
    Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}${text}`, 'latin1');
  expect(decodeNpy(saved('\xc3\xa9\0\0')).data).toEqual(['é']);
  expect(() => decodeNpy(saved('caf\xe9'))).toThrow('not UTF-8');
});

test('an array cut at any byte is refused', () => {
  const whole = fs.readFileSync(sample('grid.npy'));
  for (let end = 0; end < whole.length; end++) expect(() => decodeNpy(whole.subarray(0, end))).toThrow(InputError);
});

test.each(['grid.npy', 'text.npy'])('a damaged %s is refused, or fits its shape', (name) => {
  forDamagedCopies(fs.readFileSync(sample(name)), (bytes) => {
    const array = unlessRefused(() => decodeNpy(bytes));
    expect(array?.data.length).toBe(array?.dims.reduce((a, b) => a * b, 1));
  });
});

test('an end record that has lost its counts does not read as an empty archive', () => {
  const bytes = fs.readFileSync(sample('stored.npz'));
  bytes.fill(0, bytes.length - 14);
  expect(() => readNpz(file('uncounted.npz', bytes))).toThrow('damaged');
});

test.each(['stored.npz', 'zip64.npz', 'types.npz'])('a damaged %s is refused, or read rightly', (name) => {
  const arrays = readNpz(sample(name));
  forDamagedCopies(fs.readFileSync(sample(name)), (bytes) => {
    expect(unlessRefused(() => readNpz(file('damaged.npz', bytes))) ?? arrays).toEqual(arrays);
  });
});
