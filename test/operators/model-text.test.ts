import { expect, test } from 'vitest';
import { graph, model, node, tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { vector } from '../models/values.ts';

const AWKWARD = [
  'a"b',
  "it's",
  'back\\slash\\',
  'two\nlines',
  'return\rstop("ran")',
  '*/ stop("ran") /*',
  '") \n stop("ran',
  '{{ 7 * 7 }} {% raw %}',
  '$1 $& ${x}',
  'function',
  'TRUE',
  'weights',
  'matrix',
  'a.b',
  'a_b',
  'A_B',
  '名前',
  '°·¶‡=,\u2028\u0000',
];

test('names and doc strings stay text, and names that collide stay distinct', async () => {
  const inputs = Object.fromEntries(AWKWARD.map((text) => [text, { type: 'float32[N,40]', doc: text }]));
  const initializers = Object.fromEntries(AWKWARD.map((text, i) => [`${text} `, tensor('float32', [40], () => i)]));
  const nodes = AWKWARD.map((text) => node('Add', [text, `${text} `], `${text}!`, {}, { name: text, doc: text }));
  const everything = AWKWARD.join('');
  const outputs = AWKWARD.map((text) => `${text}!`);
  const bytes = model({
    name: everything,
    doc: everything,
    modelDoc: everything,
    inputs,
    initializers,
    outputs,
    nodes,
  });
  const results = await runModel(
    bytes,
    Object.fromEntries(AWKWARD.map((text, i) => [text, tensor('float32', [1, 40], () => 100 * i)])),
  );
  expect(outputs.map((name) => results[name])).toEqual(
    AWKWARD.map((_, i) => tensor('float32', [1, 40], () => 101 * i)),
  );
});

test('the modules that PyTorch notes stay text, where they name a value and where they label its node', async () => {
  const nodes = AWKWARD.map((text, i) => {
    const metadata = { 'pkg.torch.onnx.name_scopes': `['', '${text}', 'add']` };
    return node('Add', [`val_${i}`, 'x'], `val_${i + 1}`, {}, { name: `node_${i}`, doc: 'Adds.', metadata });
  });
  const last = `val_${AWKWARD.length}`;
  const inputs = { val_0: 'float32[N]', x: 'float32[N]' };
  const bytes = model({ producer: 'pytorch', inputs, outputs: [last], nodes });
  expect(rendered(bytes).script).toContain('{{ 7 * 7 }}');
  expect((await runModel(bytes, { val_0: vector([0]), x: vector([1]) }))[last]).toEqual(vector([AWKWARD.length]));
});

test("a node's name stays text in the message that stops the script", async () => {
  const name = AWKWARD.join('');
  const arm = graph({ doc: name, outputs: ['part'], nodes: [node('Reshape', ['x', 'shape'], 'part', {}, { name })] });
  const bytes = model({
    inputs: { x: 'float32[4]', shape: 'int64[2]', when: 'bool[]' },
    outputs: [name],
    nodes: [node('If', 'when', name, { then_branch: arm, else_branch: arm })],
  });
  const feeds = (rows: number) => ({
    x: tensor('float32', [4], [1, 2, 3, 4]),
    shape: tensor('int64', [2], [rows, 2]),
    when: tensor('bool', [], [true]),
  });
  expect((await runModel(bytes, feeds(2)))[name]).toEqual(tensor('float32', [2, 2], [1, 2, 3, 4]));
  await expect(runModel(bytes, feeds(3))).rejects.toThrow(/\{\{ 7 \* 7 \}\}.*another number of cells/);
});

test('string constants and inputs come back as they went in', async () => {
  const words = tensor('string', [AWKWARD.length + 1], [...AWKWARD, '']);
  const bytes = model({
    inputs: { x: 'string[N]' },
    outputs: ['y'],
    initializers: { words },
    nodes: [node('Concat', ['words', 'x'], 'y', { axis: 0 })],
  });
  const twice = [...AWKWARD, '', ...AWKWARD, ''];
  expect((await runModel(bytes, { x: words })).y).toEqual(tensor('string', [twice.length], twice));
});

test('strings in attributes and a scalar string constant stay text', async () => {
  const bytes = model({
    inputs: { x: 'string[N]' },
    outputs: ['joined', 'encoded', 'one'],
    opset: { '': 20, 'ai.onnx.ml': 2 },
    nodes: [
      node('Constant', [], 'one', { value_string: AWKWARD.join('') }),
      node('StringConcat', ['x', 'one'], 'joined'),
      node('ai.onnx.ml::LabelEncoder', 'x', 'encoded', {
        keys_strings: AWKWARD,
        values_strings: AWKWARD.toReversed(),
        default_string: '") \\n',
      }),
    ],
  });
  const words = [...AWKWARD, 'other'];
  expect(await runModel(bytes, { x: vector(words, 'string') })).toEqual({
    one: tensor('string', [], [AWKWARD.join('')]),
    joined: vector(
      words.map((word) => word + AWKWARD.join('')),
      'string',
    ),
    encoded: vector([...AWKWARD.toReversed(), '") \\n'], 'string'),
  });
});

test.each(['°·¶‡=,', '20 °C', 'a·b', 'a"b\\\n'])('the scalar input %j stays text', async (text) => {
  const bytes = model({
    inputs: { one: 'string[]', x: 'string[N]', size: 'int64[1]' },
    outputs: ['joined', 'same', 'twice', 'spread'],
    opset: 20,
    nodes: [
      node('StringConcat', ['x', 'one'], 'joined'),
      node('Identity', 'one', 'same'),
      node('StringConcat', ['one', 'one'], 'twice'),
      // A size that is known only at run time makes SystemDS compile the block again.
      node('Expand', ['one', 'size'], 'spread'),
    ],
  });
  const [one, x, size] = [tensor('string', [], [text]), tensor('string', [2], ['a', 'b']), tensor('int64', [1], [2])];
  expect(await runModel(bytes, { one, x, size })).toEqual({
    spread: tensor('string', [2], [text, text]),
    joined: tensor('string', [2], [`a${text}`, `b${text}`]),
    same: tensor('string', [], [text]),
    twice: tensor('string', [], [text + text]),
  });
});

test('names may be those of functions, of the library, of JavaScript or of files that Windows reserves', async () => {
  const names = `t exp nrow read list sum softmax_rows broadcast gen_graph graph_weights next_y N size value pi NaN
    __proto__ constructor toString then arguments CON nul Aux com1 . .. ../up`.split(/\s+/);
  const initializers = Object.fromEntries(names.map((name, i) => [name, tensor('float32', [40], () => i)]));
  const bytes = model({
    inputs: { x: 'float32[N,40]' },
    outputs: ['y'],
    initializers,
    nodes: [node('Softmax', 'x', 'even'), node('Floor', 'even', 'zero'), node('Sum', ['zero', ...names], 'y')],
  });
  const { weights } = rendered(bytes);
  expect(weights.filter(({ name }) => /^(con|nul|aux|com1)$|\W/i.test(name))).toEqual([]);
  const { y } = await runModel(bytes, { x: tensor('float32', [1, 40], () => 1) });
  expect(y).toEqual(tensor('float32', [1, 40], () => (names.length * (names.length - 1)) / 2));
});

test("a name of megabytes, and a doc string that looks like a function's head, change nothing", async () => {
  const name = 'a"'.repeat(5_000_000);
  const doc = 'f = function(double a) return (double b) {\n}\n$& $1';
  const bytes = model({
    doc,
    inputs: { x: { type: 'float32[4]', doc }, shape: 'int64[2]' },
    outputs: ['y'],
    nodes: [node('Reshape', ['x', 'shape'], 'y', {}, { name, doc })],
  });
  const feeds = { x: tensor('float32', [4], [1, 2, 3, 4]), shape: tensor('int64', [2], [2, 2]) };
  expect((await runModel(bytes, feeds)).y).toEqual(tensor('float32', [2, 2], [1, 2, 3, 4]));
});
