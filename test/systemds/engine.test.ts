import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import type { Data, DataType } from '../../src/data.ts';
import type { RunOptions } from '../../src/engines/engine.ts';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { ScriptError } from '../../src/errors.ts';
import { awkwardStrings, matrix } from '../formats/samples.ts';
import { printedBy } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const engine = systemdsEngine();
const home = process.cwd();
afterAll(() => engine.close());
afterEach(() => {
  vi.unstubAllEnvs();
  process.chdir(home);
});

const run = (script: string, options?: RunOptions, on = engine) => printedBy(on, file('s.dml', script), options);

async function call(script: string, args: Data[], resultTypes: DataType[]) {
  return (await engine.load(file('it\'s "é".dml', script), 'f')).call(args, resultTypes);
}

const frame = (rows: number, cols: number, cells: string[]): Data => ({ kind: 'frame', rows, cols, cells });
const list = (...items: Data[]): Data => ({ kind: 'list', items });

describe('scripts', () => {
  test('print exactly, and take any argument', async () => {
    const script = 'print($a)\nprint($1 + 1)\nprint("")\nprint("@host done\\nsecond")\nprint(1e-7)';
    expect(await run(script, { nvargs: { a: '-é=😀 $HOME' }, args: ['2'] })).toEqual([
      '-é=😀 $HOME',
      '3',
      '',
      '@host done\nsecond',
      '1.0E-7',
    ]);
  });

  test('report statistics apart from their output', async () => {
    const stats = vi.fn();
    expect(await run('print(sum(rand(rows=9, cols=9)) > 0)', { stats })).toEqual(['TRUE']);
    expect(stats).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('Heavy hitter'));
  });

  test('see a sourced file as it is now, and no earlier arguments', async () => {
    for (const value of ['1', '2']) {
      const library = file('library.dml', `f = function() return (int n) { n = ${value} }`);
      expect(await run(`source("${library}") as l\nprint(l::f())`, { nvargs: { a: value } })).toEqual([value]);
    }
    expect(await run('a = ifdef($a, "none")\nprint(a)')).toEqual(['none']);
  });

  test('that are started together run in turn', async () => {
    const doubling = await engine.load(file('d.dml', 'f = function(int a) return (int b) { b = 2 * a }'), 'f');
    const results = await Promise.all([1, 2, 3].map((value) => doubling.call([{ kind: 'int', value }], ['int'])));
    expect(results.flat()).toEqual([2, 4, 6].map((value) => ({ kind: 'int', value })));
  });

  test.each([
    ['x = 1\ny = (2', "s.dml:3:1: missing ')' at '<EOF>'"],
    ['x = 1\nprint(z)', 's.dml:2:7: Undefined Variable (z) used in statement'],
    ['x = 1\nstop("no way")', 's.dml: no way'],
    [
      'X = rand(rows=2, cols=2)\ni = as.integer(sum(X > 2)) + 7\nwhile(FALSE){}\nprint(1)\nprint(sum(X[i,]))',
      's.dml:5: Invalid values for matrix indexing: [7:7,1:2] must be within matrix dimensions [2,2] (in rightIndex)',
    ],
  ])('fail with the line and the root cause: %j', async (script, message) => {
    await expect(run(script)).rejects.toEqual(new ScriptError(file(message)));
  });
});

describe('functions', () => {
  const one = matrix(1, 1, [1]);
  test.each<[string, DataType, Data[]]>([
    [
      'double',
      'double',
      [NaN, -0, Infinity, -Infinity, 5e-324, 0.1 + 0.2, 1e21, 3].map((value) => ({ kind: 'double', value })),
    ],
    ['int', 'int', [0, 1 - 2 ** 53].map((value) => ({ kind: 'int', value }))],
    ['boolean', 'boolean', [true, false].map((value) => ({ kind: 'boolean', value }))],
    ['string', 'string', awkwardStrings.map((value) => ({ kind: 'string', value }))],
    ['matrix[double]', 'matrix', [matrix(2, 2, [NaN, -0, Infinity, 1e-320]), matrix(0, 3, []), matrix(3, 0, [])]],
    ['frame[string]', 'frame', [frame(7, 2, awkwardStrings), frame(0, 1, []), frame(2, 0, [])]],
    ['list[unknown]', { listOf: 'matrix' }, [list(), list(one), list(one, matrix(0, 2, []), matrix(1, 2, [3, 4]))]],
    ['list[unknown]', { listOf: { listOf: 'matrix' } }, [list(list()), list(list(one), list(), list(one, one))]],
    ['list[unknown]', { listOf: 'frame' }, [list(frame(1, 2, ['', 'b']))]],
    ['list[unknown]', { listOf: 'string' }, [list({ kind: 'string', value: 'a' }, { kind: 'string', value: '' })]],
  ])('pass %s as %j both ways exactly', async (declared, type, values) => {
    const identity = `f = function(${declared} a) return (${declared} b) { b = a }`;
    for (const value of values) expect(await call(identity, [value], [type])).toEqual([value]);
  });

  test('see an empty cell as an empty string', async () => {
    const script = 'f = function(frame[string] F) return (boolean empty) { empty = as.scalar(F[1, 2]) == "" }';
    expect(await call(script, [frame(1, 2, ['a', ''])], ['boolean'])).toEqual([{ kind: 'boolean', value: true }]);
  });

  test('give several results, and lists as long as they like', async () => {
    const script = `f = function(int n) return (list[unknown] items, double half) {
      items = list()
      for (i in 1:n) { items = append(items, matrix(i, rows=1, cols=1)) }
      half = n / 2
    }`;
    expect(await call(script, [{ kind: 'int', value: 3 }], [{ listOf: 'matrix' }, 'double'])).toEqual([
      list(one, matrix(1, 1, [2]), matrix(1, 1, [3])),
      { kind: 'double', value: 1.5 },
    ]);
  });

  test("fail at a line of the user's script", async () => {
    const script = 'f = function(matrix[double] X) return (matrix[double] Y) {\n  Z = X + 1\n  Y = inv(Z)\n}';
    await expect(call(script, [matrix(2, 2, [0, 0, 0, 0])], ['matrix'])).rejects.toThrow(/"é"\.dml:3: .*singular/);
    await expect(call('g = function() { print(1) }', [], [])).rejects.toThrow('"é".dml: function f is undefined');
  });
});

