// How a driver reads a header and missing values. Each engine runs these, since each has a CSV reader of its own.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { convert } from '../../src/api/convert.ts';
import type { Engine } from '../../src/engines/engine.ts';
import { openEngine, type EngineOptions } from '../../src/engines/index.ts';
import { writeDml } from '../../src/formats/dml-io.ts';
import { temporaryFolder, type TemporaryFolder } from '../../src/temporary-folder.ts';
import { floats, model, node, strings, tensor } from '../models/builder.ts';
import { write } from './command-line.ts';

/** The inputs' columns as the digits of one number, the first as its units. */
function digits(widths: Record<string, number>) {
  const total = Object.values(widths).reduce((a, b) => a + b);
  return model({
    inputs: Object.fromEntries(Object.entries(widths).map(([name, width]) => [name, `float32[N,${width}]`])),
    outputs: ['y'],
    initializers: { w: tensor('float32', [total, 1], (i) => 10 ** i) },
    nodes: [node('Concat', Object.keys(widths), 'all', { axis: 1 }), node('MatMul', ['all', 'w'], 'y')],
  });
}

const encode = (input: string, keys: string[], values: number[]) =>
  node('ai.onnx.ml::LabelEncoder', input, `${input} code`, {
    keys_strings: strings(keys),
    values_floats: floats(values),
  });

/** A missing town is "nan", a missing land is "", and NA is a land. */
export const places = model({
  opset: { '': 17, 'ai.onnx.ml': 3 },
  inputs: { town: 'string[N,1]', age: 'float32[N,1]', land: 'string[N,1]' },
  outputs: ['y'],
  initializers: { nine: tensor('float32', [], [9]) },
  nodes: [
    encode('town', ['Oslo', 'nan'], [100, 200]),
    encode('land', ['NO', 'NA', ''], [10, 20, 30]),
    node('IsNaN', 'age', 'lacks'),
    node('Where', ['lacks', 'nine', 'age'], 'years'),
    node('Sum', ['town code', 'land code', 'years'], 'y'),
  ],
});

const towns = model({
  opset: { '': 17, 'ai.onnx.ml': 3 },
  inputs: { town: 'string[N,1]', age: 'float32[N,1]' },
  outputs: ['y'],
  nodes: [encode('town', ['Oslo', ''], [100, 200]), node('Add', ['town code', 'age'], 'y')],
});

const abc = digits({ a: 1, unit_cost: 1, größe: 1 });
const wide = digits({ x: 3 });
const free = model({
  inputs: { x: 'float32[N,K]' },
  outputs: ['y'],
  nodes: [node('ArgMax', 'x', 'y', { axis: 1 })],
});

export const PLACES = ['land,age,town\nNO,1,Oslo\nNA,NA,NA\n,,\nN/A,2,"None"\n', [111, 229, 239, 232]] as const;

function writtenTo(name: string) {
  const parts = fs.statSync(name).isFile() ? [''] : fs.readdirSync(name).filter((part) => part.startsWith('part'));
  return parts.map((part) => fs.readFileSync(path.join(name, part), 'utf8')).join('');
}

