import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScript } from '../../src/api/index.ts';
import { compressFile } from '../../src/cli/compress-file.ts';
import { packageFile } from '../../src/package-files.ts';
import { failureOf, scriptFile, withoutLeaks } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';

/** What a script prints, and the lines of `--stats` about compression. */
async function run(text: string, compress = 'auto') {
  const printed: string[] = [];
  let report = '';
  await runScript(scriptFile(text), {
    compress,
    print: (line) => printed.push(line),
    stats: (text) => (report = text),
  });
  const notes = report.split('Compression:\n')[1]?.split('\n') ?? [];
  return { printed, notes: notes.map((line) => line.trim()) };
}

/** Checks that it prints the same with and without compression, and frees its memory. */
async function notesOf(text: string) {
  const { printed, notes } = await withoutLeaks(() => run(text));
  expect(await run(text, 'never')).toEqual({ printed, notes: [] });
  return notes;
}

const CODES = 'i = seq(1, 4000)\nX = cbind(i %% 7, i %% 3, (i * i) %% 11)\n';

test('table gives a one-hot matrix that no product or aggregate widens', async () => {
  // 3.2 GB if dense.
  const { printed, notes } = await run(`
    H = table(seq(1, 200000), seq(0, 199999) %% 2000 + 1)
    w = seq(1, 2000)
    print(sum(H %*% w)); print(max(t(H) %*% (H %*% w))); print(min(colSums(H * 2))); print(ncol(cbind(H, H)))`);
  expect(printed).toEqual(['2.001E8', '200000.0', '200.0', '4000']);
  expect(notes).toEqual(['1 x compressed by one-hot encoding']);
});

test.each([true, false])("ONNX's OneHot gives one too, with intrinsics %s", async (intrinsics) => {
  const printed: string[] = [];
  let report = '';
  const [definition] = /^one_hot = .*?^}$/ms.exec(readFileSync(packageFile('templates/library/indexing.dml'), 'utf8'))!;
  const script = scriptFile(`${definition}
    H = one_hot(seq(0, 1999) %% 5, 4)
    print(toString(colSums(H * 3), decimal=0, linesep=""))`);
  await runScript(script, { intrinsics, print: (line) => printed.push(line), stats: (text) => (report = text) });
  expect(printed).toEqual(['1200 1200 1200 1200']);
  expect(report).toMatch(/Compression:\n +1 x compressed by one-hot encoding$/);
});

test('a table that is a selection, or has counts, stays plain', async () => {
  expect(await notesOf('print(sum(table(seq(1, 2000), seq(2000, 1))) + sum(table(seq(1, 2000), 2, 3)))')).toEqual([]);
});

test('transformencode and transformapply give identity dictionaries', async () => {
  const file = join(emptyFolder(), 'encoded');
  const text = `${CODES}
    spec = "{ids: true, dummycode: [1, 3]}"
    [E, M] = transformencode(target=as.frame(X), spec=spec)
    A = transformapply(target=as.frame(X), spec=spec, meta=M)
    print(toString(t(E) %*% A))
    write(E, "${file}", format="compressed")`;
  expect(await notesOf(text)).toEqual(['2 x compressed by one-hot encoding']);
  await run(text);
  expect(compressFile(file).groups.map(({ dictionary }) => dictionary)).toEqual([
    'identity',
    'dense, 8-bit',
    'identity',
  ]);
});

test('an operation that needs the cells says so, and a loop decompresses no more than twice', async () => {
  const notes = await notesOf(`${CODES} C = compress(X)\nfor (k in 1:9) print(sum(cumsum(C) * k))`);
  expect(notes).toEqual(['1 x compressed on request', '2 x decompressed for cumsum']);
});

test('a product with a matrix stays compressed, in overlapping groups', async () => {
  const text = `${CODES} C = cbind(compress(X), compress(i %% 13))
    P = C %*% matrix(seq(1, 24), rows=4, cols=6) + 1
    print(toString(t(P) %*% P) + toString(colSums(P)))`;
  expect(await notesOf(text)).toEqual(['2 x compressed on request']);
  expect(await notesOf(`${text}\nprint(max(P))`)).toContain('1 x decompressed for max');
});

test('a few cells are found in the maps, and a loop over many decompresses', async () => {
  const sumOf = (cells: number) =>
    `${CODES} C = compress(X)\ns = 0\nfor (k in 1:${cells}) s = s + as.scalar(C[k, 3])\nprint(s)`;
  expect(await notesOf(sumOf(10))).toEqual(['1 x compressed on request']);
  expect(await notesOf(sumOf(500))).toEqual([
    '1 x compressed on request',
    '2 x decompressed for as.scalar(rightIndex)',
  ]);
});

