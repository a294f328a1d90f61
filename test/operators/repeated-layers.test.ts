// Layers that repeat become one function, and their weights a list.
import { expect, test } from 'vitest';
import { graph, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { Sketch, waves } from '../models/sketch.ts';

const layersOf = (bytes: Uint8Array) =>
  rendered(bytes).structure.layers.map(({ name, instances }) => `${instances.length} ${name}`);

function feedForward(g: Sketch, x: string, i: number, { inner = 12, slope = 0.25, activation = 'LeakyRelu' } = {}) {
  g.place = `/layer.${i}/up`;
  const up = g.linear(x, 6, inner);
  const activated = g.op(activation, [up], activation === 'LeakyRelu' ? { alpha: slope } : {});
  g.place = `/layer.${i}/down`;
  const down = g.linear(activated, inner, 6);
  g.place = `/layer.${i}/norm`;
  return g.op('LayerNormalization', [g.op('Add', [down, x]), g.weight(6), g.weight(6)]);
}

function stack(count: number, layer: (g: Sketch, x: string, i: number) => string) {
  const g = new Sketch({ x: 'float32[N,6]' });
  const values = ['x'];
  for (let i = 0; i < count; i++) values.push(layer(g, values[i], i));
  return { g, values };
}

test('equal layers are one function, with weights named after their modules', async () => {
  const { g, values } = stack(4, feedForward);
  const bytes = g.model(values[4]);
  const { script, weights, structure, nodesOfLine } = rendered(bytes);
  expect(script).toContain('up = X %*% as.matrix(w["up.weight"]) + as.matrix(w["up.bias"])');
  expect(script).toContain('layer1 = layer(layer0, as.list(layers[2]))');
  expect(weights.map(({ name }) => name)).toEqual(['layers']);
  expect(structure.layers[0].instances.map((nodes) => nodes.length)).toEqual([7, 7, 7, 7]);
  const line = script.split('\n').findIndex((text) => text.includes('w["up.weight"]'));
  expect(
    nodesOfLine(line)
      .map(({ opType }) => opType)
      .join(),
  ).toBe(Array(4).fill('MatMul,Add').join());
  await expectSameAsOnnxruntime(bytes, [{ x: waves([3, 6]) }, { x: waves([1, 6]) }]);
});

test('layers may differ in sizes and constants, and an inner value of one may be an output', async () => {
  let inner = '';
  const { g, values } = stack(4, (sketch, x, i) => {
    if (i === 2) inner = `/layer.2/up/Add_${sketch.nodes.length + 1}_output_0`;
    return feedForward(sketch, x, i, { inner: 4 + 3 * i, slope: 0.1 + i / 10 });
  });
  const bytes = g.model([values[4], values[1], inner]);
  expect(layersOf(bytes)).toEqual(['4 layer']);
  await expectSameAsOnnxruntime(bytes, { x: waves([3, 6]) });
});

test('a layer with another operator or other wiring is not taken for one of the rest', async () => {
  const { g, values } = stack(6, (sketch, x, i) => {
    if (i !== 4) return feedForward(sketch, x, i, { activation: i === 2 ? 'Tanh' : 'Relu' });
    const down = sketch.linear(sketch.op('Relu', [sketch.linear(x, 6, 12)]), 12, 6);
    return sketch.op('LayerNormalization', [sketch.op('Add', [down, down]), sketch.weight(6), sketch.weight(6)]);
  });
  const bytes = g.model(values[6]);
  expect(layersOf(bytes)).toContain('4 layer');
  await expectSameAsOnnxruntime(bytes, { x: waves([3, 6]) });
});

test('what all layers share is computed once, and a weight that they share is stored once', async () => {
  let [gate, shared] = ['', ''];
  const { g, values } = stack(4, (sketch, x, i) => {
    const up = sketch.op('MatMul', [sketch.op('Tanh', [x]), (shared ||= sketch.weight(6, 6))]);
    gate ||= sketch.op('Cos', ['x']);
    return feedForward(sketch, sketch.op('Add', [sketch.op('Mul', [up, gate]), x]), i);
  });
  const bytes = g.model(values[4]);
  const { script, weights } = rendered(bytes);
  expect(layersOf(bytes)).toEqual(['4 layer']);
  expect(script.match(/cos\(/g)).toHaveLength(1);
  expect(weights.map(({ content }) => content.kind)).toEqual(['file', 'list']);
  await expectSameAsOnnxruntime(bytes, { x: waves([3, 6]) });
});

test('residual blocks with other strides and channels share a function, at any size of image', async () => {
  const g = new Sketch({ x: 'float32[N,2,H,W]' });
  let [x, channels] = ['x', 2];
  for (const [filters, stride] of [
    [3, 1],
    [4, 2],
    [4, 1],
    [5, 2],
  ]) {
    const conv = (input: string, depth: number, kernel: number, step: number) =>
      g.op('Conv', [input, g.weight(filters, depth, kernel, kernel), g.weight(filters)], {
        strides: [step, step],
        pads: Array(4).fill((kernel - 1) / 2),
      });
    const inner = conv(g.op('Relu', [conv(x, channels, 3, stride)]), filters, 3, 1);
    [x, channels] = [g.op('Relu', [g.op('Add', [inner, conv(x, channels, 1, stride)])]), filters];
  }
  const bytes = g.model(x);
  expect(layersOf(bytes)).toEqual(['4 residual_block']);
  await expectSameAsOnnxruntime(bytes, [{ x: waves([2, 2, 7, 5]) }, { x: waves([1, 2, 4, 9]) }]);
});

test('layers inside a branch are folded', async () => {
  const { g, values } = stack(4, feedForward);
  const branches = {
    then_branch: graph({ outputs: { [values[4]]: 'float32[N,6]' }, nodes: g.nodes.splice(0) }),
    else_branch: graph({ outputs: { same: 'float32[N,6]' }, nodes: [node('Neg', 'x', 'same')] }),
  };
  g.inputs.deep = 'bool[]';
  const bytes = g.model(g.op('If', ['deep'], branches));
  expect(layersOf(bytes)).toEqual(['4 layer']);
  await expectSameAsOnnxruntime(
    bytes,
    [true, false].map((deep) => ({ x: waves([3, 6]), deep: tensor('bool', [], [deep]) })),
  );
});

test("a module's name stays text in the list of weights", async () => {
  const { g, values } = stack(4, (sketch, x, i) => {
    sketch.place = `/l.${i}/a"]) + stop("x_y\\..`;
    const up = sketch.op('Relu', [sketch.linear(x, 6, 6)]);
    sketch.place = `/l.${i}/while`;
    return sketch.op('Add', [sketch.linear(up, 6, 6), x]);
  });
  const bytes = g.model(values[4]);
  expect(layersOf(bytes)).toHaveLength(1);
  expect(Object.values(await runModel(bytes, { x: waves([1, 6]) }))).toMatchObject([{ dims: [1, 6] }]);
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 6]) });
});
