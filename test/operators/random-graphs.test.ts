// Whole graphs, drawn node by node. They show what single operators cannot: one's layout and symbols meeting the next.
import fc from 'fast-check';
import { test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { model, node, tensor, type NodeSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

/** N is the batch, which every run sets anew. */
type Shape = readonly (number | 'N')[];
type Made = readonly [name: string, shape: Shape];

class Builder {
  readonly nodes: NodeSpec[] = [];
  readonly initializers: Record<string, TensorValue> = {};
  readonly story: string[] = [];

  add(operator: string, inputs: (string | TensorValue)[], attributes: Parameters<typeof node>[3] = {}) {
    const name = `v${this.nodes.length}`;
    const names = inputs.map((input, i) => {
      if (typeof input === 'string') return input;
      this.initializers[`${name}_${i}`] = input;
      return `${name}_${i}`;
    });
    this.nodes.push(node(operator, names, name, attributes));
    this.story.push(`${name} = ${operator}(${names.join(', ')}) ${JSON.stringify(attributes)}`);
    return name;
  }
}

type Step = (x: Made, g: Builder, draw: Draw, earlier: readonly Made[]) => Made | undefined;

const fixedAxis = (shape: Shape, draw: Draw) => draw.shuffled(shape.length).find((axis) => shape[axis] !== 'N');
const broadcasts = (small: Shape, large: Shape) =>
  small.length <= large.length && small.every((dim, i) => dim === 1 || dim === large.at(i - small.length));

const STEPS: Step[] = [
  ([x, shape], g, draw) => [g.add(draw.pick(['Relu', 'Tanh', 'Sigmoid', 'Neg', 'Abs', 'LeakyRelu']), [x]), shape],
  ([x, shape], g, draw) => {
    const dims = shape.slice(draw.int(0, shape.length)).map((dim) => (dim === 'N' ? 1 : draw.pick([dim, 1])));
    const operands = [x, draw.tensor(dims)];
    return [g.add(draw.pick(['Add', 'Sub', 'Mul', 'Max']), draw.int(0, 1) ? operands : operands.reverse()), shape];
  },
  ([x, shape], g, draw, earlier) => {
    const [other] = draw.pick(earlier.filter(([, dims]) => broadcasts(dims, shape)));
    return [g.add(draw.pick(['Add', 'Sub', 'Min']), draw.int(0, 1) ? [x, other] : [other, x]), shape];
  },
  ([x, shape], g, draw) => {
    const perm = draw.shuffled(shape.length);
    return [g.add('Transpose', [x], { perm }), perm.map((axis) => shape[axis])];
  },
  ([x, shape], g, draw) => {
    const [depth, width] = [shape.at(-1)!, draw.int(1, 4)];
    return depth === 'N' ? undefined : [g.add('MatMul', [x, draw.tensor([depth, width])]), shape.with(-1, width)];
  },
  ([x, shape], g, draw) => [g.add('Softmax', [x], { axis: draw.int(-shape.length, shape.length - 1) }), shape],
  ([x, shape], g, draw) => {
    const [axis, keepdims] = [draw.int(0, shape.length - 1), shape.length === 1 ? 1 : draw.int(0, 1)];
    const y = g.add(draw.pick(['ReduceSum', 'ReduceMean', 'ReduceMax']), [x, int64([axis])], { keepdims });
    return [y, keepdims ? shape.with(axis, 1) : shape.toSpliced(axis, 1)];
  },
  ([x, shape], g, draw) => {
    const axis = draw.int(0, shape.length);
    return shape.length > 3 ? undefined : [g.add('Unsqueeze', [x, int64([axis])]), shape.toSpliced(axis, 0, 1)];
  },
  ([x, shape], g, draw) => {
    const axis = fixedAxis(shape, draw);
    if (axis === undefined) return undefined;
    return [g.add('Concat', [x, g.add('Neg', [x])], { axis }), shape.with(axis, 2 * Number(shape[axis]))];
  },
  ([x, shape], g, draw) => {
    const axis = fixedAxis(shape, draw);
    if (axis === undefined) return undefined;
    const picks = draw.dims(1, 3).map(() => draw.int(-Number(shape[axis]), Number(shape[axis]) - 1));
    return [g.add('Gather', [x, int64(picks)], { axis }), shape.with(axis, picks.length)];
  },
  ([x, shape], g, draw) => {
    const axis = draw.int(0, shape.length - 1);
    return [g.add('Slice', [x, ...[-1, -1e9, axis, -1].map((value) => int64([value]))]), shape];
  },
  // A view as PyTorch writes it: the leading sizes come from the tensor, and the last two axes become one.
  ([x, shape], g) => {
    const [a, b] = shape.slice(-2);
    if (typeof a !== 'number' || typeof b !== 'number') return undefined;
    const target = g.add('Concat', [g.add('Shape', [x], { end: -2 }), int64([-1])], { axis: 0 });
    return [g.add('Reshape', [x, target]), [...shape.slice(0, -2), a * b]];
  },
  ([x, shape], g, draw) => {
    const [batch, channels, ...size] = shape;
    if (size.length === 0 || channels === 'N') return undefined;
    const group = draw.pick([1, channels]);
    const filters = draw.tensor([2 * group, channels / group, ...size.map(() => 3)]);
    return [g.add('Conv', [x, filters], { group, auto_pad: 'SAME_UPPER' }), [batch, 2 * group, ...size]];
  },
];

const numRuns = Number(process.env.TEST_CASES ?? (process.env.TEST_ENGINE === 'systemds' ? 20 : 60));

test('random graphs agree with onnxruntime at two batch sizes', { timeout: 60_000 + numRuns * 5000 }, async () => {
  const property = fc.asyncProperty(fc.gen(), fc.context(), async (generate, context) => {
    const [draw, g] = [new Draw(generate), new Builder()];
    const dims = draw.dims(1, 3);
    const made: Made[] = [['x', ['N', ...dims]]];
    for (const length = draw.int(4, 12); made.length < length;) {
      const next = draw.pick(STEPS)(draw.pick(made.slice(-2)), g, draw, made);
      if (next) made.push(next);
    }
    context.log([`x: [N, ${dims.join(', ')}]`, ...g.story].join('; '));
    const outputs = made.slice(-2).map(([name]) => name);
    const { nodes, initializers } = g;
    const bytes = model({ opset: 18, inputs: { x: `float32[N,${dims.join()}]` }, outputs, nodes, initializers });
    const sets = [1, 3].map((batch) => ({ x: tensor('float32', [batch, ...dims], (i) => Math.sin(i * i + 1)) }));
    await expectSameAsOnnxruntime(bytes, sets);
  });
  await fc.assert(property, { seed: 3, numRuns, unbiased: true, endOnFailure: true });
});
