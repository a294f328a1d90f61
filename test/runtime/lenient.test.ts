import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inEmptyFolders, write } from '../cli/command-line.ts';
import { failureOf, runDml } from './run-dml.ts';

inEmptyFolders();

test.each([
  ['x = f()\nprint(x)', 'undefined variable "x"; f returns no result'],
  ['x = 1\nx = f()\nprint(x)', '"x" has no value here, since f returns no result'],
  ['x = 1\nx = f()\nif (TRUE) print(x)', 'the variable "x" has no value here'],
  ['x = 1 + f()', 'f returns no results, but 1 is wanted'],
])('a function without results gives no value: %j', async (text, message) => {
  expect(await failureOf(`f = function() { }\n${text}`)).toContain(message);
});

test('bias= is ignored with one warning', async () => {
  const warnings: string[] = [];
  const call = 'max_pool(matrix(i, 1, 1), input_shape=[1, 1, 1, 1], pool_size=[1, 1], bias=matrix(9, 1, 1))';
  expect(await runDml(`for (i in 1:2) print(sum(${call}))`, { warn: (text) => warnings.push(text) })).toEqual([
    '1.0',
    '2.0',
  ]);
  expect(warnings).toEqual([expect.stringContaining('max_pool ignores bias=')]);
});

test('a boolean is written as SystemDS writes it', async () => {
  await runDml('yes = TRUE\nno = FALSE\nwrite(yes, "yes")\nwrite(no, "no", format="csv")');
  expect(['yes', 'no'].map((file) => readFileSync(file, 'utf8'))).toEqual(['true', 'false']);
});

const withUdf = (body: string) => `
  f = function(matrix[double] X) return (matrix[double] Y) { Y = ${body} }
  [X, M] = transformencode(target=as.frame(matrix("1 2 3 4", 2, 2)), spec="{udf: {name: f, ids: [2]}}")
  print(toString(X, decimal=0))`;

test("a udf may be the script's own function, and must keep the size", async () => {
  expect(await runDml(withUdf('X * 10'))).toEqual(['1 20\n3 40\n']);
  expect(await failureOf(withUdf('t(X)'))).toContain('the udf f must give a 2 x 1 matrix for column "C2"');
});

const SPEC = `spec = "{recode: [city, 'a&b é']}"`;
const frameIn = (file: string) => `read("${file}", data_type="frame", format="csv", header=TRUE)`;

test('an encoder in a CSV file keeps its names', async () => {
  write('train.csv', 'city,a&b é\nx,p\ny,q\n');
  write('swapped.csv', 'a&b é,city\nq,x\n');
  await runDml(
    `${SPEC}\n[X, M] = transformencode(target=${frameIn('train.csv')}, spec=spec)\nwrite(M, "M", format="csv")`,
  );
  const printed = await runDml(`${SPEC}
    M = read("M")
    print(toString(transformapply(target=${frameIn('swapped.csv')}, spec=spec, meta=M), decimal=0))
    F = transformdecode(target=matrix("2 1", 1, 2), spec=spec, meta=M)
    print(as.scalar(F[1, 1]) + as.scalar(F[1, 2]))`);
  expect(printed).toEqual(['2 1\n', 'yp']);
});

test.each([
  ['with the names noted', { description: 'encoder, version 1: column=city&column=a%26b+%C3%A9' }],
  ['without names, as SystemDS writes it', {}],
])('a stored encoder applies %s', async (_, entries) => {
  write('M', '#Meta·MV,null,null\n#Meta·ND,2,2\nx·1,p·1\ny·2,q·2\n');
  write('M.mtd', JSON.stringify({ data_type: 'frame', format: 'csv', header: false, ...entries }));
  write('test.csv', 'city,a&b é\ny,p\n');
  const applied = `transformapply(target=${frameIn('test.csv')}, spec=spec, meta=read("M"))`;
  expect(await runDml(`${SPEC}\nprint(toString(${applied}, decimal=0))`)).toEqual(['2 1\n']);
});
