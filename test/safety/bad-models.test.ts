import fs from 'node:fs';
import path from 'node:path';
import protobuf from 'protobufjs';
import { beforeEach, expect, test } from 'vitest';
import { cli, dense, inEmptyFolders, write } from '../cli/command-line.ts';
import { graph, node, tensor } from '../models/builder.ts';
import type { ModelSpec, NodeSpec } from '../models/builder.ts';
import { fromXToY, unary } from '../models/small-models.ts';
import { int64, times } from '../models/values.ts';
import { command, converted } from './command.ts';

const MOST_MEGABYTES = 512;

const adding = (w: NonNullable<ModelSpec['initializers']>[string]) =>
  fromXToY([node('Add', ['x', 'w'], 'y')], { initializers: { w } });
const external = (location: string, dims = [2]) =>
  adding({ dataType: 1, dims, dataLocation: 1, externalData: [{ key: 'location', value: location }] });

/** Function i calls the next one twice, and the last has `body`. */
const doubling = (levels: number, ...body: NodeSpec[]) =>
  fromXToY([node('f::F0', 'x', 'y')], {
    functions: [
      ...times(levels, (i) => unary(`f::F${i}`, node(`f::F${i + 1}`, 'a', 't'), node(`f::F${i + 1}`, 't', 'b'))),
      unary(`f::F${levels}`, ...body),
    ],
  });

function nestedIfs(depth: number) {
  let inner = node('Neg', 'x', 'y');
  for (let i = 0; i < depth; i++)
    inner = node('If', 'x', 'y', { then_branch: graph({ outputs: ['y'], nodes: [inner] }) });
  return fromXToY([inner]);
}

/** Each loop's state starts from a constant and grows, so its body is tried more than once. */
function nestedLoops(depth: number) {
  let inner = [node('Identity', 'x', 'y')];
  for (let i = 0; i < depth; i++) {
    const nodes = [...inner, node('Concat', ['state', 'y'], 'next', { axis: 0 })];
    const body = graph({ inputs: ['turn', 'go', 'state'], outputs: ['go', 'next'], nodes });
    inner = [node('Loop', ['turns', '', 'x'], 'y', { body })];
  }
  return fromXToY(inner, { inputs: { x: 'float32[2]', turns: 'int64[]' } });
}

function joinedWithItself(levels: number) {
  const nodes = times(levels, (i) => node('Concat', [`c${i}`, `c${i}`], `c${i + 1}`, { axis: 0 }));
  return fromXToY(nodes, { outputs: [`c${levels}`], initializers: { c0: tensor('float32', [2], [1, 2]) } });
}

/** Each string is chosen from the two before it, whose words it inherits. */
function inheritedWords(levels: number) {
  const word = (text: string) => tensor('string', [1], [text]);
  const nodes = times(levels, (i) => node('Where', ['x', `s${i}`, `s${i + 1}`], `s${i + 2}`));
  return fromXToY(nodes, {
    inputs: { x: 'bool[2]' },
    outputs: [`s${levels + 1}`],
    initializers: { s0: word('a'), s1: word('b') },
  });
}

function sparseTensors(count: number, size: number) {
  const sparse = { dims: [size], indices: int64([0]), values: tensor('float32', [1], [1]) };
  const outputs = times(count, (i) => `s${i}`);
  return fromXToY([], { outputs, sparseInitializers: Object.fromEntries(outputs.map((name) => [name, sparse])) });
}

/** Encoded by hand, since as objects these would not fit the memory. */
const field = (number: number, content: Uint8Array) =>
  protobuf.Writer.create()
    .uint32(8 * number + 2)
    .bytes(content)
    .finish();
const repeated = (number: number, count: number) => Buffer.alloc(2 * count, field(number, Buffer.alloc(0)));
const withGraphFields = (graphFields: Uint8Array) => Buffer.concat([fromXToY([]), field(7, graphFields)]);

