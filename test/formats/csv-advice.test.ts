import { expect, test } from 'vitest';
import { readDml, writeDml } from '../../src/formats/dml-io.ts';
import type { Metadata } from '../../src/formats/metadata.ts';
import { runDml } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const FRAME = { data_type: 'frame', header: true };

function warningsOf(path: string, params: Metadata = {}) {
  const warnings: string[] = [];
  readDml(path, { format: 'csv', ...params }, String, (text) => warnings.push(text));
  return warnings;
}

test.each<[string, Metadata, string]>([
  ['Sales 2024,,\ntown,n,x\nOslo,1,2\n', FRAME, 'line 1 looks like a title, and is read as the header'],
  ['town,n\nOslo,1\nTotal,1\n\n', FRAME, 'line 3 looks like a total'],
  ['town,n\nOslo,1\nSource: a survey\n', FRAME, 'line 3 looks like a title or a note'],
  ['town,price\n,EUR\nOslo,1\n', FRAME, 'line 2 looks like a second header'],
  ['town,n\nOslo,1\ntown,n\n', FRAME, 'line 3 repeats the header'],
  ['1,2\n,\n3,4\n,\n,\n', {}, 'line 2 is blank, and is read as a row, as are 2 more like it'],
  ['town;n\nOslo;1\n', FRAME, 'one column; the separator may be another, such as sep=";"'],
])('%j is read with a warning', (text, params, warning) => {
  expect(warningsOf(file('in', text), params)).toEqual([expect.stringContaining(warning)]);
});

test.each<[string, Metadata]>([
  ['town,n\nTotal,1\nOslo,\n', FRAME],
  ['Oslo,,\nGraz,1,2\n', { data_type: 'frame' }],
  ['1,2\n\n3,\n', {}],
])('%j gets none', (text, params) => {
  expect(warningsOf(file('in', text), params)).toEqual([]);
});

test('nor does a file that `write` made', () => {
  const zeros = { kind: 'matrix', rows: 2, cols: 2, cells: new Float64Array(4) } as const;
  writeDml(file('own'), zeros, { format: 'csv', sparse: true });
  expect(warningsOf(file('own'))).toEqual([]);
});

test.each<[string, Metadata, string]>([
  ['town;x\nOslo;1,5\n', FRAME, 'such as sep=";"'],
  ['Sales\ntown,n\n', FRAME, 'if the first line is a title'],
  ['sep=,\na,b,c\n', FRAME, "Excel's note"],
  ['1,2\n"1,000",2\n', {}, 'inside quotes splits a cell'],
  ['1,5;2\n', { sep: ';' }, 'a decimal point'],
  ['1,2\nNA,2\n', {}, 'naStrings=["NA"]'],
  ['1,2\nTotal,2\n', {}, 'holds totals'],
  ['a,b\nx,"1"\n', { ...FRAME, schema: 'STRING,FP64' }, 'without quotes'],
])('%j is refused with its cause', (text, params, cause) => {
  expect(() => warningsOf(file('in', text), params)).toThrow(cause);
});

async function applied(data: string, spec: string) {
  const read = (name: string, text: string) =>
    `read(${JSON.stringify(file(name, text))}, data_type="frame", format="csv", header=TRUE)`;
  const warnings: string[] = [];
  await runDml(
    `F = ${read('train', 'town,a,b\nOslo,1,2\n')}
    G = ${read('test', data)}
    [X, M] = transformencode(target=F, spec="${spec}")
    print(sum(transformapply(target=G, spec="${spec}", meta=M)))`,
    { warn: (text) => warnings.push(text) },
  );
  return warnings;
}

test("data that differs from an encoder's gets a warning or an error that says how", async () => {
  const [byName, byId] = ['{recode: [town]}', '{ids: true, recode: [1]}'];
  expect(await applied('town,a,b\nGraz,1,2\n', byName)).toEqual([]);
  for (const spec of [byName, byId])
    expect((await applied('town,b,a\nOslo,2,1\n', spec)).join()).toContain(`is "b", but the encoder's is "a"`);
  expect((await applied('town,a,b\n"Oslo",1,2\n', byName)).join()).toContain('other quotes');
  await expect(applied('"town","a","b"\nOslo,1,2\n', byName)).rejects.toThrow('the header has it in quotes');
  await expect(applied('town;a;b\nOslo;1;2\n', byName)).rejects.toThrow('with sep=";"');
});
