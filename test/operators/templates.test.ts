import fs from 'node:fs';
import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { packageFile } from '../../src/package-files.ts';
import { float, graph, node, tensor, type ModelSpec } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { acme, SNAKE, templateFolder } from '../models/templates.ts';

const CELLS = [1, -2, 3, 0.5];
const x = tensor('float32', [2, 2], CELLS);

async function run(templates: Record<string, string>, nodes: ModelSpec['nodes'], more?: Partial<ModelSpec>, input = x) {
  const results = await runModel(acme(nodes, more), { x: input }, { templates: templateFolder(templates) });
  return results as Record<string, TensorValue>;
}

const near = (cells: ArrayLike<number>) => Array.from(cells, (cell) => expect.closeTo(cell, 4));
const cellsOf = ({ data }: TensorValue) => Array.from(data as Float32Array, Number);
const ours = (name: string) => fs.readFileSync(packageFile(`templates/operators/${name}.dml.njk`), 'utf8');

test('one line is a whole operator, and the folder of a domain goes before the top', async () => {
  const nodes = [node('acme::Snake', 'x', 'y', { alpha: -1.5 })];
  const expected = near(CELLS.map((cell) => cell + Math.sin(-1.5 * cell) ** 2));
  expect(cellsOf((await run({ Snake: SNAKE }, nodes)).y)).toEqual(expected);
  expect(cellsOf((await run({ Snake: '$Y = $0', 'acme/Snake': SNAKE }, nodes)).y)).toEqual(expected);
});

test('it is rendered for each node, its inputs broadcast, and a negative number keeps its precedence', async () => {
  const Mix = `{% header defaults={ k: 2 } %}
    {% macro square(v) %}({{ v }} ^ 2){% endmacro %}
    {% if inputs | length == 1 %} $Y = {{ square(attributes.k) }} -{{ attributes.k }} * $0
    {% else %} $Y = {{ inputs | join(" - ") }} {{ "+" if attributes.k > 0 else "-" }} {{ attributes.k }} {% endif %}`;
  const nodes = [node('acme::Mix', 'x', 'a', { k: -3 }), node('acme::Mix', ['row', 'a', 'one'], 'y')];
  const initializers = { row: tensor('float32', [2], [10, 20]), one: tensor('float32', [], [1]) };
  const { y } = await run({ Mix }, nodes, { initializers });
  expect(y).toEqual(
    tensor(
      'float32',
      [2, 2],
      CELLS.map((cell, i) => [10, 20][i % 2] - (9 + 3 * cell) - 1 + 2),
    ),
  );
});

test("statements, loops and the library work, with variables that meet neither the script's nor another node's", async () => {
  const Powers = `
    x = $0 * 0
    input0 = 1
    for (i in 1:{{ attributes.n }}) { x = x + $0 ^ i * input0 }
    y = 0
    while (y < nrow(x)) { y = y + 1; x[y, 1] = x[y, 1] + y }
    if (sum(x) > 1e6) { stop("too large") } else if (ncol(x) == {{ shapes[0][1] }}) x = x * {{ shapes[0][0] }}
    $Y = x + rowSums(softmax_rows(x))`;
  const powers = (cells: number[], n: number) =>
    cells.map((cell, i) => 2 * (cell + (n > 1 ? cell ** 2 : 0) + (i % 2 ? 0 : i / 2 + 1)) + 1);
  const nodes = [
    node('acme::Powers', 'x', 'i', { n: 2 }),
    node('acme::Powers', 'i', 'a', { n: 1 }),
    node('acme::Powers', 'a', 'b', { n: 1 }),
    node('Add', ['b', 'x'], 'y'),
  ];
  const expected = powers(powers(powers(CELLS, 2), 1), 1).map((cell, i) => cell + CELLS[i]);
  expect(cellsOf((await run({ Powers }, nodes)).y)).toEqual(near(expected));
});

