import fs from 'node:fs';
import { expect, test } from 'vitest';
import { cli, dense, inEmptyFolders, snapshot, write } from './command-line.ts';

inEmptyFolders();

test.each([
  'model.bin -o model.bin',
  'run m.onnx --input rows.csv --output rows.csv',
  'run m.onnx --input x=rows.csv --output ./rows.csv',
  'run m.onnx --input rows.csv --output linked.csv',
  'verify m.onnx --junit m.onnx',
  'verify m.onnx --input rows.csv --junit rows.csv',
  'compress rows.csv -o rows.csv',
  'export f.dml --function f -o f.dml',
  'export f.dml --function f --bind B=rows.csv -o rows.csv',
])('`%s` does not replace its own input', async (line) => {
  write('m.onnx', dense());
  write('model.bin', dense());
  write('rows.csv', '1,2\n3,4\n');
  write('f.dml', 'f = function(matrix[double] X, matrix[double] B) return (matrix[double] Y) { Y = X %*% B }');
  fs.linkSync('rows.csv', 'linked.csv');
  const files = snapshot();
  const { status, stderr } = await cli(...line.split(' '));
  expect({ status, files: snapshot() }).toEqual({ status: 2, files });
  expect(stderr).toContain('it would replace the input');
});
