import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { beforeEach, describe, expect, test } from 'vitest';
import { readNpz } from '../../src/formats/npz.ts';
import { describeType } from '../../src/formats/tables/entries.ts';
import { openTable } from '../../src/formats/tables/reader.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { floats, model, node, strings } from '../models/builder.ts';

inEmptyFolders();

const opset = { '': 17, 'ai.onnx.ml': 3 };
const stored = (name: string) => path.join(import.meta.dirname, '../formats/tables', name);
const read = (file: string) => fs.readFileSync(file, 'utf8');
const run = (...flags: string[]) => cli('run', 'm.onnx', ...flags);

const TOWNS = ['Oslo', 'Zürich', '', 'a town with a name of over twelve bytes'];

/** total = cost + 100 times the town's place among TOWNS. */
const pricing = model({
  opset,
  inputs: { cost: 'float32[N,1]', town: 'string[N,1]' },
  outputs: { total: 'float32[N,1]' },
  nodes: [
    node('ai.onnx.ml::LabelEncoder', 'town', 'surcharge', {
      keys_strings: strings(TOWNS),
      values_floats: floats([0, 100, 200, 300]),
    }),
    node('Add', ['cost', 'surcharge'], 'total'),
  ],
});

beforeEach(() => write('m.onnx', pricing));

// The rows of the stored files.
const rows = Array.from({ length: 40 }, (_, i) => ({
  town: TOWNS[i % 4] || null,
  cost: i % 7 === 6 ? null : i / 4 - 3,
}));
const totals = rows.map(({ cost }, i) => (cost ?? NaN) + 100 * (i % 4));
const csv = (some: typeof rows) =>
  `town,cost\n${some.map(({ town, cost }) => `${town ?? 'NA'},${cost ?? ''}\n`).join('')}`;

describe('every form gives the scores of the clean CSV', () => {
  const expected = { status: 0, stderr: '', stdout: `total\n${totals.join('\n')}\n` };

  test.each(['spark.parquet', 'plain-v2.parquet', 'lz4.feather', 'coded.arrows', 'sales.xlsx'])('%s', async (name) => {
    expect(await run('--input', stored(name), '--output', '-')).toEqual(expected);
  });

  test('text', async () => {
    write('a.csv.gz', gzipSync(csv(rows)));
    write('a.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
    write('parts/1.csv', csv(rows.slice(0, 9)));
    write('parts/2.csv', csv(rows.slice(9)));
    for (const input of [['a.csv.gz'], ['a.jsonl'], ['parts'], ['parts/1.csv', 'parts/2.csv']])
      expect(await run('--input', ...input, '--output', '-')).toEqual(expected);
  });

  test('a partition fills an input', async () => {
    write('t/town=Oslo/a.csv', 'cost\n1\n');
    write('t/town=Z%C3%BCrich/a.csv', 'cost\n2\n');
    expect((await run('--input', 't', '--keep', '*', '--output', '-')).stdout).toBe(
      'cost,town,total\n1,Oslo,1\n2,Zürich,102\n',
    );
  });
});

describe('kept columns', () => {
  const keep = (output: string) =>
    run('--input', stored('snappy.parquet'), '--keep', 'id,price,day', '--output', output);

  test.each(['out.parquet', 'out.arrow'])('keep their types in %s', async (output) => {
    await keep(output);
    const types = openTable([output]).fields.map(({ type }) => describeType(type));
    expect(types).toEqual(['int64', 'decimal(9, 2)', 'date', 'float32']);
  });

  test('are exact in text and in arrays', async () => {
    for (const output of ['a.tsv', 'a.jsonl', 'a.csv.gz', 'a.npz']) await keep(output);
    expect(read('a.tsv').split('\n')[2]).toBe('4611686018427387905\t-3.99\t1969-12-26\t97.25');
    expect(gunzipSync(fs.readFileSync('a.csv.gz')).toString()).toBe(read('a.tsv').replaceAll('\t', ','));
    expect(read('a.jsonl').split('\n').slice(5, 7)).toEqual([
      '{"id":4611686018427387909,"price":0.05,"day":"1969-12-30","total":98.25}',
      '{"id":4611686018427387910,"price":null,"day":null,"total":"NaN"}',
    ]);
    expect(readNpz('a.npz').get('id')!.data[1]).toBe(2n ** 62n + 1n);
  });

  test('of JSON Lines get the type that holds all their rows', async () => {
    write(
      'a.jsonl',
      `${'{"n":1,"x":1,"town":"Oslo","cost":1}\n'.repeat(40_000)}{"n":2,"x":0.5,"town":"Oslo","cost":1}`,
    );
    await run('--input', 'a.jsonl', '--keep', 'n,x', '--output', 'out.parquet');
    expect(openTable(['out.parquet']).fields.map(({ type }) => describeType(type))).toEqual([
      'int64',
      'float64',
      'float32',
    ]);
  });

  test("with '*' are all but the nested ones", async () => {
    const { stdout, stderr } = await run('--input', stored('snappy.parquet'), '--keep', '*', '--output', '-');
    expect(stdout.split('\n')[0]).toBe('id,town,cost,small,price,paid,day,seen,total');
    expect(stderr).toContain('column "tags" is not kept, since it holds a list in each row');
  });
});

test.each([
  ['tags', 'column "tags" holds a list in each row, not one value'],
  ['day', 'row 1, column 8 (day): 1969-12-25 is a date, not a number'],
  ['town', 'row 1, column 3 (town): "Oslo" is not a number'],
  ['small', 'row 7, column 5 (small): the value is missing, which an input of type int64 cannot be'],
  ['id', 'row 1, column 1 (id): "4611686018427387904" does not fit an input of type int64'],
])('column %s cannot fill an input of integers, and the old output stays', async (name, cause) => {
  write(
    'm.onnx',
    model({ inputs: { [name]: 'int64[N]' }, outputs: { y: 'int64[N]' }, nodes: [node('Identity', name, 'y')] }),
  );
  write('out.parquet', 'old');
  const result = await run('--input', stored('snappy.parquet'), '--output', 'out.parquet');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(`snappy.parquet: ${cause}`) });
  expect([read('out.parquet'), fs.readdirSync('.')]).toEqual(['old', ['m.onnx', 'out.parquet']]);
});

