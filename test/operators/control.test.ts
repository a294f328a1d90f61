import { expect, test } from 'vitest';
import { graph, localFunction, model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { int64, vector } from '../models/values.ts';

const ramp = (...dims: number[]) => tensor('float32', dims, (i) => (i % 7) / 2 - 1);
const flag = (value: boolean) => tensor('bool', [], [value]);
const giving = (output: string, ...nodes: ReturnType<typeof node>[]) => graph({ outputs: [output], nodes });

test('nested branches see the values of every graph around them', async () => {
  const inner = node('If', 'second', 'chosen', {
    then_branch: giving('sum', node('Add', ['doubled', 'w'], 'sum')),
    else_branch: giving('product', node('Mul', ['doubled', 'x'], 'product')),
  });
  const bytes = model({
    inputs: { x: 'float32[N,3]', first: 'bool[]', second: 'bool[]' },
    outputs: ['y'],
    initializers: { w: ramp(3) },
    nodes: [
      node('If', 'first', 'y', {
        then_branch: giving('chosen', node('Add', ['x', 'x'], 'doubled'), inner),
        else_branch: giving('negated', node('Neg', 'x', 'negated')),
      }),
    ],
  });
  const sets = [0, 1, 2, 3].map((i) => ({ x: ramp(i + 1, 3), first: flag(i > 0), second: flag(i % 2 === 0) }));
  await expectSameAsOnnxruntime(bytes, sets);
});

test('a nested branch whose shapes cannot fit stops only when it is taken', async () => {
  const inner = node('If', 'second', 'chosen', {
    then_branch: giving('unfit', node('Reshape', ['x', 'five'], 'unfit')),
    else_branch: giving('wide', node('Concat', ['x', 'x'], 'wide', { axis: 1 })),
  });
  const bytes = model({
    inputs: { x: 'float32[2,3]', first: 'bool[]', second: 'bool[]' },
    outputs: ['y'],
    initializers: { five: int64([1, 5]) },
    nodes: [
      node('If', 'first', 'picked', {
        then_branch: giving('blank', node('Constant', [], 'blank', { value: tensor('float32', [2, 6], () => 0) })),
        else_branch: giving('chosen', inner),
      }),
      node('Transpose', 'picked', 'y'),
    ],
  });
  await expectSameAsOnnxruntime(
    bytes,
    [false, true].map((first) => ({ x: ramp(2, 3), first: flag(first), second: flag(false) })),
  );
  const taken = runModel(bytes, { x: ramp(2, 3), first: flag(false), second: flag(true) });
  await expect(taken).rejects.toThrow('cannot reshape [2, 3] to [1, 5]');
});

test('branches may give constants, and other ones each', async () => {
  const constants = (name: string, value: number) => giving(name, node('Constant', [], name, { value: int64(value) }));
  const bytes = model({
    inputs: { when: 'bool[]' },
    outputs: ['y'],
    nodes: [
      node('If', 'when', 'n', { then_branch: constants('a', 3), else_branch: constants('b', 8) }),
      node('Mul', ['n', 'n'], 'y'),
    ],
  });
  await expectSameAsOnnxruntime(bytes, [{ when: flag(true) }, { when: flag(false) }]);
});

test('branches may give different ranks, as a squeeze from PyTorch does', async () => {
  const bytes = model({
    inputs: { x: 'float32[N,K,3]' },
    outputs: ['y', 'shape'],
    initializers: { one: int64([1]) },
    nodes: [
      node('Shape', 'x', 'middle', { start: 1, end: 2 }),
      node('Equal', ['middle', 'one'], 'single'),
      node('If', 'single', 'squeezed', {
        then_branch: giving('lower', node('Squeeze', ['x', 'one'], 'lower')),
        else_branch: giving('same', node('Identity', 'x', 'same')),
      }),
      node('Softmax', 'squeezed', 'y', { axis: 1 }),
      node('Shape', 'y', 'shape'),
    ],
  });
  await expectSameAsOnnxruntime(bytes, [{ x: ramp(2, 1, 3) }, { x: ramp(2, 4, 3) }]);
});

test('a loop carries state that grows, stacks what it gives, and stops on its count or its condition', async () => {
  const body = graph({
    inputs: { turn: 'int64[]', going: 'bool[]', rows: 'float32[?,2]', total: 'int64[]' },
    outputs: { again: 'bool[]', more: 'float32[?,2]', larger: 'int64[]', sums: 'float32[2]' },
    nodes: [
      node('Concat', ['rows', 'x'], 'more', { axis: 0 }),
      node('Add', ['total', 'turn'], 'larger'),
      node('Less', ['larger', 'limit'], 'again'),
      node('ReduceSum', ['more', 'first'], 'sums', { keepdims: 0 }),
    ],
  });
  const bytes = model({
    inputs: { x: 'float32[N,2]', count: 'int64[]' },
    outputs: ['all', 'sum', 'history'],
    initializers: { go: flag(true), zero: int64(0), limit: int64(9), first: int64([0]) },
    nodes: [node('Loop', ['count', 'go', 'x', 'zero'], ['all', 'sum', 'history'], { body })],
  });
  await expectSameAsOnnxruntime(
    bytes,
    [1, 3, 50].map((count) => ({ x: ramp(1 + (count % 2), 2), count: int64(count) })),
  );
});

test.each([
  [0, 0],
  [1, 1],
  [-1, 1],
])('Scan runs along axis %i, direction %i', async (axis, direction) => {
  const body = graph({
    inputs: { state: 'float32[3]', item: 'float32[3]' },
    outputs: { next: 'float32[3]', out: 'float32[3]' },
    nodes: [node('Sub', ['item', 'state'], 'next'), node('Tanh', 'next', 'out')],
  });
  const attributes = { body, num_scan_inputs: 1, scan_input_axes: [axis], scan_output_axes: [axis] };
  const bytes = model({
    inputs: { x: axis === 0 ? 'float32[T,3]' : 'float32[3,T]' },
    outputs: ['last', 'y'],
    initializers: { start: ramp(3) },
    nodes: [node('Scan', ['start', 'x'], ['last', 'y'], { ...attributes, scan_input_directions: [direction] })],
  });
  await expectSameAsOnnxruntime(
    bytes,
    [1, 5].map((steps) => ({ x: axis === 0 ? ramp(steps, 3) : ramp(3, steps) })),
  );
});

test('a sequence whose length and positions are known only at run time', async () => {
  const body = graph({ inputs: { item: 'float32' }, outputs: { out: 'float32' }, nodes: [node('Exp', 'item', 'out')] });
  const bytes = model({
    inputs: { x: 'float32[N,2]', at: 'int64[]' },
    outputs: ['joined', 'taken', 'length'],
    initializers: { extra: ramp(3, 2) },
    nodes: [
      node('SplitToSequence', 'x', 'rows'),
      node('SequenceInsert', ['rows', 'extra', 'at'], 'longer'),
      node('SequenceMap', 'longer', 'mapped', { body }),
      node('SequenceAt', ['mapped', 'at'], 'taken'),
      node('SequenceErase', ['mapped', 'at'], 'shorter'),
      node('SequenceLength', 'shorter', 'length'),
      node('ConcatFromSequence', 'shorter', 'joined', { axis: 0 }),
    ],
  });
  await expectSameAsOnnxruntime(bytes, [
    { x: ramp(1, 2), at: int64(0) },
    { x: ramp(4, 2), at: int64(2) },
    { x: ramp(3, 2), at: int64(-1) },
  ]);
});

test('one library function serves calls whose sizes differ', async () => {
  const bytes = model({
    inputs: { x: 'float32[N,M]' },
    outputs: ['down', 'across'],
    initializers: { zero: int64(0), one: int64(1) },
    nodes: [
      node('Shape', 'x', 'shape'),
      node('Gather', ['shape', 'zero'], 'rows'),
      node('Gather', ['shape', 'one'], 'columns'),
      node('Range', ['zero', 'rows', 'one'], 'down'),
      node('Range', ['zero', 'columns', 'one'], 'across'),
    ],
  });
  await expectSameAsOnnxruntime(bytes, { x: ramp(2, 5) });
});

test("a model's own functions are converted where they are called", async () => {
  const twice = localFunction('local::Twice', { inputs: 'a', outputs: 'b', nodes: [node('Add', ['a', 'a'], 'b')] });
  const bytes = model({
    opset: { '': 17, local: 1 },
    inputs: { x: 'float32[N]' },
    outputs: ['z'],
    functions: [twice],
    nodes: [node('local::Twice', 'x', 'y'), node('local::Twice', 'y', 'z')],
  });
  expect((await runModel(bytes, { x: tensor('float32', [2], [1, -3]) })).z).toEqual(tensor('float32', [2], [4, -12]));
});

test("what follows a loop sees its state's new size, also where the body is too large to be inlined", async () => {
  const body = graph({
    inputs: { turn: 'int64[]', going: 'bool[]', rows: 'float32[?,2]' },
    outputs: { again: 'bool[]', more: 'float32[?,2]' },
    nodes: [node('Identity', 'going', 'again'), node('Gather', ['rows', 'picks'], 'more')],
  });
  const bytes = model({
    inputs: { x: 'float32[1,2]', picks: 'int64[K]' },
    outputs: ['y'],
    initializers: { count: int64(2), last: int64([1]) },
    nodes: [
      node('Neg', 'x', 'start'),
      node('Loop', ['count', '', 'start'], 'all', { body }),
      node('ReduceSum', ['all', 'last'], 'y'),
    ],
  });
  await expectSameAsOnnxruntime(bytes, { x: ramp(1, 2), picks: int64([0, 0, 0]) });
});

test('a loop carries only the state that its results depend on', async () => {
  const names = ['total', 'step', 'rate', 'idle'];
  const state = Object.fromEntries(names.map((name) => [name, 'float32[2]']));
  const body = graph({
    inputs: { turn: 'int64[]', goes: 'bool[]', ...state },
    outputs: ['goes', ...names.map((name) => `${name}_after`), 'seen'],
    nodes: [
      node('Add', ['total', 'step'], 'total_after'),
      node('Add', ['step', 'rate'], 'step_after'),
      node('Neg', 'rate', 'rate_after'),
      node('Tanh', 'idle', 'idle_after'),
      node('Abs', 'total', 'seen'),
    ],
  });
  const bytes = model({
    inputs: { x: 'float32[2]', turns: 'int64[]' },
    outputs: ['y', 'history'],
    nodes: [node('Loop', ['turns', '', 'x', 'x', 'x', 'x'], ['y', 'a', 'b', 'c', 'history'], { body })],
  });
  expect(rendered(bytes).script).not.toMatch(/tanh|stacked_shapes/);
  expect(await runModel(bytes, { x: vector([1, 2]), turns: int64(3) })).toEqual({
    y: vector([5, 10]),
    history: tensor('float32', [3, 2], [1, 2, 2, 4, 4, 8]),
  });
});
