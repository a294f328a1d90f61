// What SystemDS refuses or gets wrong, and our refusals. Where the engines agree, test/differential has the cases.
import { describe, expect, test } from 'vitest';
import { failureOf, runDml } from './run-dml.ts';

const lines = async (script: string) =>
  (await runDml(script))
    .join('\n')
    .split('\n')
    .filter((line) => /^[^#]/.test(line));

const people = `
  F = frame(data=["b", "1", "x", "a", "gone", "gone", "a", "7", "x", "b", "4", "y"], rows=4, cols=3)
  F = dropInvalidLength(F, matrix(1, rows=1, cols=3))\n`;

describe('transforms', () => {
  test('a value is imputed before it is binned or dummycoded, and all decodes', async () => {
    const spec = `{ids: true, recode: [1], dummycode: [2, 3], bin: [{id: 2, method: equi-width, numbins: 3}],
      impute: [{id: 3, method: global_mode}, {id: 2, method: global_mean}]}`.replace('\n', '');
    const script = `${people}[X, M] = transformencode(target=F, spec="${spec}")
      print(toString(X, decimal=0) + toString(transformdecode(target=X, meta=M, spec="${spec}")))`;
    expect(await lines(script)).toEqual([
      '1 1 0 0 1 0',
      '2 0 1 0 1 0',
      '2 0 0 1 1 0',
      '1 0 1 0 0 1',
      'b 2.0 x',
      'a 4.0 x',
      'a 6.0 x',
      'b 4.0 y',
    ]);
  });

  test('metadata follows names to columns in another order', async () => {
    const script = `[X, M] = transformencode(target=as.frame(matrix("5 7 6 8", rows=2, cols=2), list("a", "b")), spec="{recode: [a, b]}")
      G = as.frame(matrix("8 5", rows=1, cols=2), list("b", "a"))
      print(toString(transformapply(target=G, meta=M, spec="{recode: [a, b]}"), decimal=0))`;
    expect(await lines(script)).toEqual(['2 1']);
  });

  test.each([
    ['{recode: [town]}', 'there is no column "town"'],
    ['{ids: true, recode: [3]}', 'column "C1": the cell "b" is not a number'],
    ['{ids: true, recode: [1], hash: [1], K: 2}', '"C1" has both recode and hash'],
    ['{ids: true, scale: [1]}', '"scale" is not supported'],
    ['{ids: true', 'it is not valid JSON'],
  ])('%s is refused', async (spec, cause) => {
    expect(await failureOf(`${people}[X, M] = transformencode(target=F, spec="${spec}")\nprint(sum(X))`)).toContain(
      cause,
    );
  });
});

describe('map', () => {
  const mapping = (lambda: string) => `print(toString(map(frame("😀", rows=1, cols=1), ${JSON.stringify(lambda)})))`;

  test.each([
    ['x -> process.exit(1)', 'does not support the method process.exit(int)'],
    ['x -> x.constructor', 'does not support the field String.constructor'],
    ['x -> x["length"]', 'does not support String[String]'],
    ['x -> x.intern()', 'does not support the method String.intern()'],
    ['x -> { return x; }', 'does not support "{"'],
    ['x -> x == "a"', 'use equals'],
    ['x -> x.replaceAll("a++", "")', 'does not support the regular expression /a++/'],
    ['x -> x.matches("[a-z&&[^b]]")', 'does not support nested classes'],
    ['x -> x.substring(3)', 'the index 3 is out of range, in the lambda of map on "😀"'],
    ['x -> 1 / (x.length() - 2)', 'divided by zero'],
    ['x -> x +', 'ends too early'],
  ])('%s is refused', async (lambda, cause) => {
    expect(await failureOf(mapping(lambda))).toContain(cause);
  });

  test('a pattern does not match inside a surrogate pair', async () => {
    expect(await lines(mapping('x -> x.matches("a*") + x.replaceAll("^|$", "|")'))).toEqual(['false|😀|']);
  });
});

describe('tensors', () => {
  const cube = 'T = tensor(seq(1, 12), "2 3 2")\n';

  test('are filled from a matrix, indexed on two axes, and changed without their copies', async () => {
    const script = `${cube}U = T
      U[1, 2:3] = T[2, 1:2] * 10
      print(toString(U[1, 2:3], decimal=0)); print(sum(T) + " " + sum(U) + " " + length(T) + " " + max(U))`;
    expect(await lines(script)).toEqual(['[[[70 80]', '  [90 100]]]', '78.0 400.0 12 100.0']);
  });

  test('broadcast axes of size 1, and reshape by rows or by columns', async () => {
    const script = `${cube}print(toString(as.matrix(T > tensor(matrix("3 10", rows=1, cols=2), [2, 1, 1])), decimal=0))
      print(toString(tensor(T[1, ], [2, 3], FALSE), decimal=0))`;
    expect(await lines(script)).toEqual(['0 0 0 1 1 1', '0 0 0 0 1 1', '[[1 3 5]', ' [2 4 6]]']);
  });

  test('keep a type for each column of a frame', async () => {
    const script = `F = frame(data=["a", "1", "b", "2"], rows=2, cols=2, schema=["STRING", "INT64"])
      T = tensor(F, "1 2 2")
      T[1, 2] = 7.9
      print(toString(T) + toString(as.frame(T))); print(sum(T[, 2]))`;
    expect(await lines(script)).toEqual(['[[["a" "b"]', '  [7 7]]]', 'a 7', 'b 7', '14']);
  });

  test.each([
    ['tensor(seq(1, 5), "2 3")', 'a 5 x 1 matrix cannot fill a tensor of [2, 3]'],
    ['T + tensor(1, "2 2 2")', '+ cannot take a 2 x 3 x 2 tensor and a 2 x 2 x 2 tensor'],
    ['T[3, 1]', 'outside a 2 x 3 x 2 tensor'],
    ['tensor(0, "2 0")', 'a tensor cannot be [2, 0]'],
  ])('%s is refused', async (expression, cause) => {
    expect(await failureOf(`${cube}print(toString(${expression}))`)).toContain(cause);
  });
});

test('a numeral too long for a double stays a string', async () => {
  const script = 'print(toString(detectSchema(frame(["12345678901234567890", "beef"], rows=1, cols=2))))';
  expect(await lines(script)).toEqual(['STRING STRING']);
});

test('a matrix comes back from a frame exactly', async () => {
  expect(await lines('F = as.frame(matrix(0.1, rows=1, cols=1))\nprint(sum(as.matrix(F)))')).toEqual(['0.1']);
});
