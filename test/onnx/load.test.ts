import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import type { Graph } from '../../src/onnx/graph.ts';
import { loadModel, parseModel } from '../../src/onnx/load.ts';
import { capturedNames, subgraphsOf } from '../../src/onnx/order.ts';
import { messages } from '../../src/onnx/proto.ts';
import { attribute, float, graph, localFunction, node, ref, tensor, typeAttribute } from '../models/builder.ts';
import type { ModelSpec, NodeSpec } from '../models/builder.ts';
import { fromXToY, unary } from '../models/small-models.ts';
import { forDamagedCopies, unlessRefused } from '../mutations.ts';
import { emptyFolder } from '../scratch.ts';

const load = (nodes: NodeSpec[], more: Partial<ModelSpec> = {}) => parseModel(fromXToY(nodes, more), 'm.onnx').graph;
const listing = ({ nodes }: Graph) => nodes.map((n) => `${n.outputs.join()} = ${n.opType}(${n.inputs.join()})`);
const branch = (...nodes: NodeSpec[]) => graph({ outputs: ['r'], nodes });

describe('graphs', () => {
  test('declared types tell fixed, named and unknown sizes apart', () => {
    const inputs = { x: 'float32[0,N,?,-1]', any: 'int8', s: 'optional(seq(bool[]))', m: 'map(string,float32[])' };
    expect(load([node('Neg', 'x', 'y')], { inputs }).inputs.map(({ type }) => type)).toEqual([
      { kind: 'tensor', type: 'float32', dims: [0, 'N', '', ''] },
      { kind: 'tensor', type: 'int8', dims: undefined },
      { kind: 'optional', element: { kind: 'sequence', element: { kind: 'tensor', type: 'bool', dims: [] } } },
      { kind: 'map', key: 'string', value: { kind: 'tensor', type: 'float32', dims: [] } },
    ]);
  });

  test('attributes keep their kinds, and large integers their digits', () => {
    const given = {
      i: -3,
      f: float(2),
      big: [2n ** 63n - 1n],
      s: ['é'],
      t: typeAttribute('int8'),
      old: attribute({ f: 1 }),
    };
    const [{ attributes, domain, opset }] = load([node('ai.onnx::Any', 'x', 'y', given)]).nodes;
    expect([domain, opset]).toEqual(['', 17]);
    expect(Object.fromEntries(attributes)).toEqual({
      i: { kind: 'int', value: -3 },
      f: { kind: 'float', value: 2 },
      big: { kind: 'ints', value: [2 ** 63], exact: [2n ** 63n - 1n] },
      s: { kind: 'strings', value: ['é'] },
      t: { kind: 'type', value: { kind: 'tensor', type: 'int8' } },
      old: { kind: 'float', value: 1 },
    });
  });

  test('a model from before opset imports has opset 1', () => {
    expect(load([node('Neg', 'x', 'y')], { irVersion: 2, opset: {} }).nodes[0].opset).toBe(1);
  });

  test('a node comes after the values that its subgraphs capture', () => {
    const inner = node('If', 'x', 'r', { then_branch: branch(node('Abs', 'late', 'r')) });
    const sorted = load([node('If', 'x', 'y', { then_branch: branch(inner) }), node('Neg', 'x', 'late')]);
    expect(listing(sorted)).toEqual(['late = Neg(x)', 'y = If(x)']);
    expect(capturedNames(subgraphsOf(sorted.nodes[1])[0])).toEqual(new Set(['x', 'late']));
  });

  test('a chain of 100,000 nodes in reverse order is sorted', () => {
    const names = ['x', ...Array.from({ length: 99_999 }, (_, i) => `v${i}`), 'y'];
    const { nodes } = load(
      names
        .slice(1)
        .map((name, i) => node('Neg', names[i], name))
        .reverse(),
    );
    expect(nodes.map(({ outputs }) => outputs[0]).join()).toBe(names.slice(1).join());
  });
});

