// Files that break a rule of ONNX, and that onnxruntime runs all the same.
import { describe, expect, test } from 'vitest';
import { attribute, floats, model, node, type ModelSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { int64, ones, vector } from '../models/values.ts';

describe('a constant that is defined twice', () => {
  const constant = (value: number) => node('Constant', [], 'k', { value: vector([value]) });
  const add = node('Add', ['x', 'k'], 'y');
  const sparseInitializers = { k: { dims: [1], indices: int64([0]), values: vector([2]) } };
  const adding = (spec: Partial<ModelSpec>) =>
    model({ inputs: { x: 'float32[1]' }, outputs: ['y'], nodes: [add], ...spec });
  const x = vector([10]);

  test.each<[string, Partial<ModelSpec>]>([
    ['by two initializers', { initializers: { k: vector([1]) }, laterInitializers: { k: vector([2]) } }],
    ['by an initializer and a node', { initializers: { k: vector([1]) }, nodes: [constant(2), add] }],
    ['by two nodes', { nodes: [constant(1), add, constant(2)] }],
    ['by nodes of two forms', { nodes: [constant(1), node('Constant', [], 'k', { value_floats: floats([2]) }), add] }],
    ['by a dense and a sparse initializer', { initializers: { k: vector([1]) }, sparseInitializers }],
    ['by a node and a sparse initializer', { nodes: [constant(1), add], sparseInitializers }],
    ['by an input and a node', { inputs: { x: 'float32[1]', k: 'float32[1]' }, nodes: [constant(2), add] }],
  ])('%s has the value that onnxruntime gives it', async (_, spec) => {
    expect(await runModel(adding(spec), { x })).toMatchObject({ y: { data: Float32Array.of(12) } });
    await expectSameAsOnnxruntime(adding(spec), { x });
  });

  test('in two shapes is refused', async () => {
    const bytes = adding({ initializers: { k: vector([1, 2]) }, nodes: [constant(2), add] });
    await expect(runModel(bytes, { x })).rejects.toThrow('"k" is defined twice, as float32[2] and as float32[1]');
  });
});

test('a domain that is not imported has its newest opset', async () => {
  const nodes = [node('ai.onnx.ml::Scaler', 'x', 's', { offset: floats([1]), scale: floats([2]) })];
  nodes.push(node('Softmax', 's', 'y'));
  for (const opset of [{ '': 12 }, { 'ai.onnx.ml': 1 }]) {
    const bytes = model({ opset, inputs: { x: 'float32[1,2,2]' }, outputs: ['y'], nodes });
    await expectSameAsOnnxruntime(bytes, { x: ones([1, 2, 2]) });
  }
});

test('an attribute with two values is refused', async () => {
  const nodes = [node('LeakyRelu', 'x', 'y', { alpha: 0.5, again: attribute({ name: 'alpha', type: 1, f: 3 }) })];
  const bytes = model({ inputs: { x: 'float32[1]' }, outputs: ['y'], nodes });
  await expect(runModel(bytes, { x: vector([-1]) })).rejects.toThrow('two values for the attribute "alpha"');
});
