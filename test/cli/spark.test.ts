// What the command does around Spark, with a stand-in for it. test/systemds/spark.test.ts has the real one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { runScript } from '../../src/api/run-script.ts';
import { packageFile } from '../../src/package-files.ts';
import { cli, difference, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

function writeProgram(file: string, text: string) {
  write(file, text);
  fs.chmodSync(file, 0o755);
}

const calls = () =>
  fs
    .readFileSync('calls.jsonl', 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The values that follow each `option` among spark-submit's arguments. */
const valuesOf = (option: string): string[] => calls()[0].args.filter((_, i, args) => args[i - 1] === option);

const script = (...args: string[]) => cli('run', 's.dml', '--engine', 'spark', ...args);
const JOB = ['run', 'm.onnx', '--engine', 'spark', '--input', 'rows', '--output', 'scores'];
const results = () => fs.readdirSync('.').filter((name) => name.startsWith('scores'));

describe.skipIf(process.platform === 'win32')('the spark engine', () => {
  beforeEach(() => {
    writeProgram('spark/bin/spark-submit', '#!/bin/sh\nexec "$NODE" "$STAND_IN_FILE" "$@"\n');
    write('systemds/SystemDS.jar', '');
    write('systemds/lib/fastdoubleparser-1.jar', '');
    write('s.dml', 'print(1)');
    write('m.onnx', difference);
    write('rows/part-0', 'a_0,a_1,b_0,b_1\n1,2,3,4\n');
    write('rows/part-1', '5,6,7,8\n');
    fs.mkdirSync('temp');
    vi.stubEnv('NODE', process.execPath);
    vi.stubEnv('STAND_IN_FILE', packageFile('test/cli/spark-submit.js'));
    vi.stubEnv('SPARK_HOME', 'spark');
    vi.stubEnv('SPARK_LOCAL_IP', undefined);
    vi.stubEnv('SYSTEMDS_ROOT', 'systemds');
    vi.stubEnv('TMPDIR', path.resolve('temp'));
  });
  afterEach(() => vi.unstubAllEnvs());

  test('is local and on the loopback address by default', async () => {
    expect(await script()).toEqual({ status: 0, stdout: '', stderr: '' });
    expect(valuesOf('--master')).toEqual(['local[*]']);
    expect(valuesOf('--conf')).toContain('spark.driver.bindAddress=127.0.0.1');
    expect(calls()[0].address).toBe('127.0.0.1');
  });

  test('passes --master, --conf and arguments as they are, through no shell', async () => {
    const text = `a b "c" 'd' $HOME $(touch touched) \`touch touched\`; * = \\`;
    const conf = [`spark.app.name=${text}`, 'spark.jars=mine.jar', 'sysds.codegen.enabled=true'];
    await script('--master', 'yarn', ...conf.flatMap((entry) => ['--conf', entry]), '--nvargs', `x=${text}`);
    expect(valuesOf('--master')).toEqual(['yarn']);
    expect(valuesOf('--conf')).toContain(conf[0]);
    expect(valuesOf('--conf')).toContainEqual(expect.stringMatching(/^spark\.jars=.*parser-1\.jar,mine\.jar$/));
    expect(valuesOf('--conf').join()).not.toMatch(/127\.0\.0\.1|codegen/);
    expect(valuesOf('sysds.codegen.enabled')).toEqual(['true']);
    expect(calls()[1].operands.slice(-2)).toEqual(['$x', text]);
    expect(fs.existsSync('touched')).toBe(false);
  });

  test('takes the same options from the library', async () => {
    await runScript('s.dml', { engine: 'spark', master: 'local[3]', conf: { 'spark.a': 'b' }, exec: 'hybrid' });
    expect(calls()[0].args).toEqual(expect.arrayContaining(['local[3]', 'spark.a=b', 'HYBRID']));
  });

  test('is found in the pyspark package', async () => {
    vi.stubEnv('SPARK_HOME', '');
    writeProgram('bin/python3', '#!/bin/sh\n[ "$3" = pyspark ] && echo "$PWD/spark"\n');
    vi.stubEnv('PATH', path.resolve('bin'));
    expect(await script()).toMatchObject({ status: 0, stderr: '' });
    expect(calls()[1].verb).toBe('run');
  });

  test.each([
    ['', /Spark was not found.*pip install pyspark/],
    ['rows', /SPARK_HOME is rows, which holds no bin\/spark-submit/],
  ])('says how to install Spark when SPARK_HOME is %j', async (home, cause) => {
    vi.stubEnv('SPARK_HOME', home);
    vi.stubEnv('PATH', path.resolve('nothing'));
    expect(await script()).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
    expect(fs.readdirSync('temp')).toEqual([]);
  });

  test.each([
    [['s.dml', '--master', 'local'], '"master" is for Spark'],
    [['s.dml', '--engine', 'spark', '--conf', 'memory=1g'], 'conf "memory" is unknown'],
    [['s.dml', '--engine', 'spark', '--conf', 'spark.a'], 'name=value'],
    [['m.onnx', '--engine', 'spark', '--input', 'rows'], 'name that with --output'],
    [['m.onnx', '--engine', 'spark', '--input', 'rows', '-o', 'out.npz'], 'name that with --output'],
    [['m.onnx', '--engine', 'spark', '--input', 'rows', 'rows', '-o', 'out'], 'give one --input'],
  ])('refuses %j before it starts', async (args, cause) => {
    expect(await cli('run', ...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
    expect(fs.existsSync('calls.jsonl')).toBe(false);
  });

  test.each([
    ['a path', (name: string) => name],
    ['a URI', (name: string) => decodeURI(pathToFileURL(name).href)],
  ])('hands a folder of parts to Spark by %s, and replaces an earlier result', async (_, place) => {
    write('scores/part-00007', 'old');
    write('scores.mtd', '{}');
    const args = ['--input', `${place('rows')}/`, '--output', place('scores')];
    expect(await cli('run', 'm.onnx', '--engine', 'spark', ...args)).toMatchObject({ status: 0, stderr: '' });
    const { operands } = calls().find(({ verb }) => verb === 'run');
    expect(operands[operands.indexOf('$input') + 1]).toBe(`file:${path.resolve('rows')}`);
    expect([results(), fs.readdirSync('scores')]).toEqual([['scores', 'scores.mtd'], ['part-00000']]);
    expect(fs.readdirSync('temp')).toEqual([]);
  });

  test('converts a job up to --outputs, and needs no columns for the inputs beyond them', async () => {
    write('rows/part-0', 'a_0,a_1\n1,2\n');
    write('rows/part-1', '5,6\n');
    expect((await cli(...JOB)).stderr).toContain('b_0');
    expect(await cli(...JOB, '--outputs', 'a')).toMatchObject({ status: 0, stderr: '' });
  });

  test('gives several inputs the columns in turn where there is no header, and says so', async () => {
    fs.rmSync('rows/part-0');
    expect(await cli(...JOB)).toMatchObject({ status: 0, stderr: expect.stringContaining('go to "a", "b" in turn') });
    expect(
      calls()
        .find(({ verb }) => verb === 'run')
        .operands.join(' '),
    ).toContain('$header FALSE');
  });

  test.each([
    ['a missing input', ['--input', 'file:///no/such/rows', '-o', 'scores'], 'no such file or folder'],
    ['an output inside the input', ['--input', 'rows', '-o', 'rows/scores'], 'apart from the input'],
    ['an output that is no result', ['--input', 'rows', '-o', 'systemds'], 'is no result of SystemDS'],
    ['a row that is too long', ['--input', 'ragged.csv', '-o', 'scores'], 'ragged.csv: line 2'],
    ['a binary output of what Spark reads', ['--input', 'headed', '-o', 'scores.bin'], 'writes CSV or .parquet'],
  ])('runs nothing for %s', async (_, args, cause) => {
    write('ragged.csv', '1,2,3,4\n1,2,3,4,5\n1,2,3,4\n');
    for (const part of [0, 1]) write(`headed/part-${part}`, `a_0,a_1,b_0,b_1\n${'1,2,3,4\n'.repeat(part)}`);
    const outcome = await cli('run', 'm.onnx', '--engine', 'spark', ...args);
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
    expect(calls().map(({ verb }) => verb)).not.toContain('run');
  });

  test.each([
    ['fail', 'rows: NumberFormatException: For input string: "abc"'],
    ['die', 'the last words'],
  ])('gives status 1 and the cause where a job does %s, and keeps the earlier result', async (how, cause) => {
    vi.stubEnv('STAND_IN', how);
    write('scores/part-00000', 'old');
    write('scores.mtd', '{}');
    const { status, stderr } = await cli(...JOB);
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(cause) });
    expect(stderr.length).toBeLessThan(300);
    expect([results(), fs.readFileSync('scores/part-00000', 'utf8')]).toEqual([['scores', 'scores.mtd'], 'old']);
    expect(fs.readdirSync('temp')).toEqual([]);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const)('ends on %s, and leaves no process and no file', async (signal, status) => {
    vi.stubEnv('STAND_IN', 'hang');
    const command = spawn(process.execPath, [packageFile('bin/onnx2sysds.js'), ...JOB]);
    const exit = once(command, 'exit');
    await Promise.race([once(command.stdout, 'data'), exit]);
    expect([results().length, fs.readdirSync('temp').length]).toEqual([2, 2]);
    command.kill(signal);
    expect(await exit).toEqual([status, null]);
    expect(() => process.kill(calls()[0].pid, 0)).toThrow('ESRCH');
    expect([results(), fs.readdirSync('temp')]).toEqual([[], []]);
  });
});