describe('local functions', () => {
  test('are inlined under names that clash with none', () => {
    const functions = [
      unary('f::Inner', node('Neg', 'a', 't'), node('Abs', 't', 'b')),
      unary('f::Outer', node('f::Inner', 'a', 't'), node('f::Inner', 't', 'b')),
    ];
    expect(listing(load([node('Exp', 'x', 'Inner_t'), node('f::Outer', 'Inner_t', 'y')], { functions }))).toEqual([
      'Inner_t = Exp(x)',
      'Inner_t_2 = Neg(Inner_t)',
      'Outer_t = Abs(Inner_t_2)',
      'Inner_t_3 = Neg(Outer_t)',
      'y = Abs(Inner_t_3)',
    ]);
  });

  test('take attributes from the call, else from their defaults, else leave them out', () => {
    const body = node('Selu', 'a', 'b', { alpha: ref('p', 'FLOAT'), gamma: ref('q', 'FLOAT') });
    const functions = [
      localFunction('f::F', { inputs: 'a', outputs: 'b', defaults: { p: 0.5 }, nodes: [body], opset: 6 }),
    ];
    const { nodes } = load([node('f::F', 'x', 't'), node('f::F', 't', 'y', { p: 1.5, q: 2.5 })], { functions });
    expect(
      nodes.map(({ opset, attributes }) => [opset, ...[...attributes.values()].map(({ value }) => value)]),
    ).toEqual([
      [6, 0.5],
      [6, 1.5, 2.5],
    ]);
  });

  test('are chosen by overload, inside subgraphs too', () => {
    const functions = [unary('f::F', node('Neg', 'a', 'b')), unary('f::F:other', node('Abs', 'a', 'b'))];
    const branches = { then_branch: branch(node('f::F:other', 'x', 'r')), else_branch: branch(node('f::F', 'x', 'r')) };
    const [choice] = load([node('If', 'x', 'y', branches)], { functions }).nodes;
    expect(subgraphsOf(choice).map(listing)).toEqual([['r = Abs(x)'], ['r = Neg(x)']]);
  });

  test("a subgraph's own value does not hide the caller's value of that name", () => {
    const then_branch = branch(node('Neg', 'a', 'x'), node('Add', ['x', 'a'], 'r'));
    const functions = [unary('f::F', node('If', 'a', 'b', { then_branch }))];
    const [choice] = load([node('f::F', 'x', 'y')], { functions }).nodes;
    expect(listing(subgraphsOf(choice)[0])).toEqual(['F_x = Neg(x)', 'F_r = Add(F_x,x)']);
  });

  test('inputs and outputs may be left out, and an input may be a result', () => {
    const nodes = [node('Clip', ['a', 'low'], 'b')];
    const functions = [localFunction('f::F', { inputs: ['a', 'low'], outputs: ['b', 'a'], nodes })];
    expect(listing(load([node('f::F', 'x', ['', 'y'])], { functions }))).toEqual(['F_b = Clip(x,)', 'y = Identity(x)']);
  });
});