test('an output may not replace a part of the input', async () => {
  write('t/a.csv', csv(rows));
  expect((await run('--input', 't', '--output', 't/a.csv')).stderr).toContain('it would replace the input');
});

describe('a folder is read and written on threads of their own', () => {
  const flags = ['--input', 't', '--keep', '*', '--threads', '3'];

  test.each(['out.csv', 'out.parquet'])('which write the same %s', async (output) => {
    for (const part of ['a', 'b']) write(`t/${part}.parquet`, fs.readFileSync(stored('spark.parquet')));
    expect((await run(...flags, '--output', output, '--stats')).stderr).toMatch(
      /reading .* its own\n[^]*writing .* its own\n/,
    );
    const threaded = fs.readFileSync(output);
    expect((await run(...flags, '--output', output, '--stats', '--threads', '1')).stderr).not.toContain('its own');
    expect(threaded.equals(fs.readFileSync(output))).toBe(true);
  });

  test('whose errors leave the old output', async () => {
    write('t/a.csv', csv(rows));
    write('t/b.csv', 'town,cost\nOslo,ten\n');
    write('out.csv', 'old');
    const { status, stderr } = await run(...flags, '--output', 'out.csv');
    expect([status, stderr]).toEqual([2, expect.stringContaining('b.csv: line 2, column 2 (cost): "ten" is not')]);
    expect([read('out.csv'), fs.readdirSync('.')]).toEqual(['old', ['m.onnx', 'out.csv', 't']]);
  });
});

