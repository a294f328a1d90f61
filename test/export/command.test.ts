import fs from 'node:fs';
import ort from 'onnxruntime-node';
import { expect, test } from 'vitest';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';

inEmptyFolders();

const SCORE = `score = function(matrix[double] X, matrix[double] B, double shift, int k, double scale = 10)
    return (matrix[double] X, int rows, boolean large) {
  X = (X %*% B + shift) * scale + k + $extra
  rows = nrow(X)
  large = max(X) > 100
}`;

async function exportScore(...flags: string[]) {
  write('score.dml', SCORE);
  write('B.csv', '1\n2\n');
  write('B.csv.mtd', '{"data_type": "matrix", "format": "csv"}');
  return cli('export', 'score.dml', '--function', 'score', '--nvargs', 'shift=0.5', 'extra=1', ...flags);
}

test('parameters are bound, fixed, defaulted or inputs', async () => {
  expect(await exportScore('--shape', 'X=N,2', '--bind', 'B=B.csv')).toMatchObject({ status: 0, stderr: '' });
  const session = await ort.InferenceSession.create(fs.readFileSync('score.onnx'));
  expect(session.inputMetadata).toMatchObject([
    { name: 'X', type: 'float64', shape: ['N', 2] },
    { name: 'k', type: 'int64', shape: [] },
  ]);
  const X = new ort.Tensor('float64', [1, 2, 3, 4], [2, 2]);
  const { X_out, rows, large } = await session.run({ X, k: new ort.Tensor('int64', [2n], []) });
  expect([...X_out.data, ...rows.data, ...large.data]).toEqual([58, 118, 2n, 1]);
});

test('an algorithm is exported by its name, and a list is bound from a file', async () => {
  write(
    'save.dml',
    'L = list(W=matrix(3, rows=2, cols=1))\nwrite(L, "L", format="binary")\nB = as.matrix(L["W"])\nwrite(B, "B", format="binary")',
  );
  write(
    'f.dml',
    'f = function(matrix[double] X, list[unknown] L) return (matrix[double] yhat) { yhat = X %*% as.matrix(L["W"]) }',
  );
  await cli('run', 'save.dml');
  for (const [name, bound] of [
    ['lmPredict', 'B=B'],
    ['f', 'L=L'],
  ]) {
    expect(await cli('export', 'f.dml', '--function', name, '--bind', bound)).toMatchObject({ status: 0, stderr: '' });
    const session = await ort.InferenceSession.create(fs.readFileSync(`${name}.onnx`));
    const { yhat } = await session.run({ X: new ort.Tensor('float64', [1, 2, 3, 4], [2, 2]) });
    expect([...yhat.data]).toEqual([9, 21]);
  }
});

test.each([
  [['--shape', 'Z=N,2'], 'has no parameter "Z"'],
  [['--shape', 'X=N,2,2'], 'its rows and its columns'],
  [['--bind', 'B=absent.csv'], 'absent.csv'],
  [['--bind', 'B=B.csv', '--shape', 'B=2,1'], 'more than one'],
  [['--function', 'scroe'], 'did you mean "score"'],
])('%j is bad usage', async (flags, message) => {
  expect(await exportScore(...flags)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test('one error lists each place that has no ONNX meaning, and no file is written', async () => {
  write(
    'bad.dml',
    `f = function(matrix[double] X) return (matrix[double] Y) {
      [values, vectors] = eigen(X)
      noise = rand(rows=2, cols=2)
      if (sum(values) > 0) write(X, "X.csv")
      while (sum(noise) > 0) noise = inv(noise + X)
      if (sum(X) > 0) Z = X
      Y = Z + inv(matrix("2", rows=1, cols=1))
    }`,
  );
  const { status, stderr } = await cli('export', 'bad.dml', '--function', 'f', '-o', 'f.onnx');
  expect(status).toBe(2);
  expect(stderr.match(/(?<=bad\.dml:)\d+/g)).toEqual(['2', '3', '4', '5', '7']);
  expect(fs.readdirSync('.')).toEqual(['bad.dml']);
});

test('recursion that ends on the inputs is refused', async () => {
  write('r.dml', 'f = function(int n) return (int m) { m = 1\nif (n > 0) m = f(n - 1) }');
  const { status, stderr } = await cli('export', 'r.dml', '--function', 'f');
  expect([status, stderr]).toEqual([2, expect.stringContaining('r.dml:2:16: f calls itself')]);
});