describe('refusals', () => {
  const nested = (depth: number) =>
    Array.from({ length: depth }).reduce<NodeSpec>(
      (inner, _, i) => node('If', 'x', i === depth - 1 ? 'y' : 'r', { then_branch: branch(inner) }),
      node('Neg', 'x', 'r'),
    );
  const levels = (count: number, body: (callee: string) => NodeSpec[]) =>
    Array.from({ length: count }, (_, i) => unary(`f::F${i}`, ...body(i + 1 < count ? `f::F${i + 1}` : 'Neg')));
  const calling = (functions: ModelSpec['functions']) => fromXToY([node('f::F0', 'x', 'y')], { functions });

  test.each<[string, Uint8Array, string]>([
    ['an empty file', new Uint8Array(), 'is empty'],
    ['a Git LFS pointer', Buffer.from('version https://git-lfs.github.com/spec/v1\n'), 'git lfs pull'],
    ['a zip archive', Buffer.from('PK\x03\x04rest'), 'zip archive'],
    ['a web page', Buffer.from('<!DOCTYPE html>'), 'HTML'],
    ["ONNX's text syntax", Buffer.from('<\n  ir_version: 8\n>\ng (float x) => (float y) {}'), 'text syntax'],
    ['the same without a header', Buffer.from('# A model\ng (float[N] x) => (float[N] y) {}'), 'text syntax'],
    ['other text', Buffer.from('sepal,petal\n1,2\n'), 'not an ONNX model'],
    ['a cycle', fromXToY([node('Neg', 'y', 't'), node('Abs', 't', 'y')]), 'cycle'],
    ['a cycle through a subgraph', fromXToY([node('If', 'x', 'y', { g: branch(node('Neg', 'y', 'r')) })]), 'cycle'],
    [
      'a missing value',
      fromXToY([node('If', 'x', 'y', { g: branch(node('Neg', 'z', 'r')) })]),
      '\\(Neg\\).*"z" is missing',
    ],
    ['a missing output', fromXToY([]), '"y" is missing'],
    ['a value defined twice', fromXToY([node('Neg', 'x', 'y'), node('Abs', 'x', 'y')]), '"y" is defined twice'],
    ['an overwritten input', fromXToY([node('Neg', 'y', 'x')]), '"x" is defined twice'],
    ['an absurd input', fromXToY([], { inputs: { y: 'float32[4000000000,4000000000]' } }), 'too large'],
    [
      'recursion',
      calling([unary('f::F0', node('f::G', 'a', 'b')), unary('f::G', node('f::F0', 'a', 'b'))]),
      'recursive',
    ],
    [
      'an exponential expansion',
      calling(levels(60, (f) => [node(f, 'a', 't'), node(f, 't', 'b')])),
      'limit of 1000000',
    ],
    ['calls nested too deeply', calling(levels(101, (f) => [node(f, 'a', 'b')])), 'limit of 100 levels'],
    ['subgraphs nested too deeply', fromXToY([nested(101)]), 'limit of 100 levels'],
    ['nesting that would overflow the stack', fromXToY([nested(5000)]), 'limit of 100 levels'],
  ])('%s', (_, bytes, message) => {
    expect(() => parseModel(bytes, 'm.onnx')).toThrow(InputError);
    expect(() => parseModel(bytes, 'm.onnx')).toThrow(new RegExp(`^m.onnx: .*${message}`));
  });

  test('nesting up to the limit is accepted', () => {
    expect(listing(load([nested(100)]))).toEqual(['y = If(x)']);
  });

  test('a graph attribute that doubles at each call', () => {
    const twice = node('If', [], 'r', { then_branch: ref('g', 'GRAPH'), else_branch: ref('g', 'GRAPH') });
    const functions = levels(40, (f) => [node(f, 'a', 'b', { g: branch(twice) })]);
    expect(() => load([node('f::F0', 'x', 'y', { g: branch(node('Neg', 'x', 'r')) })], { functions })).toThrow(
      '1000000',
    );
  });

  test('a file that is not there', () => {
    expect(() => loadModel('absent.onnx')).toThrow('absent.onnx: no such file');
  });

  const sample = fromXToY(
    [
      node('f::F', ['x'], 't', { p: 0.5 }),
      node('If', 't', 'y', { g: branch(node('Add', ['w', 's'], 'r', { v: tensor('string', [1], ['a']), l: [1, 2] })) }),
    ],
    {
      initializers: { w: tensor('float16', [2], [1, 2]), n: { dataType: 7, dims: [2], int64Data: [1, 2] } },
      sparseInitializers: { s: { dims: [4], indices: tensor('int64', [1], [2]), values: tensor('int4', [1], [3]) } },
      functions: [unary('f::F', node('Elu', 'a', 'b', { alpha: ref('p', 'FLOAT') }))],
    },
  );

  test('a model cut at any byte', () => {
    const whole = fromXToY([node('Add', ['x', 'w'], 'y')], { initializers: { w: tensor('float32', [2], [1, 2]) } });
    for (let end = 0; end < whole.length; end++) expect(() => parseModel(whole.subarray(0, end))).toThrow(InputError);
  });

  test('a damaged model is refused, or its tensors fit their dimensions', () => {
    expect(parseModel(sample).graph.initializers.size).toBe(3);
    forDamagedCopies(sample, (bytes) => {
      unlessRefused(() => {
        for (const { dims, data } of parseModel(bytes).graph.initializers.values()) {
          expect(data.length).toBe(dims.reduce((a, b) => a * b, 1));
        }
      });
    });
  });
});

test('weights at any offset of a file are read in place, and leave their neighbours whole', () => {
  const cells = (seed: number) => Float32Array.from({ length: 5000 }, (_, i) => i + seed / 8);
  const names = ['a', 'bb', 'ccc', 'dddd', 'e', 'f', 'g'];
  const proto = messages.ModelProto.decode(fromXToY([node('Sum', ['x', ...names], 'y')]));
  proto.graph!.initializer = names.map((name, i) => ({
    name,
    dims: [5000],
    dataType: 1,
    rawData: new Uint8Array(cells(i).buffer),
  }));
  const file = join(emptyFolder(), 'm.onnx');
  writeFileSync(file, messages.ModelProto.encode(proto).finish());
  const weights = [...loadModel(file).graph.initializers.values()].map(({ data }) => data as Float32Array);
  expect(weights).toEqual(names.map((_, i) => cells(i)));
  expect(new Set(weights.map(({ buffer }) => buffer)).size).toBe(1);
});