describe('the JVM', () => {
  test('works in the current folder and leaves nothing but what the script writes', async () => {
    file('é work/in.csv', '1,2\n');
    fs.mkdirSync(file('é temp'));
    process.chdir(file('é work'));
    vi.stubEnv('TMPDIR', file('é temp'));
    await run('X = read("in.csv", format="csv") * 2\nwrite(X, "out.csv", format="csv")');
    await engine.close();
    expect(fs.readFileSync('out.csv', 'utf8')).toBe('2.0,4.0\n');
    expect(fs.readdirSync('.')).toEqual(['in.csv', 'out.csv', 'out.csv.mtd']);
    expect(fs.readdirSync(file('é temp'))).toEqual([]);
  });

  /** A Java whose process id is in the file `pid`. */
  function watchedJava() {
    const java = process.env.JAVA_HOME ? path.join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
    fs.chmodSync(file('java/bin/java', `#!/bin/sh\necho $$ > "${file('pid')}"\nexec "${java}" "$@"\n`), 0o755);
    vi.stubEnv('JAVA_HOME', file('java'));
    return () => Number(fs.readFileSync(file('pid'), 'utf8'));
  }
  const endless = 'print("started")\ni = 0\nwhile (i >= 0) { i = i + 1 }\nprint(i)';

  test.skipIf(process.platform === 'win32')('starts again after it has died', async () => {
    await engine.close();
    const pid = watchedJava();
    const dying = engine.run(file('s.dml', endless), { print: () => process.kill(pid(), 'SIGKILL') });
    await expect(dying).rejects.toThrow('ended with SIGKILL');
    expect(await run('print(1)')).toEqual(['1']);
  });

  test.skipIf(process.platform === 'win32')('ends and cleans up when its parent is killed in mid-script', async () => {
    await engine.close();
    const pid = watchedJava();
    fs.mkdirSync(file('orphan'));
    vi.stubEnv('TMPDIR', file('orphan'));
    const program = `import { systemdsEngine } from './dist/engines/systemds.js'; await systemdsEngine().run(process.argv[1]);`;
    const parent = spawn(process.execPath, ['--input-type=module', '-e', program, file('s.dml', endless)]);
    await once(parent.stdout, 'data');
    parent.kill('SIGKILL');
    await expect.poll(() => fs.readdirSync(file('orphan')), { timeout: 60_000 }).toEqual([]);
    await vi.waitFor(() => expect(() => process.kill(pid(), 0)).toThrow('ESRCH'), { timeout: 60_000 });
  });

  test("is found in the layout of Apache's release", async () => {
    await engine.close();
    const root = process.env.SYSTEMDS_ROOT!;
    for (const jar of fs.readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((n) => n.endsWith('.jar'))) {
      const name = path.basename(jar).replace('SystemDS.jar', 'systemds-3.4.0.jar');
      fs.symlinkSync(path.resolve(root, jar), file(`release/lib/${name}`));
    }
    vi.stubEnv('SYSTEMDS_ROOT', file('release'));
    expect(await run('print(1)')).toEqual(['1']);
  });

  test('says how to install what is missing', async () => {
    vi.stubEnv('PATH', file('nothing'));
    vi.stubEnv('JAVA_HOME', '');
    await expect(run('', {}, systemdsEngine())).rejects.toThrow('needs Java 17');
    vi.stubEnv('SYSTEMDS_ROOT', '');
    await expect(run('', {}, systemdsEngine())).rejects.toThrow('pip install systemds==3.4.0');
    vi.stubEnv('SYSTEMDS_ROOT', file('nothing'));
    await expect(run('', {}, systemdsEngine())).rejects.toThrow('holds no SystemDS jar');
  });
});

describe('a function that a loop calls with other sizes', () => {
  const script = (first: string, turn: string) => `f = function(matrix[double] ids) return (matrix[double] y) {
      ${first}
      width = ncol(ids)
      if (width < 0) stop("never")
      print(width)
      y = matrix(1, rows=nrow(ids), cols=width * 8)
    }
    ids = matrix("1 2 3 4 5", rows=1, cols=5)
    for (step in 1:2) {
      y = f(ids)
      ${turn}
    }`;
  const shrinks = 'ids = rowIndexMax(y[, 1:8]) - 1';

  test('keeps the first size on SystemDS as it is', async () => {
    expect(await run(script('', shrinks))).toEqual(['5', '5']);
  });

  test.each(['', 'if (sum(ids) < 0) stop("no")'])('gets a guard before %j, and a warning', async (first) => {
    const warn = vi.fn();
    expect(await run(script(first, shrinks), { warn })).toEqual(['5', '1']);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('`while (FALSE) { [y] = f(ids) }`')]]);
  });

  test('is left alone if it has a guard, or the loop keeps its argument', async () => {
    const warn = vi.fn();
    expect(await run(script('while (FALSE) { [y] = f(ids) }', shrinks), { warn })).toEqual(['5', '1']);
    expect(await run(script('', 'total = sum(y)'), { warn })).toEqual(['5', '5']);
    expect(warn).not.toHaveBeenCalled();
  });
});
