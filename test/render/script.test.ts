import { expect, test } from 'vitest';
import { cleanName } from '../../src/render/script/text.ts';
import { graph, model, node, tensor, type ModelSpec } from '../models/builder.ts';
import { rendered } from '../models/rendered.ts';
import { int64 } from '../models/values.ts';

const convert = (spec: ModelSpec) => rendered(model(spec));
const head = (spec: ModelSpec) => /^gen_[^{]*/m.exec(convert(spec).script)![0].replace(/\s+/g, ' ').trim();
const identities = (inputs: Record<string, string>) => ({
  inputs,
  outputs: Object.keys(inputs).map((name) => `${name}2`),
  nodes: Object.keys(inputs).map((name) => node('Identity', name, `${name}2`)),
});

test('a small network reads as one would write it', () => {
  const { script, weights } = convert({
    name: 'Tiny Net-1.0',
    doc: 'Scores rows.',
    inputs: { x: 'float32[N,20]' },
    outputs: ['y'],
    initializers: { w: tensor('float32', [20, 2], (i) => i), b: tensor('float32', [2], [0.1, -2]) },
    nodes: [
      node('Gemm', ['x', 'w', 'b'], 'scores', {}, { name: 'fc', doc: 'The only layer.' }),
      node('Exp', 'scores', 'unused'),
      node('Relu', 'scores', 'y'),
    ],
  });
  expect(weights.map(({ name }) => name)).toEqual(['w']);
  expect(script).toBe(`# Converted from m.onnx (opset 17) by onnx2sysds.

# Scores rows.
#   x  float[N, 20]
#   y  float[N, 2]
gen_tiny_net_10 = function(matrix[double] x) return (matrix[double] y) {
  # Never runs: a second caller keeps SystemDS from taking one call's sizes for constants.
  while (FALSE) { [y] = gen_tiny_net_10(x) }
  weights = ifdef($tiny_net_10_weights, "m.weights")
  w = read(weights + "/w", rows=20, cols=2)
  b = matrix("0.1 -2", rows=1, cols=2)

  if (ncol(x) != 20)
    stop("x must hold the shape [N, 20]")

  # Gemm "fc"
  # The only layer.
  scores = x %*% w + b

  y = max(scores, 0)
}
`);
});

test('one value is a scalar of its type, strings are frames, and sequences and optionals are lists', () => {
  const inputs = { a: 'float32[]', b: 'int64[1]', c: 'bool[]', d: 'string[1]', e: 'string[N]', f: 'seq(int32[N,2])' };
  expect(head(identities({ ...inputs, g: 'optional(float32[3])', h: 'float32[1,1]' }))).toContain(
    '(double a, int b, boolean c, string d, frame[unknown] e, list[unknown] f, list[unknown] g, matrix[double] h)',
  );
});

test('a shape follows all the tensors, and only where rows and columns cannot give it', () => {
  expect(head(identities({ a: 'float32[N,3,H,W]', b: 'float32[N,T,4]' }))).toBe(
    'gen_graph = function(matrix[double] a, matrix[double] b, matrix[double] a_shape) ' +
      'return (matrix[double] a2, matrix[double] b2, matrix[double] a2_shape)',
  );
});

test('an input with an initializer is no parameter', () => {
  const initializers = { w: tensor('float32', [2], [1, 2]) };
  const spec = { inputs: { w: 'float32[2]', x: 'float32[2]' }, outputs: ['y'], nodes: [node('Add', ['x', 'w'], 'y')] };
  expect(head({ ...spec, initializers })).toBe('gen_graph = function(matrix[double] x) return (matrix[double] y)');
});

test('shape arithmetic leaves no matrices behind', () => {
  const { script } = convert({
    inputs: { x: 'float32[N,4,6]' },
    outputs: ['y'],
    initializers: { first: int64([0]), rest: int64([-1, 3]) },
    nodes: [
      node('Shape', 'x', 'shape'),
      node('Gather', ['shape', 'first'], 'batch'),
      node('Concat', ['batch', 'rest'], 'target', { axis: 0 }),
      node('Reshape', ['x', 'target'], 'y'),
    ],
  });
  expect(script).toContain('float[N, 8, 3], as N x 24');
  expect(script).toMatch(/\n {2}y = x\n\}/);
});

test('each subgraph is a function, and takes the outer values that it uses', () => {
  const arm = (operator: string) => graph({ outputs: [operator], nodes: [node(operator, 'x', operator)] });
  const { script } = convert({
    inputs: { x: 'float32[N,2]', when: 'bool[]' },
    outputs: ['y'],
    nodes: [node('If', 'when', 'y', { then_branch: arm('Exp'), else_branch: arm('Tanh') })],
  });
  expect(script).toContain('y_then = function(matrix[double] x) return (matrix[double] y) {\n  y = exp(x)\n}');
  expect(script).toContain('if (when) {\n    y = y_then(x)\n  } else {\n    y = y_else(x)\n  }');
});

test('an error names the file, the node and the shapes', () => {
  const nodes = [node('MatMul', ['x', 'x'], 'y', {}, { name: 'square' })];
  expect(() => convert({ inputs: { x: 'float32[2,3]' }, outputs: ['y'], nodes })).toThrow(
    'm.onnx: node "square" (MatMul): cannot multiply [2, 3] by [2, 3]',
  );
});

test.each([
  ['/encoder/layer.3/attention/self/query/MatMul_output_0', 'layer3_self_query_MatMul'],
  ['dense/BiasAdd:0', 'dense_BiasAdd'],
  ['größe', 'gro_e'],
  ['42', 'value_42'],
  ['while', 'while_'],
  ['名前', 'value'],
])('the name %s becomes %s', (text, name) => {
  expect(cleanName(text, 'value')).toBe(name);
});

test('an arm that only stops is the `else`, where SystemDS does not lose the sizes of the other', () => {
  const arm = (only: ReturnType<typeof node>) => graph({ outputs: ['z'], nodes: [only] });
  const arms = { then_branch: arm(node('Reshape', ['x', 'five'], 'z')), else_branch: arm(node('Neg', 'x', 'z')) };
  const { script } = convert({
    inputs: { x: 'float32[2,3]', when: 'bool[]' },
    outputs: ['y'],
    initializers: { five: int64([5]) },
    nodes: [node('If', 'when', 'y', arms)],
  });
  expect(script).toMatch(/} else {\s+stop\(/);
});
