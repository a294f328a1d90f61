import { readFileSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { afterEach, expect, test, vi } from 'vitest';
import { repl } from '../../src/cli/repl-loop.ts';
import { cli, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

function piped(lines: string[], ...args: string[]) {
  vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([lines.join('\n')]) as never);
  return cli('repl', ...args);
}

test('variables, functions and sourced files last, and a function sees the latest version of another', async () => {
  write('lib.dml', 'half = function(double x) return (double y) { y = x / 2 }');
  write('start.dml', 'k = $k');
  const lines = [
    'source("lib.dml") as lib',
    'g = function(double x) return (double y) { y = x + 1 }',
    'f = function(double x)',
    '  return (double y) {',
    '  y = g(lib::half(x))',
    '}',
    'f(k)',
    'g = function(double x) return (double y) { y = -x }',
    'if (k < 0) { k = 0 }',
    'else { k = k * 10 }',
    'x = f(k); x',
    '.vars',
  ];
  expect(await piped(lines, 'start.dml', '--nvargs', 'k=4')).toEqual({
    status: 0,
    stdout: '3.0\n-20.0\n  k  int 40\n  x  double -20.0\n',
    stderr: '',
  });
});

test('a statement that fails changes nothing, and the next one runs', async () => {
  const { status, stdout, stderr } = await piped([
    'X = matrix(1, 2, 2)',
    'for (i in 1:3) X[i, 1] = 5',
    'X = X %*% matrix(1, 3, 3)',
    'y = (1 +* 2)',
    'sum(Y)',
    'sum(X)',
    'z = (',
  ]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '4.0\n' });
  expect(stderr).toMatch(/^error: input 2:1:16: the index \[3, 1\] is outside/);
  expect(stderr.match(/^error: /gm)).toHaveLength(5);
});

test('shows matrices, frames, lists and several results', async () => {
  const { stdout } = await piped([
    'matrix("1 0.5 -20 NaN", 2, 2)',
    'frame(["Oslo", "1.5"], rows=1, cols=2, schema=["STRING", "FP64"])',
    'list(a=1, M=matrix(0, 3, 4))',
    'remove(list(7), 1)',
  ]);
  expect(stdout.split('\n')).toEqual([
    '2 x 2 matrix',
    '     [1]  [2]',
    '  1    1  0.5',
    '  2  -20  NaN',
    '1 x 2 frame',
    '         C1    C2',
    '     STRING  FP64',
    '  1    Oslo   1.5',
    'list of 2',
    '  1  a: int 1',
    '  2  M: 3 x 4 matrix',
    'result 1: list of 0',
    'result 2: list of 1',
    '  1  int 7',
    '',
  ]);
});

test('a large matrix is cut to the width, also a compressed one', async () => {
  const { stdout } = await piped(['table(seq(1, 2000), seq(0, 1999) %% 50 + 1)']);
  const lines = stdout.trimEnd().split('\n');
  expect(lines[0]).toBe('2000 x 50 compressed matrix');
  expect(lines[3]).toMatch(/^ {2}2 +0 +1 +0 /);
  expect(lines.at(-1)).toBe('... 1990 more rows and 33 more columns');
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(100);
});

test('? describes an algorithm and a built-in', async () => {
  const { stdout } = await piped(['?cvlm', '?seq']);
  expect(stdout).toMatch(
    /^# Cross-validates lm[^]*\ncvlm = function\(matrix\[double\] X[^]*\nseq\(from, to, \[incr\]\)\n$/,
  );
});

/** What is printed when these keys are pressed at a terminal, one after another. */
async function typed(...keys: string[]) {
  const [input, output] = [new PassThrough(), new PassThrough()].map((stream) =>
    Object.assign(stream, { isTTY: true }),
  );
  let printed = '';
  vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((printed += text)));
  const ended = repl(undefined, {}, { input, output: output.resume() });
  for (const key of [...keys, '\x04']) {
    await new Promise(setImmediate);
    input.write(key);
  }
  await ended;
  return printed.replace(/^Type DML.*\n/, '');
}

test('a terminal completes names and paths, and keeps its history for the next time', async () => {
  vi.stubEnv('ONNX2SYSDS_HISTORY', 'history');
  vi.stubEnv('TERM', 'xterm');
  write('setup.dml', 'velocity = 6');
  expect(await typed('.load set', '\t', '\r', 'velo', '\t', '\r', 'dropped (', '\r', '\x03', '7 * 6', '\r')).toBe(
    '6\n42\n',
  );
  expect(readFileSync('history', 'utf8')).toBe('.load setup.dml\nvelocity\ndropped (\n7 * 6\n');
  expect(await typed('\x1b[A', '\r')).toBe('42\n');
});
