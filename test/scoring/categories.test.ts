import fs from 'node:fs';
import { expect, test } from 'vitest';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { PLACES, places } from '../cli/driver-cases.ts';
import { floats, ints, model, node, strings, tensor } from '../models/builder.ts';

inEmptyFolders();

type Nodes = ReturnType<typeof node>[];

const TOWNS = strings(['Oslo', 'Bergen']);
const initializers = {
  second: tensor('int64', [1], [1]),
  two: tensor('int64', [1], [2]),
  column: tensor('int64', [2], [-1, 1]),
  oslo: tensor('string', [1], ['Oslo']),
};
const graph = (inputs: Record<string, string>, nodes: Nodes) =>
  model({ opset: { '': 17, 'ai.onnx.ml': 3, 'com.microsoft': 1 }, inputs, outputs: ['y'], initializers, nodes });
const oneHot = (input: string) => node('ai.onnx.ml::OneHotEncoder', input, 'y', { cats_strings: TOWNS });

async function warnings(onnx: Uint8Array, content: string, command = 'run') {
  write('m.onnx', onnx);
  write('in.csv', content);
  const { status, stderr } = await cli(command, 'm.onnx', '--input', 'in.csv');
  expect(status, stderr).toBe(0);
  return stderr.match(/(?<=^warning: in\.csv: ).*/gm) ?? [];
}

const RECASED =
  'column "town": 2 of 2 values are unknown to the model, such as "oslo"; only the letter case differs, and the model has "Oslo"';

test.each<[string, Nodes]>([
  ['OneHotEncoder', [oneHot('town')]],
  [
    'LabelEncoder',
    [node('ai.onnx.ml::LabelEncoder', 'town', 'y', { keys_strings: TOWNS, values_floats: floats([1, 2]) })],
  ],
  [
    'CategoryMapper',
    [node('ai.onnx.ml::CategoryMapper', 'town', 'y', { cats_strings: TOWNS, cats_int64s: ints([1, 2]) })],
  ],
  ['Reshape', [node('Reshape', ['town', 'column'], 'a'), oneHot('a')]],
  ...(
    [
      node('Gather', ['both', 'second'], 'a', { axis: 1 }),
      node('ai.onnx.ml::ArrayFeatureExtractor', ['both', 'second'], 'a'),
      node('Slice', ['both', 'second', 'two', 'second'], 'a'),
      node('Split', 'both', ['b', 'a'], { axis: -1 }),
    ] as const
  ).map((pick, i): [string, Nodes] => [
    `Concat and ${['Gather', 'ArrayFeatureExtractor', 'Slice', 'Split'][i]}`,
    [node('Concat', ['name', 'town'], 'both', { axis: 1 }), pick, oneHot('a')],
  ]),
])('categories in the wrong case get a warning: %s', async (_, nodes) => {
  const onnx = graph({ name: 'string[N,1]', town: 'string[N,1]' }, nodes);
  expect(await warnings(onnx, 'town,name\noslo,Ann\nBERGEN,Bo\n')).toEqual([RECASED]);
  expect(await warnings(onnx, 'town,name\nOslo,Ann\nBergen,Bo\n,Cy\n')).toEqual([]);
});

test('so they do in verify', async () => {
  const onnx = graph({ town: 'string[N,1]' }, [oneHot('town')]);
  expect(await warnings(onnx, 'town\noslo\nbergen\n', 'verify')).toEqual([RECASED]);
});

test('the count covers all batches, and the example is one that a change of case would mend', async () => {
  const onnx = graph({ town: 'string[N,1]' }, [oneHot('town')]);
  expect(await warnings(onnx, `town\n${'Oslo\nRome\n'.repeat(4500)}bergen\n`)).toEqual([
    'column "town": 4501 of 9001 values are unknown to the model, such as "bergen"; in 1 of them only the letter case differs, and the model has "Bergen"',
  ]);
});

test('numbers are categories too, in a table without a header', async () => {
  const onnx = graph({ x: 'float32[N,2]' }, [
    node('Gather', ['x', 'second'], 'store', { axis: 1 }),
    node('Cast', 'store', 'whole', { to: 7 }),
    node('ai.onnx.ml::OneHotEncoder', 'whole', 'y', { cats_int64s: ints([3, 7]) }),
  ]);
  expect(await warnings(onnx, '0.5,3\n0.25,8\n1,7\n')).toEqual([
    'column 2: 1 of 3 values is unknown to the model, such as 8',
  ]);
});

test("an imputer's mark is known, and an empty cell that is not that mark is not", async () => {
  const onnx = graph({ town: 'string[N,1]' }, [
    node('ai.onnx.ml::LabelEncoder', 'town', 'flag', {
      keys_strings: strings(['?']),
      values_int64s: ints([1]),
      default_int64: 0,
    }),
    node('Cast', 'flag', 'lacks', { to: 9 }),
    node('Where', ['lacks', 'oslo', 'town'], 'filled'),
    oneHot('filled'),
  ]);
  expect(await warnings(onnx, 'id,town\n1,?\n2,Bergen\n3,\n')).toEqual([
    'column "town": 1 of 3 values is unknown to the model, such as an empty cell',
  ]);
});

test('a model that lowers the case itself, and free text, get none', async () => {
  const lower = node('StringNormalizer', 'town', 'small', { case_change_action: 'LOWER' });
  const hot = node('ai.onnx.ml::OneHotEncoder', 'small', 'y', { cats_strings: strings(['oslo']) });
  expect(await warnings(graph({ town: 'string[N]' }, [lower, hot]), 'town\nOSLO\n')).toEqual([]);
  const tokens = node('com.microsoft::Tokenizer', 'town', 'words', {
    mark: 0,
    mincharnum: 1,
    pad_value: '#',
    separators: strings([' ']),
  });
  expect(await warnings(graph({ town: 'string[N]' }, [tokens, oneHot('words')]), 'town\nfrom Oslo\n')).toEqual([]);
});

test('each column spells a missing value, and NA, as its own encoder does', async () => {
  write('m.onnx', places);
  write('in.csv', PLACES[0].replace('\n,,\n', '\n,NA,\n'));
  expect(await cli('run', 'm.onnx', '--input', 'in.csv', '-o', 'out.csv')).toMatchObject({ status: 0, stderr: '' });
  expect(fs.readFileSync('out.csv', 'utf8')).toBe(`y\n${PLACES[1].join('\n')}\n`);
});
