// What Windows does differently, with the platform's name and its refusals stood in for.
import fs from 'node:fs';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { expandWildcards } from '../../src/cli/wildcards.ts';
import { pathOfDml } from '../../src/paths.ts';
import { cli, dense, inEmptyFolders, snapshot, write } from './command-line.ts';

inEmptyFolders();
afterEach(() => void vi.restoreAllMocks());

const on = (platform: NodeJS.Platform) => void vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);

describe('on Windows', () => {
  beforeEach(() => on('win32'));

  test.each(['csv', 'compressed'])('a backslash before t, n, r, b or f separates folders, in %s', async (format) => {
    write(
      's.dml',
      `X = seq(1, 4) \n write(X, $out, format="${format}") \n print(sum(read("a\\temp\\new\\raw\\b\\file")))`,
    );
    expect(await cli('run', 's.dml', '--nvargs', 'out=a\\temp\\new\\raw\\b\\file')).toMatchObject({ stdout: '10.0\n' });
    expect(fs.readdirSync('a/temp/new/raw/b').sort()).toEqual(['file', 'file.mtd']);
  });

  test('--weights-path may have backslashes and a drive', async () => {
    for (const name of ['a', 'b']) write(`${name}.onnx`, dense());
    await cli('a.onnx', '--weights-path', 'C:\\temp\\é w');
    expect(snapshot()['a.dml']).toContain(Buffer.from('"C:/temp/é w"').toString('latin1'));
    await cli('a.onnx', 'b.onnx', '--weights-path', 'D:\\new\\');
    expect(snapshot()['b.dml']).toContain('"D:/new/b.weights"');
  });

  test('wildcards are expanded in any part of a path, whatever the case', () => {
    for (const file of ['x/b.onnx', 'x/A (1).ONNX', 'x/.c.onnx', 'x/bonnx', 'y/b.onnx', 'z']) write(file, '');
    expect(expandWildcards(['x/*.onnx'])).toEqual(['x/A (1).ONNX', 'x/b.onnx']);
    expect(expandWildcards(['?/b.onnx', 'x/a (?).*'])).toEqual(['x/b.onnx', 'y/b.onnx', 'x/A (1).ONNX']);
    expect(expandWildcards(['none/*', '*.dml', 'absent'])).toEqual(['none/*', '*.dml', 'absent']);
  });

  test('convert and verify take wildcards', async () => {
    for (const name of ['a', 'b']) write(`models/${name}.onnx`, dense());
    expect((await cli('models/*.onnx', '-o', 'dml')).status).toBe(0);
    expect(fs.readdirSync('dml').sort()).toEqual(['a.dml', 'a.weights', 'b.dml', 'b.weights']);
    for (const name of ['a', 'b']) write(`cases/${name}.onnx`, '');
    expect((await cli('verify', 'cases/*')).stdout).toBe('0 passed, 2 failed\n');
  });

  test('NUL does not become a file', async () => {
    write('s.dml', 'X = seq(1, 4) \n write(X, "NUL", format="csv")');
    expect((await cli('run', 's.dml')).status).toBe(0);
    expect(fs.readdirSync('.')).toEqual(['s.dml']);
  });

  test.each(['EPERM', 'EBUSY'])('an output that is open elsewhere (%s) is named as such, and stays', async (code) => {
    write('s.dml', 'X = seq(1, 4) \n write(X, "x.csv", format="csv")');
    write('x.csv', 'old');
    const before = snapshot();
    vi.spyOn(fs, 'renameSync').mockImplementation(() => {
      throw Object.assign(new Error(code), { code, syscall: 'rename' });
    });
    expect((await cli('run', 's.dml')).stderr).toMatch(/x\.csv: .*another program has it open/);
    expect(snapshot()).toEqual(before);
  });
});

test('elsewhere a name may hold a tab or a star', () => {
  on('linux');
  write('a.onnx', '');
  expect([pathOfDml('a\tb'), ...expandWildcards(['*.onnx'])]).toEqual(['a\tb', '*.onnx']);
});

test('templates that were checked out with CRLF give the same scripts', async () => {
  write('m.onnx', dense());
  await cli('m.onnx', '--driver');
  vi.resetModules();
  const { readFileSync } = fs;
  const withReturns = vi.fn((file: string) => readFileSync(file, 'utf8').replace(/\r?\n/g, '\r\n'));
  const read = (file: string, options: 'utf8') =>
    /\.dml(\.njk)?$/.test(file) && file.includes('templates') ? withReturns(file) : readFileSync(file, options);
  vi.doMock('node:fs', () => ({ ...fs, readFileSync: read, default: fs }));
  const { convert } = await import('../../src/api/convert.ts');
  vi.doUnmock('node:fs');
  expect((await convert('m.onnx', { driver: true, check: true })).stale).toEqual([]);
  expect(withReturns).toHaveBeenCalledWith(expect.stringMatching(/\.njk$/));
});
