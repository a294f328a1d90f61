// What each release wrote must open in every later one. Never write these files again: give a new release a new folder.
// test/compress/file.test.ts does the same for compressed matrices.
import fs from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { cli, difference, inEmptyFolders, write } from '../cli/command-line.ts';

inEmptyFolders();

async function expectPrinted(script: string, stdout: string) {
  write('use.dml', script);
  expect(await cli('run', 'use.dml')).toEqual({ status: 0, stdout, stderr: '' });
}

describe('of version 0.1', () => {
  beforeEach(() => fs.cpSync(new URL('0.1', import.meta.url), '.', { recursive: true }));

  // The model takes Oslo to row 3, Zürich to 19 and other towns to 0. Row i of its table is (2i, 2i + 1).
  test('a converted script runs with its weights', () =>
    expectPrinted(
      `source("towns.dml") as model
      y = model::gen_towns(frame(["Zürich", "Graz", "Oslo"], rows=3, cols=1), 10.0)
      print(toString(y, decimal=0, linesep=";"))`,
      '380 390;0 10;60 70;\n',
    ));

  test('converting again replaces those weights', async () => {
    write('towns.onnx', difference);
    expect(await cli('towns.onnx')).toMatchObject({ status: 0, stderr: '' });
    expect(fs.existsSync('towns.weights')).toBe(false);
  });

  // It has seen Oslo and then Zürich, and ages from 10 to 50.
  test.each(['encoder', 'encoder.csv'])("transformencode's %s applies", (file) =>
    expectPrinted(
      `F = frame(["Zürich", "29", "Oslo", "31"], rows=2, cols=2)
      spec = "{ids: true, dummycode: [1], bin: [{id: 2, method: equi-width, numbins: 2}]}"
      print(toString(transformapply(target=F, spec=spec, meta=read("${file}")), decimal=0, linesep=";"))`,
      '0 1 1;1 0 2;\n',
    ),
  );
});

describe('with version 2 of the folder of weights, which holds lists', () => {
  beforeEach(() => fs.cpSync(new URL('weights-2', import.meta.url), '.', { recursive: true }));

  // Layer i adds i to the first cell. An odd one also adds the first to the second, and an even one the second to the first.
  test('a converted script runs with its weights', () =>
    expectPrinted(
      `source("stack.dml") as model
      y = model::gen_stack(matrix(1, rows=1, cols=2))
      print(toString(y, decimal=0, linesep=";"))`,
      '61 29;\n',
    ));

  test('converting again replaces those weights', async () => {
    write('stack.onnx', difference);
    expect(await cli('stack.onnx')).toMatchObject({ status: 0, stderr: '' });
    expect(fs.existsSync('stack.weights')).toBe(false);
  });
});