describe('--bad-rows', () => {
  const flags = ['--keep', 'id', '--output', '-', '--bad-rows', 'bad.csv'];

  test('sets rows aside whole, with their places and reasons', async () => {
    write('a.csv', 'id,town,cost\n1,Oslo,1\n2,Oslo,ten\n3,Oslo\n4,Oslo,1,2\n5,"Os"lo,1\n6,Zürich,2\nTotal,,7\n');
    const { status, stdout, stderr } = await run('--input', 'a.csv', ...flags);
    expect([status, stdout]).toEqual([0, 'id,total\n1,1\n6,102\n']);
    expect(stderr).toMatch(/^warning: 5 of 7 rows are set aside in bad.csv; the first: a.csv: line 3, column 3/);
    expect(
      read('bad.csv')
        .split('\n')
        .map((line) => line.slice(0, 56)),
    ).toEqual([
      'id,town,cost,bad_file,bad_line,bad_reason',
      '2,Oslo,ten,a.csv,3,"column 3 (cost): ""ten"" is not a nu',
      '3,Oslo,,a.csv,4,"column 3: the row has 2 cells where the',
      '4,Oslo,"1,2",a.csv,5,"column 4: the row has 4 cells wher',
      '5,"""Os""lo",1,a.csv,6,"column 2: text follows the closi',
      'Total,,7,a.csv,8,"column 1: the last row holds totals, n',
      '',
    ]);
  });

  test('takes broken lines of JSON', async () => {
    write('a.jsonl', '{"id":1,"town":"Oslo","cost":1}\n{"id":2,"to\n{"id":3,"town":["Oslo"],"cost":1}\n');
    expect((await run('--input', 'a.jsonl', ...flags)).stdout).toBe('id,total\n1,1\n');
    expect(read('bad.csv')).toMatch(
      /a.jsonl,2,"it is not one whole JSON object.*\n3,,1,a.jsonl,3,.*the value is a list/,
    );
  });

  test('finds the rows at which the model stops', async () => {
    const nodes = [node('ai.onnx.ml::OneHotEncoder', 'x', 'y', { cats_strings: strings(['a']), zeros: 0 })];
    write('m.onnx', model({ opset, inputs: { x: 'string[N]' }, outputs: { y: 'float32[N,1]' }, nodes }));
    write('a.csv', 'id,x\n1,a\n2,b\n3,a\n4,a\n5,b\n');
    expect((await run('--input', 'a.csv', ...flags)).stdout).toBe('id,y\n1,1\n3,1\n4,1\n');
    expect(read('bad.csv')).toMatch(/\n2,b,a.csv,3,"?the model stops: .*\n5,b,a.csv,6,"?the model stops: .*\n$/);
  });

  test('is an error if no row is left', async () => {
    write('a.csv', 'id,town,cost\n1,Oslo,ten\n');
    expect(await run('--input', 'a.csv', ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no row can be scored'),
    });
  });
});

describe('rows that repeat', () => {
  const many = Array.from({ length: 50 }, () => rows).flat();

  test('are scored once, and --stats says so', async () => {
    write('a.csv', csv(many));
    const { stdout, stderr } = await run('--input', 'a.csv', '--output', '-', '--stats');
    expect(stdout).toBe(`total\n${`${totals.join('\n')}\n`.repeat(50)}`);
    // Rows 6 and 34 have one town and no cost.
    expect(stderr).toContain('Scored: 39 rows in 1 call; 1,961 repeated an earlier row');
    expect(stderr).toMatch(/town +4 entries for 2,000 cells/);
  });

  test.each(['out.npz', 'out.json', 'out.jsonl'])('give the same %s as with --compress never', async (output) => {
    write('a.csv', csv(many));
    await run('--input', 'a.csv', '--keep', 'town', '--output', output);
    const merged = fs.readFileSync(output);
    const { stderr } = await run(
      '--input',
      'a.csv',
      '--keep',
      'town',
      '--output',
      output,
      '--compress',
      'never',
      '--stats',
    );
    expect(stderr).toContain('Scored: 2,000 rows');
    expect(merged.equals(fs.readFileSync(output))).toBe(true);
  });

  test('are told apart from rows whose hashes collide', async () => {
    // Among so many, some hashes of 32 bits are likely to be equal.
    const costs = Array.from({ length: 600_000 }, (_, i) => Math.floor(Math.abs(Math.sin(i >> 1)) * 1e6));
    write('a.csv', `town,cost\n${costs.map((cost) => `Oslo,${cost}\n`).join('')}`);
    expect((await run('--input', 'a.csv', '--output', '-')).stdout === `total\n${costs.join('\n')}\n`).toBe(true);
  });
});