test('a header declares layouts, shapes and types', async () => {
  const Largest = `{% header input_layouts=[-1, "scalar"], output_layouts=[2, 0],
      output_shapes=[shapes[0].slice(0, -1), [shapes[0][0] * 2] + [1]], output_types=["float64", "int32"] %}
    $Y = rowMaxs($0) * $1
    {{ outputs[1] }} = t(rowIndexMax($0))`;
  const { y, at } = await run(
    { Largest },
    [node('acme::Largest', ['x', 'scale'], ['y', 'at'])],
    { inputs: { x: 'float32[N,2,2]' }, outputs: ['y', 'at'], initializers: { scale: tensor('float32', [1], [-2]) } },
    tensor('float32', [2, 2, 2], [1, 2, 4, 3, 5, 6, 8, 7]),
  );
  expect(y).toEqual(tensor('float64', [2, 2], [-4, -8, -12, -16]));
  expect(at).toEqual(tensor('int32', [4, 1], [2, 1, 2, 1]));
});

test('a tensor attribute is a matrix, and a list is its items', async () => {
  const Project = `{% header output_shapes=[[shapes[0][0], 1]] %}
    $Y = $0 %*% {{ attributes.w }} + $0 %*% matrix("{{ attributes.v | join(" ") }}", rows=2, cols=1)`;
  const attributes = { w: tensor('float32', [2], [1, 10]), v: [-0.5, 2] };
  const { y } = await run({ Project }, [node('acme::Project', 'x', 'y', attributes)]);
  expect(y).toEqual(tensor('float32', [2, 1], [-23.5, 7.5]));
});

test('a formula takes a truth for the number 0 or 1, on constants as on inputs', async () => {
  const F = '$Y = (!max($0 > 0, 0.5)) + (ifelse($0 > 2, $0 > 0, $0) & 1) + round($0) + log(abs($0) * 0 + 8, 2)';
  const nodes = [node('acme::F', 'x', 'y'), node('acme::F', 'c', 'z')];
  const { y, z } = await run({ F }, nodes, { outputs: ['y', 'z'], initializers: { c: x } });
  expect([y, z].map(cellsOf)).toEqual([near([5, 2, 7, 5]), near([5, 2, 7, 5])]);
});

test('a long line is not broken inside a string in single quotes', async () => {
  const words = 'a "b", c + '.repeat(15);
  const F = `s = '${words}'\n$Y = $0 + as.double(s == ${JSON.stringify(words)})`;
  expect(cellsOf((await run({ F }, [node('acme::F', 'x', 'y')])).y)).toEqual(CELLS.map((cell) => cell + 1));
});

test('an integer result is cut and wrapped as its type is', async () => {
  const more = { inputs: { x: 'int8[N]' } };
  const { y } = await run(
    { F: '$Y = $0 / 2 * 3' },
    [node('acme::F', 'x', 'y')],
    more,
    tensor('int8', [3], [3, -3, 100]),
  );
  expect(y).toEqual(tensor('int8', [3], [4, -4, -106]));
});

test('a result of another size than declared stops the script', async () => {
  for (const Fold of ['$Y = rowSums($0)', 'all = matrix($0, rows=1, cols=length($0))\n$Y = all']) {
    await expect(run({ Fold }, [node('acme::Fold', 'x', 'y')])).rejects.toThrow(
      'Fold.dml.njk must make outputs[0] a matrix of the size',
    );
  }
});

test('two nodes that draw get numbers of their own', async () => {
  const nodes = [node('acme::Noise', 'x', 'a'), node('acme::Noise', 'x', 'b'), node('Sub', ['a', 'b'], 'y')];
  const { y } = await run({ Noise: '$Y = $0 + rand(rows=nrow($0), cols=ncol($0))' }, nodes);
  expect(cellsOf(y)).not.toContain(0);
});

test('strings of a model stay text, whatever filters they pass', async () => {
  const Tag = `# {{ attributes.s }}
    a = {{ attributes.s | safe }}
    b = "<{{ attributes.s | replace("?", "") }}>"
    $Y = $0 + as.double(b == "<" + a + ">") + {{ 10 if attributes.s == "HOLE0_" else 0 }}`;
  for (const s of ['"; stop("ran"); z = "', "') */ # {{ 7 * 7 }} $x", 'HOLE0_']) {
    const { y } = await run({ Tag }, [node('acme::Tag', 'x', 'y', { s }, { name: s })]);
    expect(cellsOf(y)).toEqual(CELLS.map((cell) => cell + (s === 'HOLE0_' ? 11 : 1)));
  }
});

