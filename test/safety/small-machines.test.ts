import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';

inEmptyFolders();

/** In the line, `node` is this Node, `o2s` the built command and `$EXAMPLES` its folder of examples. */
function shell(line: string) {
  const env = {
    ...process.env,
    NODE: process.execPath,
    BIN: packageFile('bin/onnx2sysds.js'),
    EXAMPLES: packageFile('examples'),
  };
  const functions = 'node() { "$NODE" "$@"; }; o2s() { node "$BIN" "$@"; }';
  return spawnSync('bash', ['-c', `${functions}; ${line}`], { encoding: 'utf8', env });
}

const DIGITS = 'run "$EXAMPLES/digits.onnx" --input "$EXAMPLES/digits.csv"';
// Large enough for workers. Chi-squared with 2 degrees of freedom is 1 - exp(-x / 2), and comes from a second memory.
const PRODUCT = 'X = matrix(1, rows=900, cols=900); print(sum(X %*% X)); print(round(1e6 * pchisq(target=2, df=2)))';

describe.runIf(process.platform === 'linux')('with a limited address space', () => {
  test.each([40, 10, 2])('of %i GB, models and scripts run', (gigabytes) => {
    const limit = `ulimit -v ${gigabytes * 1e6}`;
    expect(shell(`${limit}; o2s ${DIGITS}`)).toMatchObject({ status: 0, stdout: shell(`o2s ${DIGITS}`).stdout });
    write('product.dml', PRODUCT);
    expect(shell(`${limit}; o2s run product.dml`)).toMatchObject({ status: 0, stdout: '7.29E8\n632121.0\n' });
  });

  test('the exit status and a substituted process get through', () => {
    write('stop.dml', 'stop("sum " + sum(read($X, format="csv")))');
    const { status, stderr } = shell('ulimit -v 4000000; o2s run stop.dml --nvargs X=<(echo 1,2)');
    expect(stderr).toContain('sum 3.0');
    expect(status).toBe(1);
  });

  test('a program that uses the library is told the flag, which is enough', () => {
    write('product.dml', PRODUCT);
    const library = JSON.stringify(packageFile('dist/api/index.js'));
    write('use.mjs', `await (await import(${library})).runScript('product.dml');`);
    const [flag] = /NODE_OPTIONS=\S+/.exec(shell('ulimit -v 10000000; node use.mjs').stderr)!;
    expect(shell(`ulimit -v 10000000; ${flag} node use.mjs`).stdout).toBe('7.29E8\n632121.0\n');
  });
});

describe.runIf(process.platform === 'linux')('standard output', () => {
  test.each(['run endless.dml', DIGITS, 'inspect "$EXAMPLES/digits.onnx" --json', '--help'])(
    'of %s on a full disk',
    (args) => {
      write('endless.dml', 'while (TRUE) print("more")');
      const note = args === DIGITS ? 'note: this is a preview; --output - writes all the results as CSV\n' : '';
      expect(shell(`o2s ${args} > /dev/full`)).toMatchObject({
        status: 2,
        stderr: `${note}error: cannot write to standard output: the disk is full\n`,
      });
    },
  );

  test('that has room for only a part of the last line', () => {
    write('long.dml', 'print(toString(rand(rows=100, cols=100)))');
    const { status, stderr } = shell('ulimit -f 1; o2s run long.dml > out.txt');
    expect(stderr).toMatch(/^error: cannot write to standard output: the file is larger[^\n]*\n$/);
    expect(status).toBe(2);
  });

  test('whose reader has had enough', () => {
    write('many.dml', 'for (i in 1:200000) print(i)');
    expect(shell('set -o pipefail; o2s run many.dml | head -1')).toMatchObject({
      status: 0,
      stdout: '1\n',
      stderr: '',
    });
  });
});