test('a compressed matrix goes into functions and lists, and changing a copy leaves it whole', async () => {
  const notes = await notesOf(`${CODES}
    twice = function(matrix[double] A) return (matrix[double] B) { B = A * 2 }
    C = twice(compress(X))
    D = C
    D[1, 1] = 100
    L = list(C)
    print(sum(C) + " " + sum(D) + " " + sum(as.matrix(L[1])) + " " + as.scalar(C[5, 3]) + " " + sum(eval("twice", C)))
    print(toString(decompress(C), rows=2))`);
  expect(notes).toEqual([
    '1 x compressed on request',
    '1 x decompressed for leftIndex',
    '1 x decompressed for the result of twice',
  ]);
});

test('a matrix whose groups multiply slowly is multiplied plain, once products have repaid the copy', async () => {
  const loop = (rounds: number) => `
    X = compress(round(rand(rows=2000, cols=60, min=1, max=200, seed=1)))
    total = 0
    for (k in 1:${rounds}) total = total + sum(X %*% (seq(1, 60) + k))
    print(total)`;
  expect(await notesOf(loop(10))).toEqual(['1 x compressed on request']);
  expect(await notesOf(loop(200))).toEqual(['1 x compressed on request', '1 x decompressed for %*%']);
});

test('a list keeps a matrix compressed while its items only move', async () => {
  const notes = await notesOf(`${CODES}
    total = function(matrix[double] A, double by) return (double s) { s = sum(A) * by }
    C = compress(X)
    L = append(list(1, C), C * 2)
    L[1] = C + 1
    M = append(list(), L[3])
    [L, gone] = remove(L, 2)
    N = list(A=X, by=3)
    N["A"] = as.matrix(gone)
    outer = list(L, 0)
    inner = as.list(outer[1])
    print(length(L) + " " + sum(as.matrix(inner[1])) + " " + sum(as.matrix(M[1])) + " " + sum(eval("total", N)))`);
  expect(notes).toEqual(['1 x compressed on request']);
});

test('whatever else is done with such a list gets plain matrices', async () => {
  const notes = await notesOf(`${CODES}
    L = list(compress(X), X)
    print(sum(cumsum(rbind(L))))
    L = append(L, compress(X + 1))
    print(toString(L[3], rows=2) + sum(eval("cumsum", compress(X))))`);
  expect(notes.toSorted()).toEqual([
    '1 x decompressed for cumsum',
    '2 x compressed on request',
    '2 x decompressed for a use of its list',
  ]);
});

test('selecting, ordering, splitting and scaling rows keep a matrix compressed', async () => {
  const notes = await notesOf(`${CODES}
    C = compress(X)
    [train, test, a, b] = split(order(target=C, by=3, decreasing=TRUE), i, 0.6, FALSE, 1)
    [S, centres, factors] = scale(removeEmpty(target=train, margin="rows", select=train[, 1] > 0))
    N = normalizeApply(removeEmpty(target=test, margin="cols", select=matrix("1 0 1", 1, 3)), matrix(0, 1, 2), matrix(8, 1, 2))
    print(toString(t(seq(1, nrow(S))) %*% S) + toString(t(b) %*% N))`);
  expect(notes).toEqual(['1 x compressed on request']);
});

test.each([
  ['compressed', 'cbind(hot(i %% 5), hot(i %% 7), hot(i %% 11), hot(i %% 13))', 'planned anew for a loop'],
  ['sparse', 'decompress(cbind(hot(i %% 5), hot(i %% 7), hot(i %% 11), hot(i %% 13)))', 'compressed for a loop'],
])('the folds of a %s matrix share one plan, once the first has called for it', async (_, matrix, first) => {
  const notes = await notesOf(`
    hot = function(matrix[double] codes) return (matrix[double] H) { H = table(seq(1, nrow(codes)), codes + 1) }
    i = seq(1, 40000)
    X = ${matrix}
    for (fold in 0:3) {
      rest = removeEmpty(target=X, margin="rows", select=i %% 4 != fold)
      total = 0
      for (k in 1:200) total = total + sum(rest %*% (seq(1, 36) + k))
      print(total)
    }`);
  expect(notes.slice(1)).toEqual([`1 x ${first}`, '1 x planned for subsets of its rows']);
});

const LOOP = (rounds: number, cells: string, change = '') => `
  product = function(matrix[double] A, matrix[double] v) return (double s) { s = sum(t(A) %*% (A %*% v)) }
  X = matrix(${cells}, rows=20000, cols=10)
  total = 0
  k = 0
  while (k < ${rounds}) {
    k = k + 1
    total = total + product(X, matrix(k, rows=10, cols=1))
    ${change}
  }
  print(total)`;

test.each([
  ['pays', LOOP(40, 'seq(1, 200000) %% 7'), ['1 x compressed for a loop']],
  ['is short', LOOP(5, 'seq(1, 200000) %% 7'), []],
  ['reaches its limit too soon to gain', LOOP(20, 'seq(1, 200000) %% 7'), []],
  [
    'has no limit in sight',
    LOOP(20, 'seq(1, 200000) %% 7').replace('k < 20', 'k != 20'),
    ['1 x compressed for a loop'],
  ],
  ['changes the matrix', LOOP(40, 'seq(1, 200000) %% 7', 'X[1, 1] = k'), []],
  ['has data that does not compress', LOOP(40, 'sin(seq(1, 200000))'), []],
])('a loop that %s', async (_, text, notes) => {
  expect(await notesOf(text)).toEqual(notes);
});

