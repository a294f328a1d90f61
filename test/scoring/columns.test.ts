import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, difference, inEmptyFolders, write } from '../cli/command-line.ts';
import { model, node, tensor } from '../models/builder.ts';

inEmptyFolders();

/** The features as the digits of one number, the first as its units. */
const digits = model({
  inputs: { x: 'float32[N,3]' },
  outputs: ['y'],
  initializers: { w: tensor('float32', [3, 1], [1, 10, 100]) },
  nodes: [node('MatMul', ['x', 'w'], 'y')],
});
const echo = model({ inputs: { x: 'string[N,1]' }, outputs: ['y'], nodes: [node('Identity', 'x', 'y')] });

const SALES = 'order_id,month,store_id,price,returned\n901,1,2,3,0\n902,4,5,6,1\n';

async function run(content: string, flags = '', onnx = digits) {
  write('m.onnx', onnx);
  write('in.csv', content);
  const args = flags.match(/"[^"]*"|\S+/g)?.map((word) => word.replaceAll('"', '')) ?? [];
  const { status, stderr } = await cli('run', 'm.onnx', '--input', 'in.csv', '-o', 'out.csv', ...args);
  const lines = status === 0 ? fs.readFileSync('out.csv', 'utf8').trim().split('\n').slice(1) : [];
  return { status, stderr, scores: lines.map((line) => line.split(',').at(-1)) };
}

/** A table of one row that counts from 1, with a word under each name that begins with "text". */
const counting = (header: string) =>
  `${header}\n${header
    .split(',')
    .map((name, col) => (name.startsWith('text') ? 'word' : col + 1))
    .join()}\n`;

describe('--columns', () => {
  test.each([
    [SALES, '--columns month,store_id,price --keep order_id,returned', ['321', '654']],
    [SALES, '--columns Price,store-id --columns MONTH --keep price', ['123', '456']],
    [`Sales, by month\n\n${SALES.replaceAll(',', ';')}`, '--columns month,store_id,price', ['321', '654']],
    ['x_0,x_1,x_2,z\n1,2,3,4\n', '--columns z,x_1,x_0', ['124']],
    ['land,2023,2024,2025\nPeru,1,2,3\n', '--columns 2025,2024,2023', ['123']],
    ['0,1,2,3\n4,5,6,7\n', '--columns 3,0,1', ['547']],
  ])('picks the features of %j with %s', async (content, flags, scores) => {
    expect(await run(content, flags)).toEqual({ status: 0, stderr: '', scores });
  });

  test.each([
    [SALES, 'month,store,price', 'line 1: the header lacks the column "store" that --columns asks for'],
    [SALES, 'month,price,price', '--columns names "price" twice'],
    [SALES, 'month,price,Price', 'line 1, column 4: --columns names it twice, as "price", "Price"'],
    [SALES, 'month,price', `--columns names 2 of the table's columns, but input "x", float32[N, 3], takes 3`],
    ['a,b,c,a\n1,2,3,4\n', 'a,b,c', 'both it and column 1 could be "a"'],
    ['1,2,3\n4,5,6\n', 'a,b,c', 'line 1: a header must come first, to name the columns "a", "b", "c"'],
    ['1,2,3\n4,5,6\n', '1,2,3', 'a header must come first'],
    ['7,8,9\n1,2,3\n4,5,6\n', '1,2,3', 'a header must come first'],
  ])('refuses %j with %s', async (content, names, cause) => {
    expect(await run(content, `--columns ${names}`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(cause),
    });
  });

  test('refuses a model with several inputs', async () => {
    expect((await run(SALES, '--columns month,price', difference)).stderr).toContain('the features of a single input');
  });

  test('serves verify, and a table for a named input', async () => {
    write('m.onnx', digits);
    write('in.csv', 'a,b,c,d\n1,2,3,4\n');
    expect(await cli('verify', 'm.onnx', '--input', 'in.csv')).toMatchObject({ status: 2 });
    expect(await cli('verify', 'm.onnx', '--input', 'in.csv', '--columns', 'd,a,b')).toMatchObject({ status: 0 });
    expect((await cli('run', 'm.onnx', '--input', 'x=in.csv', '--columns', 'd,a,b')).stdout).toContain('214');
  });

  test.each([[['verify']], [['run']], [['run', '--input', 'in.npz']]])(
    'needs a table: %j',
    async ([command, ...rest]) => {
      write('m.onnx', digits);
      expect(await cli(command, 'm.onnx', ...rest, '--columns', 'a,b,c')).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('--columns names columns of one table'),
      });
    },
  );
});

