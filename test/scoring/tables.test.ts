import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readNpz } from '../../src/formats/npz.ts';
import { writeNpy } from '../../src/formats/npy.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { floats, model, node, strings, tensor } from '../models/builder.ts';

inEmptyFolders();

const opset = { '': 17, 'ai.onnx.ml': 3 };

/** price = unit_cost + the town's surcharge. */
const pricing = model({
  opset,
  inputs: { unit_cost: 'float32[N,1]', home_town: 'string[N,1]' },
  outputs: { price: 'float32[N,1]' },
  nodes: [
    node('ai.onnx.ml::LabelEncoder', 'home_town', 'surcharge', {
      keys_strings: strings(['Zürich', 'L’Aquila €', 'two\nlines', 'NA', '', ' Oslo']),
      values_floats: floats([100, 200, 300, 400, 500, 600]),
    }),
    node('Add', ['unit_cost', 'surcharge'], 'price'),
  ],
});

const echo = (type: string) =>
  model({ inputs: { x: type }, outputs: { y: type }, nodes: [node('Identity', 'x', 'y')] });

async function scored(onnx: Uint8Array, content: string | Uint8Array, ...flags: string[]) {
  write('m.onnx', onnx);
  write('in.csv', content);
  const { status, stderr } = await cli('run', 'm.onnx', '--input', 'in.csv', '--output', 'out.csv', ...flags);
  return status === 0 ? fs.readFileSync('out.csv', 'utf8') : `${status} ${stderr}`;
}