export function testDrivers(options: EngineOptions) {
  const home = process.cwd();
  let folder: TemporaryFolder;
  let engine: Engine;
  let count = 0;
  beforeAll(async () => {
    folder = temporaryFolder();
    process.chdir(folder.path);
    engine = await openEngine(options);
  });
  afterAll(async () => {
    await engine.close();
    process.chdir(home);
    folder.remove();
  });

  async function drive(onnx: Uint8Array, content: string | ((file: string) => void), columns?: string[], more = {}) {
    const name = `m${count++}`;
    write(`${name}.onnx`, onnx);
    if (typeof content === 'string') write(`${name}.csv`, content);
    else content(`${name}.csv`);
    const { driverPath } = await convert(`${name}.onnx`, { driver: true, columns });
    const printed: string[] = [];
    const nvargs = { input: `${name}.csv`, output: name, header: 'TRUE', ...more };
    await engine.run(driverPath!, { nvargs, print: (line) => printed.push(line) });
    return { scores: writtenTo(name).trim().split('\n').map(Number), printed };
  }

  test.each<[string, Uint8Array, readonly number[]]>([
    ['größe,a,unit_cost\n3,1,2\n6,4,5\n', abc, [321, 654]],
    [',"Unit, Cost",note, GRÖßE ,"A"\r\n0,2,"x, y",3,1\r\n', abc, [321]],
    ['x_2,id,x_0,x_1\n3,r,1,2\n', wide, [321]],
    ['b,X2,x1\n3,2,1\n', digits({ x: 2, b: 1 }), [321]],
    ['x_1,x_2,x_0,id\n1,2,3,9\n', free, [0]],
    ['A,"%",a,a_\n2,3,1,9\n', digits({ a: 1, A: 1, '%': 1 }), [321]],
    ['town,age\n,1\nNA,2\n"",3\nOslo,\n', towns, [201, 202, 203, NaN]],
    ['Age\n1\n', digits({ age: 1 }), [1]],
    [PLACES[0], places, PLACES[1]],
  ])('a header names the columns of %j', async (content, onnx, scores) => {
    expect(await drive(onnx, content)).toEqual({ scores, printed: [] });
  });

  test.each([
    ['TRUE', 'age,note,ID,town\n1,x,9007199254740993,Oslo\n2,y,007,\n'],
    ['FALSE', '9007199254740993,Oslo,1\n007,,2\n'],
  ])('a driver keeps ids and features as they are written, with header=%s', async (header, content) => {
    const name = `m${count++}`;
    write(`${name}.onnx`, towns);
    write(`${name}.csv`, content);
    const { driverPath } = await convert(`${name}.onnx`, { driver: true, keep: ['id', 'age'] });
    await engine.run(driverPath!, { nvargs: { input: `${name}.csv`, output: name, header } });
    expect(writtenTo(name)).toBe('9007199254740993,1,101\n007,2,202\n');
  });

  test('a header may have another separator, and a .mtd file', async () => {
    const stored = (file: string) => {
      write(file, 'x3|x2|x1\n3|2|1\n');
      write(
        `${file}.mtd`,
        '{"data_type": "matrix", "format": "csv", "rows": 1, "cols": 3, "header": true, "sep": "|"}',
      );
    };
    expect((await drive(wide, stored, undefined, { sep: '|' })).scores).toEqual([321]);
  });

  test('an empty number is missing, whatever type a .mtd file gives its column', async () => {
    const stored = (file: string) => {
      write(file, 'age,town\n,Oslo\n1,Oslo\n');
      write(
        `${file}.mtd`,
        '{"data_type": "frame", "format": "csv", "rows": 2, "cols": 2, "header": true, "schema": "FP64,STRING"}',
      );
    };
    expect((await drive(towns, stored)).scores).toEqual([NaN, 101]);
  });

  // SystemDS compiles another program when an argument decides a branch.
  test.each([
    [towns, 'TRUE', 'age,town\n1,Oslo\n', 101],
    [towns, 'FALSE', 'Oslo,1\n', 101],
    [wide, 'TRUE', 'x1,x2,x3\n1,2,3\n', 321],
    [wide, 'TRUE', 'x2,x1,x3\n2,1,3\n', 321],
  ])('the format may be stated: %#', async (onnx, header, content, score) => {
    expect((await drive(onnx, content, undefined, { header, format: 'csv' })).scores).toEqual([score]);
  });

  test('a binary frame has names too', async () => {
    const columns = [
      { name: 'Age', type: 'fp64', values: [1] },
      { name: 'town', type: 'string', values: ['Oslo'] },
    ] as const;
    const stored = (file: string) => writeDml(file, { kind: 'table', rows: 1, columns }, { format: 'binary' });
    expect((await drive(towns, stored, undefined, { header: 'FALSE', format: 'binary' })).scores).toEqual([101]);
  });

  test.each([
    ['p,q,r\n1,2,3\n', 'note: The header lacks column a, so the columns go to the model by position.'],
    [
      'a,cost,größe\n1,2,3\n',
      'warning: The header lacks column unit_cost, so the columns go to the model by position.',
    ],
  ])('%j goes by position, and says so', async (content, line) => {
    expect(await drive(abc, content)).toEqual({ scores: [321], printed: [line] });
  });

  test('so do the columns of a single input', async () => {
    expect(await drive(wide, 'p,q,r\n1,2,3\n')).toEqual({
      scores: [321],
      printed: ['note: The header lacks columns x_0, x_1..., so the columns go to the model by position.'],
    });
  });

  test.each([
    ['unit_cost,a,size\n1,2,3\n', "lacks column größe, and its other names are not in the model's order"],
    ['a;unit_cost;größe\n1;2;3\n', 'is a single cell. If no comma separates the columns, give sep'],
    ['a,unit_cost,size,id\n1,2,3,4\n', 'lacks column größe, and has 4 columns where the model takes 3'],
    ['a,Unit cost,unit-cost,größe\n1,2,3,4\n', 'two columns that could be "unit-cost"'],
  ])('%j is refused', async (content, cause) => {
    await expect(drive(abc, content)).rejects.toThrow(cause);
  });

  test('the names of features are looked for in a header, and give the order without one', async () => {
    const features = ['month', 'store_id', 'price'];
    const sales = 'order_id,price,month,store_id,returned\n901,3,1,2,0\n';
    expect(await drive(wide, sales, features)).toEqual({ scores: [321], printed: [] });
    expect((await drive(wide, '1,2,3\n', features, { header: 'FALSE' })).scores).toEqual([321]);
    await expect(drive(wide, 'month,store,price\n1,2,3\n', features)).rejects.toThrow('lacks column store_id.');
  });
}