describe('without --columns', () => {
  test.each([
    [
      'order_id,month,store_id,price,returned',
      '--keep order_id,returned',
      'month,store_id,price',
      'month,price,returned',
    ],
    ['order_id,month,store_id,price,returned', '--keep returned', 'month,store_id,price', 'month,price,returned'],
    ['month,store_id,price,returned', '--keep returned', 'month,store_id,price', 'month,price,returned'],
    ['month,store_id,price,label', '--keep store_id', 'month,store_id,price', 'month,price,label'],
    ['month,store_id,price,label', '', 'month,store_id,price', 'month,price,label'],
    ['order_id,month,store_id,price,y', '', 'month,store_id,price', 'month,price,y'],
    ['id,month,store_id,price', '--keep price', 'id,month,store_id', 'month,store_id,price'],
    ['a,b,c,target', '--keep a', 'a,b,c', 'b,c,target'],
    ['id,a,b,c,class', '--keep id,a', 'a,b,c', 'b,c,class'],
  ])('%s with "%s" is ambiguous', async (header, flags, ...readings) => {
    const { status, stderr } = await run(counting(header), flags);
    expect([status, stderr.match(/(?<=--columns ).*/g)]).toEqual([2, readings]);
    expect(fs.existsSync('out.csv')).toBe(false);
  });

  test.each([[',0,1,2\n7,1,2,3\n4,4,5,6\n'], ['0,1,2\n1.0,2.0,3.0\n4.0,5.0,6.0\n']])(
    "pandas's numbered header in %j is no row",
    async (content) => expect(await run(content)).toEqual({ status: 0, stderr: '', scores: ['321', '654'] }),
  );

  test('nor is it above a missing value, or above text', async () => {
    expect((await run('0,1,2\n1.0,,3.0\n4.0,5.0,6.0\n')).scores).toEqual(['NaN', '654']);
    expect((await run(',0\n0,Oslo\n1,Rome\n', '', echo)).scores).toEqual(['Oslo', 'Rome']);
  });

  test('above whole numbers it cannot be told from a row, and gets a warning', async () => {
    expect(await run('0,1,2\n1,2,3\n')).toMatchObject({
      scores: ['210', '321'],
      stderr: expect.stringContaining('warning: line 1, which counts 0, 1, 2..., is scored as a row'),
    });
  });

  test('a skipped row that may be one of missing values gets a note', async () => {
    expect(await run('f0,f1,f2\n1,2,3\n\n4,5,6\n,,\n,,\n\n7,8,9\n,,\n')).toMatchObject({
      scores: ['321', '654', '987'],
      stderr: expect.stringContaining('note: in.csv: 2 rows with no value are skipped, the first above line 8'),
    });
  });

  test.each(['$3.50', '12%', '4 kg'])(
    'a column of amounts such as %s does not give way to a kept one',
    async (cell) => {
      const { stderr } = await run(`a,b,price,returned\n1,2,${cell},0\n`, '--keep returned');
      expect(stderr.match(/(?<=--columns ).*/g)).toEqual(['a,b,price', 'a,b,returned']);
    },
  );

  test('each reading can be pasted, whatever the names', async () => {
    const content = '"Price, $",store id,"it\'s `x`",returned\n1,2,3,4\n';
    const options = (await run(content, '--keep returned')).stderr.match(/--columns .*/g)!;
    expect(options).toEqual([`--columns "Price,store id,it's x"`, `--columns "Price,it's x,returned"`]);
    expect([(await run(content, options[0])).scores, (await run(content, options[1])).scores]).toEqual([
      ['321'],
      ['431'],
    ]);
  });

  test('so is a kept column of free text beside other text', async () => {
    const { stderr } = await run('author,text\nann,hello there\n', '--keep text', echo);
    expect(stderr.match(/(?<=--columns ).*/g)).toEqual(['text', 'author']);
    for (const content of ['id,text\na1,hello\n', 'n,tweet\n1,hello\n']) {
      const flags = `--keep ${/,(\w+)/.exec(content)![1]}`;
      expect((await run(content, flags, echo)).scores).toEqual(['hello']);
    }
  });

  test.each([
    ['order_id,a,b,c,returned', '--keep order_id,returned', '432'],
    ['order_id,a,b,c,returned', '--keep returned', '432'],
    ['order_id,a,store_id,c', '--keep order_id', '432'],
    ['order_id,a,b,c', '--keep order_id,a', '432'],
    ['id,a,b,c,label', '--keep id', '432'],
    ['user_id,item_id,a,b,c', '', '543'],
    ['user_id,item_id,hour,clicked', '--keep clicked', '321'],
    ['user_id,item_id,hour,label', '', '321'],
    ['passenger_id,class,age,fare', '', '432'],
    ['point_id,t,x,y', '', '432'],
    ['text,month,store_id,price', '', '432'],
    ['id,month,store_id,price', '', '432'],
    ['a,b,c', '--keep a', '321'],
  ])('%s with "%s" has one reading', async (header, flags, score) => {
    expect(await run(counting(header), flags)).toEqual({
      status: 0,
      stderr: expect.not.stringContaining('warning'),
      scores: [score],
    });
  });

  test.each([
    ['order_id,month,store_id,price,returned', '', 'column "store_id" is left out for its name alone'],
    ['a,text,c,label', '', 'column "label" is taken for a feature, though it is named like a target'],
    ['id,a,b,label', '--keep id', 'column "label" is taken for a feature'],
    ['id,a,b', '', 'column "id" is taken for a feature, though it is named like an id'],
    ['a,text,c,returned', '--keep returned', 'column "returned" is taken for a feature, though --keep names it'],
  ])('%s with "%s" runs with a warning', async (header, flags, doubt) => {
    const result = await run(counting(header), flags);
    expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining(`warning: ${doubt}`) });
  });
});
