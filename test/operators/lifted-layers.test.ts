// Norms, activations and convolutions as exporters take them apart. Each form must become one operator, and each near miss
// must not. Both must agree with onnxruntime.
import { expect, test } from 'vitest';
import { float, localFunction, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { Sketch, waves } from '../models/sketch.ts';

type Form = (g: Sketch) => string | string[];

/** All the forms are outputs of one model, so that SystemDS compiles one script. */
async function expectFused(forms: [Form, string[]][], type = 'float32[N,3,4]', x = waves([2, 3, 4])) {
  const whole = new Sketch({ x: type });
  for (const [form, ops] of forms) {
    const g = new Sketch({ x: type });
    expect(
      rendered(g.model(form(g))).structure.fused.map(({ op }) => op),
      String(form),
    ).toEqual(ops);
  }
  await expectSameAsOnnxruntime(whole.model(forms.flatMap(([form]) => form(whole))), { x });
}

function standardized(
  g: Sketch,
  { axes = [-1], again = axes, power = 2 }: { axes?: number[]; again?: number[]; power?: number } = {},
) {
  const centered = g.op('Sub', ['x', g.op('ReduceMean', ['x'], { axes })]);
  const variance = g.op('ReduceMean', [g.op('Pow', [centered, power])], { axes: again });
  return { centered, y: g.op('Div', [centered, g.op('Sqrt', [g.op('Add', [variance, 1e-3])])]) };
}

const affine = (g: Sketch, y: string, ...dims: number[]) =>
  g.op('Add', [g.weight(...dims), g.op('Mul', [y, g.weight(...dims)])]);

function keras(g: Sketch, other?: string) {
  const mean = g.op('GlobalAveragePool', ['x']);
  const centered = g.op('Sub', ['x', mean]);
  const variance = g.op('GlobalAveragePool', [g.op('Mul', [centered, centered])]);
  const factor = g.op('Mul', [g.op('Reciprocal', [g.op('Sqrt', [g.op('Add', [variance, 1e-3])])]), g.weight(4)]);
  return g.op('Add', [g.op('Mul', [other ?? 'x', factor]), g.op('Sub', [g.weight(4), g.op('Mul', [mean, factor])])]);
}

function rootMeanSquare(g: Sketch, one: number) {
  const mean = g.op('ReduceMean', [g.op('Pow', ['x', 2])], { axes: [-1] });
  return g.op('Mul', [g.weight(4), g.op('Mul', ['x', g.op('Div', [one, g.op('Sqrt', [g.op('Add', [mean, 1e-3])])])])]);
}

test('norms are lifted, and near misses are not', () =>
  expectFused([
    [(g) => affine(g, standardized(g).y, 4), ['LayerNormalization']],
    [(g) => affine(g, standardized(g, { axes: [1, 2] }).y, 3, 4), ['LayerNormalization']],
    [(g) => standardized(g).y, ['LayerNormalization']],
    [(g) => affine(g, standardized(g).y, 3, 1), ['LayerNormalization']],
    [keras, ['LayerNormalization']],
    [(g) => rootMeanSquare(g, 1), ['RMSNormalization']],
    [(g) => affine(g, standardized(g, { axes: [1] }).y, 4), []],
    [(g) => affine(g, standardized(g, { power: 4 }).y, 4), []],
    [(g) => affine(g, standardized(g, { again: [1] }).y, 4), []],
    [(g) => standardized(g, { axes: [1], again: [2] }).y, ['RMSNormalization']],
    [(g) => keras(g, g.op('Neg', ['x'])), []],
    [(g) => rootMeanSquare(g, 2), []],
    [(g) => g.op('Add', Object.values(standardized(g))), []],
  ]));

const byErf = (g: Sketch, root = Math.SQRT2, one = 1) => g.op('Add', [g.op('Erf', [g.op('Div', ['x', root])]), one]);

function byTanh(g: Sketch, cubic: number) {
  const inner = g.op('Add', ['x', g.op('Mul', [g.op('Pow', ['x', 3]), cubic])]);
  const step = g.op('Add', [1, g.op('Tanh', [g.op('Mul', [inner, Math.sqrt(2 / Math.PI)])])]);
  return g.op('Mul', [g.op('Mul', ['x', 0.5]), step]);
}

const hardSwish = (g: Sketch, top: number) =>
  g.op('Div', [g.op('Mul', ['x', g.op('Clip', [g.op('Add', ['x', 3]), 0, top])]), 6]);

test('activations are lifted, and near misses are not', () =>
  expectFused(
    [
      [(g) => g.op('Mul', [g.op('Mul', ['x', byErf(g)]), 0.5]), ['Gelu']],
      [(g) => g.op('Mul', ['x', g.op('Mul', [0.5, byErf(g)])]), ['Gelu']],
      [(g) => byTanh(g, 0.044715), ['Gelu']],
      [(g) => g.op('Mul', [g.op('Sigmoid', [g.op('Mul', ['x', 1])]), 'x']), ['Swish']],
      [(g) => hardSwish(g, 6), ['HardSwish']],
      [(g) => g.op('Mul', [g.op('Mul', ['x', byErf(g, 1.414)]), 0.5]), []],
      [(g) => g.op('Mul', [g.op('Mul', ['x', byErf(g, Math.SQRT2, 2)]), 0.5]), []],
      [(g) => g.op('Mul', [g.op('Mul', [g.op('Abs', ['x']), byErf(g)]), 0.5]), []],
      [(g) => byTanh(g, 0.0447), []],
      [(g) => g.op('Mul', ['x', g.op('Sigmoid', [g.op('Mul', ['x', 1.702])])]), []],
      [(g) => hardSwish(g, 5), []],
    ],
    'float32[N,3,4]',
    tensor('float32', [5, 3, 4], (i) => (i - 30) / 3),
  ));

test('gelu is as exact as float32, out to the largest numbers', async () => {
  const g = new Sketch({ x: 'float32[N]' });
  const cells = [...Array.from({ length: 401 }, (_, i) => (i - 200) / 20), 50, -50, 3e38, -3e38, 0, 1e-30];
  const bytes = g.model(g.op('Gelu', ['x']), { opset: 20 });
  await expectSameAsOnnxruntime(bytes, { x: tensor('float32', [cells.length], cells) }, { rtol: 5e-7, atol: 1e-6 });
});

const conv = (g: Sketch, bias = true) =>
  g.op('Conv', ['x', g.weight(3, 2, 3, 3), ...(bias ? [g.weight(3)] : [])], { pads: [1, 1, 1, 1] });
const batchNorm = (g: Sketch, x: string) =>
  g.op(
    'BatchNormalization',
    [x, g.weight(3), g.weight(3), g.weight(3), g.constant(tensor('float32', [3], [1, 2, 0.5]))],
    { epsilon: float(0.01) },
  );

test('a convolution takes in its batch norm and its activation', async () => {
  await expectFused(
    [
      [(g) => g.op('Relu', [batchNorm(g, conv(g))]), ['Conv']],
      [(g) => batchNorm(g, conv(g, false)), ['Conv']],
      [(g) => g.op('Add', [g.op('Mul', [1.5, conv(g)]), g.weight(1, 3, 1, 1)]), ['Conv']],
      [(g) => g.op('Clip', [conv(g), 0, 0.5]), ['Conv']],
      // Along the width, which has as many cells as there are channels.
      [(g) => g.op('Add', [conv(g), g.weight(3)]), []],
      [(g) => [conv(g)].map((y) => g.op('Sub', [batchNorm(g, y), y])), []],
    ],
    'float32[N,2,3,3]',
    waves([2, 2, 3, 3]),
  );
  const g = new Sketch({ x: 'float32[N,2,3,3]' });
  expect(rendered(g.model(batchNorm(g, conv(g)))).script).not.toContain('bias_multiply');
});

test('a linear layer is one line, and a quantised one quantises with one call', async () => {
  const quantized = (g: Sketch) => {
    const [levels, scale, zero] = g.many('DynamicQuantizeLinear', ['x'], 3);
    const weights = g.constant(tensor('int8', [4, 5], (i) => ((i * 37) % 101) - 50));
    const sums = g.op('Cast', [g.op('MatMulInteger', [levels, weights, zero])], { to: 1 });
    return g.op('Add', [g.op('Mul', [sums, g.op('Mul', [scale, 0.01])]), g.weight(5)]);
  };
  await expectFused([
    [(g) => g.linear('x', 4, 5), ['Linear']],
    [quantized, ['QuantizedLinear']],
  ]);
  const g = new Sketch({ x: 'float32[N,4]' });
  expect(rendered(g.model(g.linear('x', 4, 5))).script).toMatch(/= x %\*% \w+ \+ \w+\n/);
});

test('an inner value that is an output is computed beside the fused operator', async () => {
  const g = new Sketch({ x: 'float32[N,3,4]' });
  const { centered, y } = standardized(g);
  const bytes = g.model([y, centered]);
  expect(rendered(bytes).script).toContain('layer_norm(');
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 3, 4]) });
});

test('a pattern inside a local function is lifted', async () => {
  const nodes = [node('Sigmoid', 'a', 's'), node('Mul', ['a', 's'], 'b')];
  const functions = [localFunction('local::SiLU', { inputs: 'a', outputs: 'b', nodes })];
  const g = new Sketch({ x: 'float32[N,4]' });
  const bytes = g.model(g.op('local::SiLU', ['x']), { functions, opset: { '': 17, local: 1 } });
  expect(rendered(bytes).script).toContain('silu(x)');
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 4]) });
});