describe('a file as people save it gives what a clean one does', () => {
  const clean = 'id,unit_cost,home_town\n1,1.5,Zürich\n2,1234.25,L’Aquila €\n3,-2,"two\nlines"\n';
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');
  test.each<[string, string | Uint8Array]>([
    ['clean', clean],
    ['byte-order mark', `\ufeff${clean}`],
    ['UTF-16', utf16],
    ['UTF-16, big-endian', Buffer.from(utf16).swap16()],
    ['UTF-16 without a mark', utf16.subarray(2)],
    ['Windows-1252', Buffer.from(clean.replace('’', '\x92').replace('€', '\x80'), 'latin1')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR, with none at the end', clean.replaceAll('\n', '\r').slice(0, -1)],
    ['tabs', clean.replaceAll(',', '\t')],
    ['semicolons and decimal commas', clean.replaceAll(',', ';').replaceAll('.', ',')],
    ['thousands apart', clean.replaceAll(',', ';').replaceAll('.', ',').replace('1234', '1.234')],
    ['quoted decimal commas', clean.replace('1.5', '"1,5"').replace('1234.25', '"1234,25"')],
    ["Excel's note of the delimiter", `sep=;\n${clean.replaceAll(',', ';')}`],
    ['spaces after commas', clean.replaceAll(',', ', ')],
    ['a title', `Prices, by town\n\n${clean}`],
    ['a padded title and blank rows', `Prices,,\n,,\n${clean.replace('\n2', '\n\n,,\n2')}\n\n`],
    ['a Markdown fence', `\`\`\`csv\n${clean}\`\`\`\n`],
    ['accents as characters of their own', clean.normalize('NFD')],
    ['other spellings of the names', clean.replace('unit_cost,home_town', 'Unit Cost,HOME-TOWN')],
    [
      'another order, and more columns',
      'home_town,note,id,unit_cost\nZürich,"say ""hi""",1,1.5\nL’Aquila €,,2,1234.25\n"two\nlines",x,3,-2\n',
    ],
  ])('%s', async (_, content) => {
    expect(await scored(pricing, content, '--keep', 'id')).toBe('id,price\n1,101.5\n2,1434.25\n3,298\n');
  });

  test('also where a character or a line break lies across two chunks', async () => {
    const rows = 'Zürich,1\r\nL’Aquila €,1\r\n'.repeat(12_000);
    expect(await scored(pricing, `home_town,unit_cost\r\n${rows}`)).toBe(`price\n${'101\n201\n'.repeat(12_000)}`);
  });
});

test('empty and NA cells are missing, unless the model knows the word', async () => {
  const content = 'unit_cost,home_town\n,Zürich\nNA,Zürich\n1,\n1,N/A\n1,NA\n';
  expect(await scored(pricing, content)).toBe('price\nNaN\nNaN\n501\n501\n401\n');
});

test.each<[string | Uint8Array, string]>([
  ['unit_cost,home_town\n1,a\nten,b\n', 'line 3, column 1 (unit_cost): "ten" is not a number'],
  ['home_town,unit_cost\n"a\nb",0x10\n', 'line 3, column 2 (unit_cost): "0x10" is not a number'],
  ['Title\nunit_cots,home_town\n1,a\n', 'line 2: the header lacks the column "unit_cost"'],
  ['unit cost,Unit-Cost,home_town\n1,2,a\n', 'line 1, column 2: both it and column 1 could be "unit_cost"'],
  ['unit_cost;home_town\n1,234;a\n', 'line 2, column 1 (unit_cost): "1,234" is ambiguous'],
  ['unit_cost;home_town\n1,5;a\n2.5;b\n', 'line 3, column 1 (unit_cost): "2.5" does not fit the decimal comma'],
  ['unit_cost,home_town\n1,a\n1,5,a\n', 'line 3, column 3: the row has 3 cells where the table has 2'],
  ['unit_cost,home_town\n1,a\n2\n', 'line 3, column 2: the row has 1 cells'],
  ['unit_cost,home_town\n1,"a\n2,b\n', 'line 2, column 2: the quote that opens here is never closed'],
  ['unit_cost,home_town\n1e39,a\n', 'line 2, column 1 (unit_cost): "1e39" does not fit an input of type float32'],
  ['id,unit_cost,home_town\n1,1,a\n2,2,b\nTotal,3,\n', 'line 4, column 1: the last row holds totals'],
  [
    Buffer.from('unit_cost,home_town\n1,\xcc\xee\xf1\xea\xe2\xe0\n', 'latin1'),
    'line 2: it is neither UTF-8 nor Windows-1252',
  ],
  ['```\nunit_cost,home_town\n1,a\n```\nEnjoy, all\n', 'line 5: there is text outside a Markdown fence'],
  ['Here it is:\n```\nunit_cost,home_town\n1,a\n```\n', 'line 2: there is text outside a Markdown fence'],
  ['unit_cost,home_town\n', 'it has no rows'],
  ['PK\x03\x04', 'the xlsx file is damaged or cut short'],
])('%j is refused, and no output appears', async (content, cause) => {
  expect(await scored(pricing, content)).toContain(`2 error: in.csv: ${cause}`);
  expect(fs.readdirSync('.')).toEqual(['in.csv', 'm.onnx']);
});

test('a word gets the spaces that the model knows it with', async () => {
  expect(await scored(pricing, 'unit_cost,home_town\n1, Oslo\n1," Zürich"\n')).toBe('price\n601\n101\n');
});

test('a failure inside the model names the lines of its batch', async () => {
  const strict = model({
    opset,
    inputs: { x: 'string[N]' },
    outputs: { y: 'float32[N,1]' },
    nodes: [node('ai.onnx.ml::OneHotEncoder', 'x', 'y', { cats_strings: strings(['a']), zeros: 0 })],
  });
  expect(await scored(strict, 'x\na\nb\n')).toContain('in the rows of in.csv from line 2 to line 3');
});

test('--decimal settles an ambiguous file', async () => {
  const content = 'unit_cost;home_town\n1,250;Zürich\n';
  expect(await scored(pricing, content, '--decimal', 'comma')).toBe('price\n101.25\n');
  expect(await scored(pricing, content, '--decimal', 'point')).toBe('price\n1350\n');
});

test.each([
  ['int64', '1.5', 'does not fit'],
  ['int64', '9007199254740993', 'below 2^53'],
  ['uint8', '256', 'does not fit'],
  ['int32', 'NA', 'the value is missing'],
])('an input of type %s refuses %s', async (type, cell, cause) => {
  expect(await scored(echo(`${type}[N]`), `x\n${cell}\n`)).toContain(cause);
});

describe('a single matrix input takes columns by position', () => {
  test.each([
    ['1.5,2\n3,4\n'],
    ['a,b\n1.5,2\n3,4\n'],
    ['1,5;2\n3;4\n'],
    ['Measurements\n\na\tb\n1.5\t2\n3\t4\n'],
    [',0,1\n0,1.5,2.0\n1,3.0,4.0\n'],
    ['customer id,a,note,b,target\n7,1.5,x,2,0\n8,3,y,4,1\n'],
    ['x_1,other,x_0\n2,9,1.5\n4,9,3\n'],
  ])('%j', async (content) => {
    expect(await scored(echo('float32[N,2]'), content)).toBe('y_0,y_1\n1.5,2\n3,4\n');
  });

  test('but does not guess which of too many', async () => {
    const content = 'a,b,c\n1,2,3\n';
    expect(await scored(echo('float32[N,2]'), content)).toContain('takes 2 columns by position, but there are 3');
    expect(await scored(echo('float32[N,2]'), content, '--keep', 'b')).toBe('b,y_0,y_1\n2,1,3\n');
  });

  test.each([
    ['b,a\n1,2\n', 'note: columns go to "x" by position, in the order "b", "a"\n'],
    ['id,f1,f2\n7,1,2\n', 'note: columns go to "x" by position, leaving out "id"\n'],
    ['f1,f2\n1,2\n', ''],
    ['1,2\n', ''],
  ])('and says what it cannot check in %j', async (content, note) => {
    write('m.onnx', echo('float32[N,2]'));
    write('in.csv', content);
    for (const operand of ['in.csv', 'x=in.csv']) {
      expect(await cli('run', 'm.onnx', '--input', operand, '--output', '-')).toMatchObject({
        status: 0,
        stderr: note,
      });
    }
  });

  test('but not numbered ones that are out of order', async () => {
    expect(await scored(echo('float32[N,2]'), 'f1,f0\n1,2\n')).toContain(
      '2 error: in.csv: line 1: the columns "f1", "f0" are out of order',
    );
  });

  test('and a word in the first row makes it no header', async () => {
    expect(await scored(echo('float32[N,2]'), '1,two\n3,4\n')).toContain('line 1, column 2: "two" is not a number');
  });

  test.each([
    'message\none, two\nthree\n',
    'My inbox\n\ntext\n"one, two"\nthree\n',
    '```csv\ntext\n"one, two"\nthree\n```\n',
    'from,body\nann,"one, two"\nbo,three\n',
  ])('as does text: %j', async (content) => {
    expect(await scored(echo('string[N,1]'), content)).toBe('y\n"one, two"\nthree\n');
  });
});

test('text cannot become a formula, and numbers stay as they are', async () => {
  const cells = ['=1+1', '+A1', '-A1', '@SUM(A1)', '" =1"', '"a;=1"', '-5', '007', 'a-b'];
  const written = ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =1", `"a;'=1"`, '-5', '007', 'a-b'];
  const content = `=head,x\n${cells.map((cell) => `${cell},${cell}\n`).join('')}`;
  expect(await scored(echo('string[N]'), content, '--keep', '=head')).toBe(
    `'=head,y\n${written.map((cell) => `${cell},${cell}\n`).join('')}`,
  );
});

describe('a long file', () => {
  const rows = 10_000;
  const content = `id,x\n${Array.from({ length: rows }, (_, i) => `r${i},${i - 1}\n`).join('')}`;
  const classifier = model({
    opset,
    inputs: { x: 'float32[N,1]' },
    outputs: { label: 'string[N]', p: 'seq(map(string,float32))' },
    nodes: [
      node('ai.onnx.ml::LinearClassifier', 'x', ['label', 'scores'], {
        coefficients: floats([-1, 1]),
        intercepts: floats([0.5, 0]),
        classlabels_strings: strings(['no', 'yes']),
      }),
      node('ai.onnx.ml::ZipMap', 'scores', 'p', { classlabels_strings: strings(['no', 'yes']) }),
    ],
  });

  test('goes to CSV, JSON and npz whole, with a column for each class', async () => {
    const lines = (await scored(classifier, content, '--keep', 'id')).trimEnd().split('\n');
    expect([lines.length, lines[0], lines[1], lines[rows]]).toEqual([
      rows + 1,
      'id,label,p_no,p_yes',
      'r0,no,1.5,-1',
      'r9999,yes,-9997.5,9998',
    ]);

    for (const file of ['out.json', 'out.npz'])
      await cli('run', 'm.onnx', '--input', 'in.csv', '--keep', 'id', '-o', file);
    const ids = Array.from({ length: rows }, (_, i) => `r${i}`);
    const json = JSON.parse(fs.readFileSync('out.json', 'utf8'));
    expect(json.id).toEqual({ type: 'string', dims: [rows], data: ids });
    expect(json.p).toEqual(ids.map((_, i) => ({ no: 1.5 - i, yes: i - 1 })));
    const arrays = readNpz('out.npz');
    expect(arrays.get('id')).toEqual(tensor('string', [rows], ids));
    expect(arrays.get('p')).toEqual(tensor('float32', [rows, 2], (i) => (i % 2 ? (i - 1) / 2 - 1 : 1.5 - i / 2)));
    expect(arrays.get('p.keys')?.data).toEqual(['no', 'yes']);
  });

  test('shows its first rows on the terminal', async () => {
    write('m.onnx', classifier);
    write('in.csv', content);
    const { stdout } = await cli('run', 'm.onnx', '--input', 'in.csv');
    expect(stdout).toMatch(/^ +label +p_no +p_yes\n +"no" +1\.5000 +-1\n(.*\n){9} +\(part of 10000 rows/);
  });

  test('leaves the old output as it was if its last row is wrong', async () => {
    write('out.csv', 'old');
    expect(await scored(classifier, `${content}last,oops\n`)).toContain('line 10002, column 2');
    expect([fs.readFileSync('out.csv', 'utf8'), fs.readdirSync('.')]).toEqual(['old', ['in.csv', 'm.onnx', 'out.csv']]);
  });

  test('gets a progress bar on a terminal, and no escape code elsewhere', async () => {
    write('m.onnx', classifier);
    write('in.csv', content);
    const score = () => cli('run', 'm.onnx', '--input', 'in.csv', '--keep', 'id');
    const { isTTY } = process.stderr;
    try {
      process.stderr.isTTY = false;
      const piped = await score();
      expect(piped).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/^note: this is a preview.*\n$/),
        stdout: expect.not.stringContaining('\x1b'),
      });
      process.stderr.isTTY = true;
      expect(await score()).toEqual({ ...piped, stderr: expect.stringMatching(/\d+% +[\d,]+ rows/) });
    } finally {
      process.stderr.isTTY = isTTY;
    }
  });

  test('is scored whole by a model that mixes rows', async () => {
    const centring = model({
      inputs: { x: 'float64[N,1]' },
      outputs: { y: 'float64[N,1]' },
      nodes: [node('ReduceMean', 'x', 'mean', { axes: [0] }), node('Sub', ['x', 'mean'], 'y')],
    });
    expect(await scored(centring, content)).toMatch(/^y\n-4999\.5\n[^]*\n4999\.5\n$/);
  });
});

