// Sizes that the operators force to agree get one name. Whatever onnxruntime runs must still run, with its shapes.
import { expect, test } from 'vitest';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { Sketch, waves } from '../models/sketch.ts';

const mainOf = (bytes: Uint8Array) => rendered(bytes).script.split(/^gen_/m)[1];
const pairs = (...rows: number[][]) => rows.map(([a, b]) => ({ a: waves([a, 3]), b: waves([b, 3], 1) }));

test('inputs that are joined side by side have one count of rows, checked at the top', async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  const bytes = g.model(g.op('Concat', ['a', 'b'], { axis: 1 }));
  expect(mainOf(bytes)).toContain('cbind(a, b)');
  await expectSameAsOnnxruntime(bytes, pairs([2, 2]));
  await expect(runModel(bytes, pairs([2, 3])[0])).rejects.toThrow('b must hold the shape [M, 3], and agree with a');
});

test('one declared name makes no sizes agree', async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[N,3]' });
  await expectSameAsOnnxruntime(g.model([g.op('Concat', ['a', 'b'], { axis: 0 })]), pairs([2, 3]));
});

test('a broadcast moves to the top, and either input may still have one row', async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  const [a, b] = [g.op('Tanh', ['a']), g.op('Exp', ['b'])];
  const bytes = g.model(g.op('Mul', [g.op('Add', [a, b]), g.op('Sub', [g.op('Neg', [a]), b])]));
  expect(mainOf(bytes).match(/broadcast\(X=\w+/g)).toEqual(['broadcast(X=a', 'broadcast(X=b']);
  await expectSameAsOnnxruntime(bytes, pairs([2, 2], [1, 3], [3, 1]));
  await expect(runModel(bytes, pairs([2, 3])[0])).rejects.toThrow(/Cannot broadcast/);
});

test('a broadcast stays below whatever would notice it', async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  const [kept, summed, measured] = ['Tanh', 'Exp', 'Sin'].map((f) => g.op(f, ['a']));
  const others = [kept, g.op('ReduceSum', [summed]), g.op('Shape', [measured]), g.op('Shape', ['b'])];
  const sums = [kept, summed, measured, g.op('CumSum', ['a', [0]])].map((x) => g.op('Add', [x, 'b']));
  await expectSameAsOnnxruntime(g.model([...others, ...sums]), pairs([1, 3], [3, 1]));
});

test('a broadcast does not make a product repeat its work', () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  expect(mainOf(g.model(g.op('Mul', [g.op('MatMul', ['a', g.weight(3, 3)]), 'b'])))).toMatch(/= a %\*% /);
});

test("a reshape to one input's sizes makes the other follow it", async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  const flat = g.op('Reshape', [g.op('Add', ['a', 'b']), g.shape('a', 1, -1)]);
  const bytes = g.model(g.op('MatMul', [flat, g.weight(3, 2)]));
  expect(mainOf(bytes)).not.toMatch(/ifelse|%\/%/);
  await expectSameAsOnnxruntime(bytes, pairs([2, 2], [3, 1]));
  await expect(runModel(bytes, pairs([1, 3])[0])).rejects.toThrow('b must hold the shape [M, 3], and broadcast to a');
});

test('without the product, that reshape forces nothing', async () => {
  const g = new Sketch({ a: 'float32[N,3]', b: 'float32[M,3]' });
  const bytes = g.model(g.op('Reshape', [g.op('Add', ['a', 'b']), g.shape('a', 1, -1)]));
  await expectSameAsOnnxruntime(bytes, pairs([1, 3], [3, 1]));
});

test('an output is passed as the first conversion found it, although its sizes are then known', () => {
  const g = new Sketch({ a: 'float32[N,T,3]', b: 'float32[N,T,3]' });
  const flat = g.op('Reshape', [g.op('Add', ['a', 'b']), g.shape('a', 2, -1)]);
  const { outputs } = rendered(g.model([flat, g.op('MatMul', [flat, g.weight(3, 2)])])).signature;
  expect(outputs.map(({ shapeVariable }) => shapeVariable !== undefined)).toEqual([true, false]);
});

test('many like inputs share one comment and one check', async () => {
  const names = Array.from({ length: 12 }, (_, i) => `x_${i}`);
  const g = new Sketch(Object.fromEntries(names.map((name) => [name, 'float32[N,2]'])));
  const bytes = g.model(g.op('Concat', names, { axis: 1 }));
  expect(rendered(bytes).script).toMatch(/# +x_\* +12 of float\[N, 2\]/);
  expect(mainOf(bytes).match(/stop\(/g)).toHaveLength(1);
  const inputs = Object.fromEntries(names.map((name, i) => [name, waves([i === 7 ? 3 : 2, 2], i)]));
  await expect(runModel(bytes, inputs)).rejects.toThrow(
    /x_0 and the 11 like it up to x_11 must hold .* agree with x_0/,
  );
});
