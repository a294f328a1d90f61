// Where doubles, left alone, would give another answer than the model's own arithmetic, and no error.
import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { model, node, tensor, type ModelSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { vector } from '../models/values.ts';

/** A model of these nodes with the output y, in which every axis of the inputs is free, and the inputs themselves. */
function given(inputs: Record<string, TensorValue>, nodes: ModelSpec['nodes'], initializers = {}) {
  const types = Object.entries(inputs).map(([name, x]) => [name, `${x.type}[${x.dims.map(() => '?').join()}]`]);
  return [model({ inputs: Object.fromEntries(types), outputs: ['y'], initializers, nodes }), inputs] as const;
}

test.each([0.7, 0.9, 1.3])('Resize by %d rounds the new size as float32 does', async (scale) => {
  const x = tensor('float32', [1, 1, 10, 20], (i) => i);
  const scales = vector([1, 1, scale, scale], 'float32');
  await expectSameAsOnnxruntime(...given({ x }, [node('Resize', ['x', '', 'scales'], 'y')], { scales }));
});

test.each(['float32', 'float64'] as const)('the remainder of %s is exact', async (type) => {
  const a = vector([1, 6, -7.5, 1e20, 3e38, 5, -7, 0, Infinity, 1, NaN, 2, 8], type);
  const b = vector([0.1, 0.2, 2, -3, 3e-37, Infinity, -Infinity, 2, 2, 0, 1, NaN, -8], type);
  await expectSameAsOnnxruntime(...given({ a, b }, [node('Mod', ['a', 'b'], 'y', { fmod: 1 })]), { rtol: 0, atol: 0 });
});

test('a remainder is exact where the quotient is beyond the doubles', async () => {
  const inputs = { a: vector([1e308, 1], 'float64'), b: vector([7e-300, 3], 'float64') };
  await expectSameAsOnnxruntime(...given(inputs, [node('Mod', ['a', 'b'], 'y', { fmod: 1 })]), { rtol: 0, atol: 0 });
});

test.each([
  ['Add', vector([2n ** 52n + 3n, 1], 'int64'), ['x', 'x']],
  ['ReduceSum', vector([2n ** 52n + 1n, 2n ** 52n + 1n, 3], 'int64'), ['x']],
  ['ReduceProd', vector([1000003, 1000033, 1000037], 'int64'), ['x']],
  ['MatMul', vector([2000000011, 3], 'int32'), ['x', 'x']],
])('%s stops where an integer inside the model outgrows a double', async (operator, x, inputs) => {
  const nodes = [node(operator, inputs, 'large'), node('Mod', ['large', 'ten'], 'y')];
  await expect(runModel(...given({ x }, nodes, { ten: vector([10], x.type) }))).rejects.toThrow('beyond 2^53');
});

test.each(['Div', 'Mod'])('%s of an integer by 0 stops', async (operator) => {
  const [a, b] = [vector([1, 2], 'int32'), vector([1, 0], 'int32')];
  const nodes = [node(operator, ['a', 'b'], 'y')];
  await expect(runModel(...given({ a, b }, nodes))).rejects.toThrow('divided by 0');
  await expect(runModel(...given({ a }, nodes, { b }))).rejects.toThrow('divided by 0');
});

test('Concat stops at inputs that have as many cells, in another shape', async () => {
  const inputs = { a: tensor('float32', [1, 2, 3], (i) => i), b: tensor('float32', [1, 3, 2], (i) => i) };
  const running = runModel(...given(inputs, [node('Concat', ['a', 'b'], 'y', { axis: 0 })]));
  await expect(running).rejects.toThrow('the inputs differ in the size of axis 2');
});

test('MaxUnpool refuses a constant index below 0', async () => {
  const constants = { x: tensor('float32', [1, 1, 1], [5]), at: tensor('int64', [1, 1, 1], [-1]) };
  const nodes = [node('MaxUnpool', ['x', 'at'], 'y', { kernel_shape: [2] })];
  await expect(runModel(...given({}, nodes, constants))).rejects.toThrow('index -1 is outside');
});

test('a numeral beyond 2^53 is refused, also beside one that is no number', async () => {
  const x = vector(['NaN', '90071992547409930'], 'string');
  await expect(runModel(...given({ x }, [node('Cast', 'x', 'y', { to: 7 })]))).rejects.toThrow('beyond 2^53');
});
