import fs from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { ScriptError, SystemDSContext, type Frame } from '../../src/api/index.ts';
import type { EngineName } from '../../src/engines/index.ts';
import { packageFile } from '../../src/package-files.ts';
import { places } from '../cli/driver-cases.ts';
import { floats, model, node, strings, tensor } from '../models/builder.ts';
import { scratchFolder } from '../scratch.ts';

/** What every engine must do with tables as lazy frames. */
export function testLazyFrames(engine: EngineName) {
  const scratch = scratchFolder();
  const printed: string[] = [];
  const sds = new SystemDSContext({ engine, print: (line) => printed.push(line) });
  afterAll(() => sds.close());

  const rows = [
    { id: 1, town: 'Graz', price: 1.5 },
    { id: 2, town: 'Linz', price: null },
    { id: 3, town: 'Graz', price: 4 },
    { id: 4, town: null, price: 8 },
  ];
  const orders = sds.fromRecords(rows);
  const towns = sds.fromRecords([
    { name: 'Wien', id: 10 },
    { name: 'Graz', id: 20 },
    { name: null, id: 30 },
    { name: 'Graz', id: 40 },
  ]);
  const cellsOf = async (frame: Frame) => (await frame.compute()).map(Object.values);

  describe('frames as tables', () => {
    test('readTable finds the title, the separator, the decimal mark and the types', async () => {
      const text = 'Orders of May\n\nzip;"to; whom";paid;n;ok\n0150;"a\nb";1.234,5;NA;TRUE\n\n8010;;0,25;7;false\n';
      const table = sds.readTable(scratch('saved.csv', text));
      const expected = [
        { zip: '0150', 'to; whom': 'a\nb', paid: 1234.5, n: null, ok: true },
        { zip: '8010', 'to; whom': null, paid: 0.25, n: 7, ok: false },
      ];
      const [direct, throughEngine, numbers] = await sds
        .combine(table, table.slice([0, 2]), table.select('n', 'paid').toMatrix())
        .compute();
      expect([direct, throughEngine]).toEqual([expected, expected]);
      expect(numbers.flat()).toEqual([NaN, 1234.5, 7, 0.25]);
    });

    test('readTable takes other formats, parts and options', async () => {
      const parquet = sds.readTable(packageFile('test/formats/tables/snappy.parquet'), {
        columns: ['day', 'id', 'price'],
      });
      expect((await parquet.compute())[1]).toEqual({ day: '1969-12-26', id: String(2n ** 62n + 1n), price: -3.99 });
      const parts = [scratch('a.jsonl', '{"k": 1, "s": "2"}\n'), scratch('b.jsonl', '{"k": 3}\n')];
      expect(await cellsOf(sds.readTable(parts, { text: ['k'] }))).toEqual([
        ['1', '2'],
        ['3', null],
      ]);
      const unclear = scratch('unclear.csv', 'a;b\n1.234;x\n');
      await expect(sds.readTable(unclear).compute()).rejects.toThrow("decimal: 'comma' for 1234");
      expect(await cellsOf(sds.readTable(unclear, { decimal: 'comma' }))).toEqual([[1234, 'x']]);
    });

    test('Parquet is written and read', async () => {
      const [frame, matrix] = [scratch('f.parquet'), scratch('m.parquet')];
      await sds.combine(orders.write(frame), sds.seq(1, 3).write(matrix)).compute();
      expect(fs.readFileSync(matrix, 'latin1')).toMatch(/^PAR1/);
      expect(await sds.combine(sds.read(frame), sds.read(matrix).sum()).compute()).toEqual([rows, 6]);
    });

    test('columns by name, and rows by a test or a matrix', async () => {
      const price = orders.select('price').toMatrix();
      const doubled = orders.drop('town').rename({ id: 'key' }).withColumn('twice', price.mul(2));
      const none = orders.filter(() => false);
      expect(
        await sds
          .combine(
            orders.filter(({ town }) => town === 'Graz').select('price', 'id'),
            doubled.filter(price.gt(5)),
            none,
            none.nRow(),
            none.nCol(),
          )
          .compute(),
      ).toEqual([
        [
          { price: 1.5, id: 1 },
          { price: 4, id: 3 },
        ],
        [{ key: 4, price: 8, twice: 16 }],
        [],
        0,
        3,
      ]);
    });

    // prettier-ignore
    test('groups pass over missing cells, and take numbers that are text', async () => {
      const all = orders.groupBy('town').aggregate({
        n: 'count', priced: ['count', 'price'], sum: ['sum', 'price'], mean: ['mean', 'price'], top: ['max', 'id'], middle: ['median', 'id'],
      });
      expect(await cellsOf(all.slice([0, 3]))).toEqual([['Graz', 2, 2, 5.5, 2.75, 3, 2], ['Linz', 1, 0, 0, null, 2, 2], [null, 1, 1, 8, 8, 4, 4]]);
      const text = sds.read(scratch('text.csv', 'a,b,x\np,q,9\np,r,1\np,q,10\n'), { dataType: 'frame', header: true });
      const pairs = text.groupBy('a', 'b').aggregate({ top: ['max', 'x'], kinds: ['countDistinct', 'x'] });
      expect(await cellsOf(pairs)).toEqual([['p', 'q', 10, 2], ['p', 'r', 1, 1]]);
    });

    // prettier-ignore
    test('joins repeat rows for each match, and missing keys match nothing', async () => {
      const join = (how: 'inner' | 'left' | 'right' | 'outer') => orders.drop('price').join(towns, { on: { town: 'name' }, how });
      const [first, third] = [1, 3].map((id) => [[id, 'Graz', 20], [id, 'Graz', 40]]);
      const left = [...first, [2, 'Linz', null], ...third, [4, null, null]];
      const lone = [[null, 'Wien', 10], [null, null, 30]];
      expect((await join('inner').compute())[0]).toEqual({ id: 1, town: 'Graz', id_2: 20 });
      expect(await cellsOf(join('inner'))).toEqual([...first, ...third]);
      expect(await cellsOf(join('left'))).toEqual(left);
      expect(await cellsOf(join('right'))).toEqual([...first, ...third, ...lone]);
      expect(await cellsOf(join('outer').slice([0, 8]))).toEqual([...left, ...lone]);
    });

    test('what a filter shares with later steps runs once, and a cached frame follows its file', async () => {
      const { loud } = sds.source(
        scratch('loud.dml', 'loud = function(int n) return (matrix[double] R) { print("ran"); R = seq(1, n) }'),
      );
      const X = loud(4);
      const sum = orders.filter(X.gt(2)).select('id').toMatrix().sum().add(X.sum());
      expect(await sds.combine(sum, X.max()).compute()).toEqual([17, 4]);
      expect(printed).toEqual(['ran']);

      let tests = 0;
      const file = scratch('changing.csv', 'a,b\n1,2\n');
      const cached = sds
        .readTable(file)
        .filter(() => ++tests)
        .cache();
      expect([await cellsOf(cached), await cellsOf(cached), tests]).toEqual([[[1, 2]], [[1, 2]], 1]);
      fs.writeFileSync(file, 'a,b\n10,20\n');
      expect(await cellsOf(cached)).toEqual([[10, 20]]);
    });

    test('a model takes its inputs from a frame by name', async () => {
      const table = sds.readTable(scratch('places.csv', 'Land,id,age,town\nNO,1,1,Oslo\nNA,2,NA,NA\n,3,,\n'));
      const scores = sds.onnx(scratch('places.onnx', places))(table);
      expect(await cellsOf(table.select('id').withColumn('y', scores))).toEqual([
        [1, 111],
        [2, 229],
        [3, 239],
      ]);

      const wide = model({
        inputs: { x: 'float32[N,2]' },
        outputs: ['y'],
        initializers: { w: tensor('float32', [2, 1], [1, 100]) },
        nodes: [node('MatMul', ['x', 'w'], 'y')],
      });
      const weigh = sds.onnx(scratch('wide.onnx', wide), { columns: ['price', 'id'] });
      expect((await weigh(orders).compute()).flat()).toEqual([101.5, NaN, 304, 408]);
      expect(await weigh(orders.filter(() => false)).compute()).toEqual([]);
    });

    test('a model of one text input takes that column, or a frame that is the input', async () => {
      const keys = { keys_strings: strings(['Graz', 'Linz']), values_floats: floats([7, 9]) };
      const nodes = [node('ai.onnx.ml::LabelEncoder', 'town', 'y', keys)];
      const bytes = model({
        opset: { '': 17, 'ai.onnx.ml': 3 },
        inputs: { town: 'string[N,1]' },
        outputs: ['y'],
        nodes,
      });
      const [encode, known] = [sds.onnx(scratch('town.onnx', bytes)), sds.fromRecords(rows.slice(0, 2))];
      const results = await sds.combine(encode(known), encode(known.slice(undefined, 1))).compute();
      expect(results.flat(2)).toEqual([7, 9, 7, 9]);
    });

    test.each<[() => Frame, string]>([
      [() => orders.select('twon'), 'no column "twon"; did you mean "town"?'],
      [() => orders.join(towns, { on: { id: 'name' } }), 'holds numbers on the left, and "name" text'],
      [() => orders.groupBy('id').aggregate({ s: ['sum', 'town'] }), 'holds "Graz", which is not a number'],
      [() => orders.filter(sds.fromArray([1, 0])), 'must be 4 x 1, but is 2 x 1'],
      [() => orders.rename({ id: 'town' }), 'two columns named "town"'],
      [() => sds.readTable(scratch('total.csv', 'n,x\n1,2\nTotal,2\n')), 'holds totals'],
      [() => sds.onnx(scratch('places.onnx', places))(orders), 'lacks the columns "age", "land"'],
    ])('an error names its cause and the line of the program (%#)', async (make, cause) => {
      const error = await make()
        .compute()
        .catch((failure) => failure);
      expect(error).toBeInstanceOf(ScriptError);
      expect(error.message).toMatch(/lazy-frames\.ts:\d+/);
      expect(error.message).toContain(cause);
    });
  });
}