function linked(target: string, link: string, location: string) {
  fs.symlinkSync(path.resolve(target), `models/${link}`);
  return external(location);
}

inEmptyFolders();
beforeEach(async () => {
  write('models/m.onnx', dense());
  write('beside/w.bin', new Uint8Array(8));
  write('models/w.bin', new Uint8Array(8));
  await cli('models/m.onnx');
});

test("the peak memory that is held against the cap is the command's, and not this process's", () => {
  const bytes = MOST_MEGABYTES * 2 ** 20;
  const ballast = Buffer.alloc(bytes, 1);
  expect(command(['models/m.onnx']).megabytes).toBeLessThan(ballast.length / 2 ** 20);
  const { megabytes } = command(['models/m.onnx'], { prelude: `Buffer.alloc(${bytes}, 1);` });
  expect(megabytes).toBeGreaterThan(MOST_MEGABYTES);
});

// prettier-ignore
test.each<[string, () => string | Uint8Array, RegExp]>([
  ['an empty file', () => '', /is empty/],
  ['a file cut in its weights', () => dense().subarray(0, 9000), /cut short/],
  ['a file that lacks its last byte', () => dense().subarray(0, -1), /cut short/],
  ['a Git LFS pointer', () => 'version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n', /git lfs pull/],
  ['a zip archive', () => fs.readFileSync(new URL('../formats/numpy/stored.npz', import.meta.url)), /zip archive/],
  ['a table', () => 'sepal,petal\n1,2\n', /not an ONNX model/],
  ['a file of zeros', () => new Uint8Array(1 << 20), /not an ONNX model/],
  ['a cycle', () => fromXToY([node('Neg', 'y', 't'), node('Abs', 't', 'y')]), /cycle/],
  ['a missing value', () => fromXToY([node('Add', ['x', 'z'], 'y')]), /"z" is missing/],
  ['an input too many', () => fromXToY([node('Add', ['x', 'x', 'x'], 'y')]), /3 inputs, but takes at most 2/],
  ['a negative size', () => fromXToY([node('MaxUnpool', ['x', 'i', 's'], 'y', { kernel_shape: [2] })], { inputs: { x: 'float32[1,1,2]', i: 'int64[1,1,2]' }, initializers: { s: int64([1, 1, -4]) } }), /negative/],
  ['an axis that is a fraction', () => fromXToY([node('ReduceSum', ['x', 'a'], 'y')], { initializers: { a: tensor('float32', [1], [0.5]) } }), /0.5, which is no integer/],
  ['a scan without an axis', () => fromXToY([node('Scan', ['', 'x'], 'y', { num_scan_inputs: 1, body: graph({ inputs: ['a'], outputs: ['a'], nodes: [] }) })], { opset: 8 }), /needs an axis/],
  ['too little data', () => adding({ dataType: 1, dims: [2 ** 30], rawData: new Uint8Array(8) }), /need 4294967296 bytes.*holds 8/],
  ['too much data', () => adding({ dataType: 1, dims: [2], floatData: [1, 2, 3] }), /need 2 values.*holds 3/],
  ['a negative dimension', () => adding({ dataType: 1, dims: [-2], floatData: [1, 2] }), /negative/],
  ['an absurd constant', () => adding({ dataType: 1, dims: [2 ** 40, 2 ** 40] }), /too large/],
  ['an absurd input', () => fromXToY([node('Neg', 'x', 'y')], { inputs: { x: 'float32[4000000000,4000000000]' } }), /too large/],
  ['an absurd rank', () => fromXToY([node('ConstantOfShape', 'x', 'y')], { inputs: { x: 'int64[1000000000]' } }), /rank is 64/],
  ['absurd sparse tensors', () => sparseTensors(100, 2 ** 27), /sparse tensors.*too large/],
  ['missing external data', () => external('absent.bin'), /"absent.bin" is missing/],
  ['external data that is cut', () => external('w.bin', [2 ** 28]), /"w.bin" is cut short/],
  ['external data by ..', () => external('../beside/w.bin'), /outside the model's folder/],
  ['external data by an absolute path', () => external(path.resolve('beside/w.bin')), /outside the model's folder/],
  ['external data by a link', () => linked('beside/w.bin', 'link.bin', 'link.bin'), /outside the model's folder/],
  ['external data by a linked folder', () => linked('beside', 'link', 'link/w.bin'), /outside the model's folder/],
  ['a recursive function', () => doubling(2, node('f::F0', 'a', 'b')), /recursive/],
  ['calls that double', () => doubling(60, node('Neg', 'a', 'b')), /limit of 1000000 nodes/],
  ['ten million nodes', () => withGraphFields(repeated(1, 1e7)), /limit of 1000000 nodes/],
  ['ten million attributes', () => withGraphFields(field(1, repeated(5, 1e7))), /out of memory.*--max-old-space-size=\d{4}/],
  ['a list too long for an array', () => withGraphFields(field(5, field(5, Buffer.alloc(1e8 + 1)))), /limit of 100000000 values/],
  ['subgraphs past the limit', () => nestedIfs(101), /limit of 100 levels/],
  ['subgraphs past the stack', () => nestedIfs(4000), /limit of 100 levels/],
  ['types past the limit', () => fromXToY([], { inputs: { y: `${'seq('.repeat(200)}int8${')'.repeat(200)}` } }), /limit of 100 levels/],
  ['loops whose work doubles with each level', () => nestedLoops(40), /limit of \d+ steps/],
  ['a huge ConstantOfShape', () => fromXToY([node('ConstantOfShape', 's', 'y')], { initializers: { s: int64([1e5, 1e5]) } }), /constant.*too large/],
  ['a huge Range', () => fromXToY([node('Range', ['a', 'b', 'a'], 'y')], { initializers: { a: tensor('int64', [], [1]), b: tensor('int64', [], [1e12]) } }), /constant.*too large/],
  ['a huge Tile', () => fromXToY([node('Tile', ['s', 's'], 'y')], { initializers: { s: int64([1e11]) } }), /constant.*too large/],
  ['a huge Expand of an input', () => fromXToY([node('Expand', ['x', 's'], 'y')], { initializers: { s: int64([1e9, 1e9, 2]) } }), /result.*too large/],
  ['a constant that doubles', () => joinedWithItself(60), /constant.*too large/],
  ['strings that multiply', () => inheritedWords(100), /string constants.*too large/],
  ['a constant that calls repeat', () => doubling(16, node('Constant', [], 'b', { value: tensor('float32', [1e5], (i) => i) })), /functions repeat, are too large/],
])('%s', (_, content, cause) => {
  const before = converted();
  expect(Object.keys(before)).toContain('m.weights/W');
  write('models/m.onnx', content());
  const { status, stdout, stderr, megabytes } = command(['models/m.onnx']);
  expect(stderr).toMatch(/^error: (models.)?m\.onnx: [^\n]*\n$/);
  expect(stderr).toMatch(cause);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(megabytes).toBeLessThan(MOST_MEGABYTES);
  expect(converted()).toEqual(before);
  expect(fs.readdirSync('.').sort()).toEqual(['beside', 'm.dml', 'm.weights', 'models']);
});

test('many variants of one constant are left to the script, and not written out', () => {
  const factors = times(2000, (i) => [`k${i}`, tensor('float32', [], [i + 2])] as const);
  const nodes = factors.map(([name]) => node('Mul', ['w', name], `${name}w`));
  const initializers = { w: tensor('float32', [2 ** 18], (i) => i), ...Object.fromEntries(factors) };
  write('models/m.onnx', fromXToY(nodes, { outputs: factors.map(([name]) => `${name}w`), initializers }));
  const { status, megabytes } = command(['models/m.onnx']);
  expect(status).toBe(0);
  expect(megabytes).toBeLessThan(MOST_MEGABYTES);
  expect(fs.readdirSync('m.weights').length).toBeLessThan(100);
});