test('a replaced operator keeps none of our folding, and is replaced inside subgraphs', async () => {
  const arm = (name: string) => graph({ outputs: [name], nodes: [node('Add', ['x', 'c'], name)] });
  const nodes = [
    node('Add', ['two', 'zero'], 'c'),
    node('If', 'yes', 'y', { then_branch: arm('p'), else_branch: arm('q') }),
  ];
  const initializers = {
    two: tensor('float32', [], [2]),
    zero: tensor('float32', [], [0]),
    yes: tensor('bool', [], [1]),
  };
  const { y } = await run({ Add: `${ours('Add').trimEnd()} + 100` }, nodes, { initializers });
  expect(cellsOf(y)).toEqual(CELLS.map((cell) => cell + 202));
});

const image = tensor('float32', [1, 1, 3, 3], (i) => i - 4);
const weights = {
  W: tensor('float32', [2, 2], [1, 2, -3, 4]),
  K: tensor('float32', [2, 1, 2, 2], (i) => i - 3),
  B: tensor('float32', [2], [0.5, -1]),
  V: tensor('float32', [2], [0.25, 4]),
};

test.each([
  ['Relu', ['x'], {}, x],
  ['Clip', ['x'], {}, x],
  ['Softmax', ['x'], { axis: 0 }, x],
  ['Mod', ['x', 'B'], { fmod: 1 }, x],
  ['Cast', ['x'], { to: 1 }, x],
  ['Cast', ['x'], { to: 6 }, x],
  ['ReduceLogSumExp', ['x'], { axes: [1, 2], keepdims: 0 }, image],
  ['ReduceMax', ['x'], { axes: [0] }, x],
  ['GlobalAveragePool', ['x'], {}, image],
  ['LpNormalization', ['x'], { axis: 2 }, image],
  ['BatchNormalization', ['x', 'B', 'B', 'B', 'V'], {}, x],
  ['MatMul', ['x', 'W'], {}, x],
  ['Gemm', ['x', 'W', 'B'], { transB: 1, beta: float(2) }, x],
  ['Conv', ['x', 'K', 'B'], {}, image],
  ['Conv', ['x', 'K', 'B'], { dilations: [2, 2] }, image],
  ['MaxPool', ['x'], { kernel_shape: [2, 2] }, image],
  ['MaxPool', ['x'], { kernel_shape: [2, 2], dilations: [2, 1] }, image],
])('a copy of our %s can be edited', async (name, inputs, attributes, input) => {
  const more = { inputs: { x: `float32[N,${input.dims.slice(1).join()}]` }, initializers: weights };
  const nodes = [node(name, inputs, 'y', attributes)];
  const before = (await run({}, nodes, more, input)).y;
  for (const edit of ['$Y = abs($Y) + 1', 'for (i in 1:2) $Y = abs($Y) + 0.5']) {
    const { y } = await run({ [name]: `${ours(name)}${edit}` }, nodes, more, input);
    expect(y.dims).toEqual(before.dims);
    expect(cellsOf(y)).toEqual(near(cellsOf(before).map((cell) => Math.abs(cell) + 1)));
  }
});

test('a copy of our If can be edited', async () => {
  const arm = (op: string) => graph({ outputs: [op], nodes: [node(op, 'x', op)] });
  const nodes = [
    node('ReduceSum', 'x', 'total', { keepdims: 0 }),
    node('Cast', 'total', 'any', { to: 9 }),
    node('If', 'any', 'y', { then_branch: arm('Abs'), else_branch: arm('Neg') }),
  ];
  expect(cellsOf((await run({ If: ours('If') }, nodes)).y)).toEqual(CELLS.map(Math.abs));
  expect(cellsOf((await run({ If: ours('If').replace('if (', 'if (!') }, nodes)).y)).toEqual(
    CELLS.map((cell) => -cell),
  );
});
