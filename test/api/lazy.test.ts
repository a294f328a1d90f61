import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { InputError, SystemDSContext, Tensor } from '../../src/api/index.ts';
import { scratchFolder } from '../scratch.ts';
import { testLazyFrames } from './lazy-frames.ts';
import { testLazyValues } from './lazy.ts';

testLazyValues('bundled');
testLazyFrames('bundled');

const scratch = scratchFolder();
const sds = new SystemDSContext();
const X = sds.fromArray([[1, 2]]);
const { f } = sds.source(
  scratch('f.dml', 'f = function(matrix[double] X, int times = 1) return (int n) { n = times }'),
);

test.each<[() => unknown, string]>([
  [() => sds.fromArray([[1, 2], [3]]), 'row 1 is not an array of 2 numbers'],
  [() => sds.fromArray([[1, '2' as never]]), 'cell [0][1] is "2"'],
  [() => sds.fromArray([1, null as never]), 'cell [1][0] is null'],
  [() => sds.fromArray([2n ** 53n + 1n]), 'is 9007199254740993, which a double cannot hold'],
  [() => sds.fromArray({ dims: [2, 2], data: [1, 2, 3] }), '3 numbers do not fill the dimensions [2, 2]'],
  [() => sds.fromArray(new Tensor('float16', Uint16Array.of(15360))), 'a float16 tensor is packed'],
  [() => sds.fromArray('1 2' as never), 'takes an array of rows'],
  [() => sds.fromRecords([{ a: 1 }, { a: 'x' }]), 'the column "a" holds number and string values'],
  [() => sds.fromRecords([]), 'one or more objects'],
  [() => sds.dict({ 'a=1, b': 2 }), '"a=1, b" is no DML name'],
  [() => sds.read('x.csv', { heder: true } as never), 'read has no option "heder"; did you mean "header"?'],
  [() => sds.read('x\n.csv'), 'cannot be written in DML'],
  [() => sds.source(scratch('absent.dml')), 'no such file'],
  [() => X.slice('1]; stop("x")' as never), 'a position must be a whole number'],
  [() => X.order({ descending: true } as never), 'order has no option "descending"'],
  [() => sds.rand(1, 1, { sed: 1 } as never), 'did you mean "seed"?'],
  [() => X.sum(2 as never), 'an axis is 0'],
  [() => X.add(X.compute() as never), 'but got a promise'],
  [() => X.add(X.print() as never), 'can be computed, but not used'],
  [() => X.add(new SystemDSContext().scalar(1)), 'belongs to another SystemDSContext'],
  [() => f(), 'needs the argument "X"'],
  [() => f(X, 1, 2), 'takes 2 arguments, but is given 3'],
  [() => f(X, { X }), 'is given "X" twice'],
  [() => f(X, { time: 2 }), 'has no parameter "time"; did you mean "times"?'],
  [() => f(X, 1.5), '"times" must be a whole number, but is 1.5'],
  [() => f(X.toFrame()), '"X" must be a matrix, but is a frame'],
  [() => f([[1]]), 'make one with fromArray'],
])('bad input is refused at once (%#)', (build, message) => {
  expect(build).toThrow(InputError);
  expect(build).toThrow(message);
});

test('the script holds each step that the value needs, once', () => {
  const ones = sds.full([2, 2], 1);
  ones.exp();
  expect(ones.add(ones).sum().toDml()).toBe(
    'M = matrix(1, rows=2, cols=2)\nM_2 = M + M\ns = sum(M_2)\nwrite(s, $lazy_folder + "/result1", format="binary")\n',
  );
});

test('columns of one name all reach the records', async () => {
  const F = sds.fromRecords([{ a: 1 }]).cbind(sds.fromRecords([{ a: 2 }]));
  expect(await F.compute()).toEqual([{ a: 1, a_2: 2 }]);
});

test('an array is copied when it is given', async () => {
  const cells = Float64Array.of(1, 2);
  const column = sds.fromArray(cells);
  cells.fill(0);
  expect(await column.compute()).toEqual([[1], [2]]);
});

test('a chain longer than the call stack becomes a script', () => {
  let sum = sds.scalar(0);
  for (let i = 0; i < 30_000; i++) sum = sum.add(1);
  expect(sum.toDml()).toContain('s_30001 = s_30000 + 1');
});

test('close waits for earlier work, and refuses later work', async () => {
  const own = new SystemDSContext();
  const two = own.scalar(2);
  void two.write(scratch('two')).compute();
  await own.close();
  expect(fs.readFileSync(scratch('two'), 'utf8')).toBe('2');
  await expect(two.compute()).rejects.toThrow('is closed');
});

test('a cached value is computed anew once the file that it came from has changed', async () => {
  const file = scratch('cached.csv', '1,2\n');
  const total = sds.read(file, { format: 'csv' }).sum().cache();
  expect(await total.compute()).toBe(3);
  expect(total.toDml()).not.toContain('cached.csv');
  fs.writeFileSync(file, '10,20\n');
  expect(await total.compute()).toBe(30);
});

test.each([
  ['an operation', () => X.matMul(X)],
  ['an algorithm', () => sds.algorithms.lm(X, X.t())],
])("an error in %s names the caller's line, and has the caller's stack", async (_, make) => {
  const [failing, here] = [make(), new Error('here')];
  const error = (await failing
    .add(1)
    .sum()
    .compute()
    .catch((reason) => reason)) as Error;
  const [first, second] = error.stack!.split('\n').filter((line) => line.startsWith('    at '));
  expect(error.message).toContain(/lazy\.test\.ts:\d+:\d+/.exec(first)![0]);
  expect(error.message).not.toContain('script.dml');
  expect(here.stack).toContain(/lazy\.test\.ts:\d+:/.exec(second)![0]);
});

test('readTable warns of a word that makes a column of numbers text', async () => {
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const file = scratch('units.csv', 'id,cost\n1,#DIV/0!\n2,5\n3,6\n');
  await sds.combine(sds.readTable(file), sds.readTable(file, { text: ['cost'] })).compute();
  const warnings = warned.mock.calls.map(([text]) => text);
  warned.mockRestore();
  expect(warnings).toEqual([expect.stringContaining('"cost" is read as text, since it has "#DIV/0!"')]);
});