test('a model that takes one row at a time gets each in turn', async () => {
  expect(await scored(echo('float32[1,2]'), '1,2\n3,4\n5,6\n')).toBe('y_0,y_1\n1,2\n3,4\n5,6\n');
  expect(await scored(echo('float32[2,2]'), '1,2\n3,4\n5,6\n')).toContain(
    'it has 3 rows, but input "x" is float32[2, 2]',
  );
});

test('a table fills the inputs that other files leave, and serves verify', async () => {
  write('m.onnx', pricing);
  write('towns.csv', 'home_town\nZürich\nNA\n');
  write('costs.csv', '1\n2\n');
  writeNpy('costs.npy', tensor('float32', [2, 1], [1, 2]));
  for (const costs of ['unit_cost=costs.npy', 'unit_cost=costs.csv']) {
    await cli('run', 'm.onnx', '--input', 'towns.csv', costs, '-o', 'out.csv');
    expect(fs.readFileSync('out.csv', 'utf8')).toBe('price\n101\n402\n');
  }
  expect(await cli('verify', 'm.onnx', '--input', 'towns.csv', 'unit_cost=costs.csv')).toMatchObject({ status: 0 });
});

test("verify spells a table's words as the model does, like run", async () => {
  const categories = { cats_strings: strings([' Oslo', 'NA']), zeros: 0 };
  const nodes = [node('ai.onnx.ml::OneHotEncoder', 'town', 'hot', categories)];
  write('m.onnx', model({ opset, inputs: { town: 'string[N]' }, outputs: { hot: 'float32[N,2]' }, nodes }));
  write('towns.csv', 'town\nOslo\nNA\n');
  expect(await cli('verify', 'm.onnx', '--input', 'towns.csv')).toMatchObject({ status: 0, stderr: '' });
});