test('the plan of a sparse matrix serves later loops that multiply by it, however short', async () => {
  const text = `
    total = function(matrix[double] X, integer rounds, boolean multiplies) return (double s) {
      s = 0
      for (k in 1:rounds) {
        if (multiplies) s = s + sum(X %*% matrix(k, rows=ncol(X), cols=1)) else s = s + sum(X[k, ])
      }
    }
    i = seq(0, 599999)
    X = table(i %/% 3 + 1, i %% 3 * 5 + i %% 5 + 1, 2, 200000, 15)
    first = total(X, 100, TRUE)
    second = total(X, 8, FALSE)
    print(first + " " + second + " " + total(X, 8, TRUE))`;
  expect((await run(text)).printed).toEqual(['6.06E9 48.0 4.32E7']);
  expect(await notesOf(text)).toEqual(['2 x compressed for a loop']);
});

test('quantize_compress takes the floor of each scaled cell', async () => {
  // The expected values are Apache SystemDS's.
  const { printed } = await run(`
    X = matrix("1.26 -2.5 3.75 4 5.5 6", rows=3, cols=2)
    print(toString(quantize_compress(X, 2.5), decimal=0, linesep=";"))
    print(toString(quantize_compress(X, seq(1, 3)), decimal=0, linesep=";"))`);
  expect(printed).toEqual(['3 -7;9 10;13 15;', '1 -3;7 8;16 18;']);
  expect(
    await notesOf('X = matrix(sin(seq(1, 8000)), 4000, 2)\nprint(sum(compress(X)) + sum(quantize_compress(X, 10)))'),
  ).toEqual(['1 x left alone, as it does not compress', '1 x compressed on request']);
});

test.each([
  ['codes', 'X'],
  ['noise', 'sin(X + i)'],
  ['one cell', 'X[1, 1]'],
  ['no rows', 'matrix(0, rows=0, cols=3)'],
])('write and read keep %s', async (_, matrix) => {
  const file = join(emptyFolder(), 'matrix');
  await run(`${CODES} Y = ${matrix}\nwrite(Y, "${file}", format="compressed")`);
  const { printed } = await run(
    `${CODES} Y = read("${file}")\nprint(nrow(Y) + " " + ncol(Y) + " " + sum(Y != ${matrix}))`,
  );
  expect(printed).toEqual((await run(`${CODES} Y = ${matrix}\nprint(nrow(Y) + " " + ncol(Y) + " 0.0")`)).printed);
});

test('read does not decompress, and refuses a damaged file', async () => {
  const file = join(emptyFolder(), 'matrix');
  await run(`${CODES} write(X, "${file}", format="compressed")`);
  expect((await run(`print(sum(rev(read("${file}"))))`)).notes).toEqual(['1 x decompressed for rev']);
  expect(await failureOf(`X = read("${file}", rows=5, cols=3)`)).toContain('it holds 4000 x 3 cells');
  const bytes = readFileSync(file);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(file, bytes);
  expect(await failureOf(`X = read("${file}")`)).toContain('the compressed matrix is damaged (its checksum is wrong)');
});

test.each([
  ['C %*% C', 'cannot multiply 4000 x 3 by 4000 x 3'],
  ['C[4001, 1]', 'the index [4001, 1] is outside a 4000 x 3 matrix'],
  ['C + matrix(1, 1, 4)', 'do not match: 4000 x 3 and 1 x 4'],
  ['rbind(C, i)', 'rbind needs the same number of columns'],
  ['compress("text")', 'what is compressed must be a matrix, but is a string'],
])('%s fails as it would on a plain matrix', async (expression, message) => {
  expect(await failureOf(`${CODES} C = compress(X)\nY = ${expression}`)).toContain(message);
});

test('an unknown mode is refused', async () => {
  await expect(run('x = 1', 'sometimes')).rejects.toThrow('compress "sometimes" is unknown; use auto, always or never');
});

test.each([
  [1, 40, ['1 x compressed for a loop']],
  [2, 40, []],
  [2, 160, ['1 x compressed for a loop']],
])('a sparse matrix times %i vectors in %i rounds notes %j', async (vectors, rounds, notes) => {
  const text = `
    i = seq(0, 599999)
    X = table(i %/% 3 + 1, i %% 3 * 5 + i %% 5 + 1, 2, 200000, 15)
    s = 0
    for (k in 1:${rounds}) s = s + sum(X %*% matrix(k, rows=15, cols=${vectors}))
    print(s)`;
  expect(await notesOf(text)).toEqual(notes);
});
