import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { writeNpy } from '../../src/formats/npy.ts';
import { readNpz, writeNpz } from '../../src/formats/npz.ts';
import { model, node, tensor } from '../models/builder.ts';
import { cli, dense, difference, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

const a = tensor('float32', [2, 2], [5, 7, 9, Infinity]);
const b = tensor('float32', [2, 2], [1, 2, 3.5, 4]);

function files() {
  write('m.onnx', difference);
  writeNpz('in.npz', new Map(Object.entries({ b, a })));
  writeNpy('a.npy', a);
  writeNpy('b=1.npy', b);
}

test('an .npz goes in and out by name', async () => {
  files();
  expect(await cli('run', 'm.onnx', '--input', 'in.npz', '--output', 'out.npz')).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  expect(readNpz('out.npz')).toEqual(new Map([['c', tensor('float32', [2, 2], [4, 5, 5.5, Infinity])]]));
});

test('.npy files go in, and JSON comes out', async () => {
  files();
  await cli('run', 'm.onnx', '--input', 'a=a.npy', '--input', 'b=b=1.npy', '--output', 'out.json');
  const c = { type: 'float32', dims: [2, 2], data: [4, 5, 5.5, 'Infinity'] };
  expect(JSON.parse(fs.readFileSync('out.json', 'utf8'))).toEqual({ c });
});

test('without --output it shows a table', async () => {
  files();
  const { stdout } = await cli('run', 'm.onnx', '--input', 'a=a.npy', 'b=b=1.npy');
  expect(stdout).toBe('c: float32[2, 2]\n       4         5\n  5.5000  Infinity\n');
});

test('a long output is cut short, and the temporary script and weights go', async () => {
  write('m.onnx', dense());
  writeNpy(
    'x.npy',
    tensor('float32', [20, 2], () => 1),
  );
  fs.mkdirSync('tmp');
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, fs.realpathSync('tmp'));
  const { stdout } = await cli('run', 'm.onnx', '--input', 'x.npy').finally(() => vi.unstubAllEnvs());
  expect(stdout).toContain('  2  4  2  4  2  4  2  4  2  4  ...\n  (part of 20 x 3000 values');
  expect(fs.readdirSync('tmp')).toEqual([]);
});

test('a type that NumPy lacks comes from a wider one', async () => {
  write(
    'm.onnx',
    model({ inputs: { x: 'bfloat16[2]' }, outputs: { y: 'bfloat16[2]' }, nodes: [node('Neg', 'x', 'y')] }),
  );
  writeNpy('x.npy', tensor('float32', [2], [1.5, 257]));
  await cli('run', 'm.onnx', '--input', 'x.npy', '--output', 'out.npz');
  expect(readNpz('out.npz').get('y')).toEqual(tensor('float32', [2], [-1.5, -256]));
});

test.each([
  [['--input', 'a=a.npy'], 'input "b" is missing; give it as float32[N, 2]'],
  [['--input', 'z=a.npy'], '"a", "b"'],
  [['--input', 'in.npz', 'a=a.npy'], 'given twice'],
  [['--input', 'in.npz', '--output', 'out.txt'], '.npz or .json'],
  [['--input', 'in.npz', '--nvargs', 'k=1'], '--nvargs is for a script'],
  [['--input', 'in.npz', '--engine', 'steam'], 'bundled, systemds'],
])('%j is refused', async (args, cause) => {
  files();
  expect(await cli('run', 'm.onnx', ...args)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

test("a script gets its arguments, in our spelling and in SystemDS's", async () => {
  write('named.dml', 'print($greeting + " " + ($n + 1))');
  write('listed.dml', 'print($1 * $2)');
  expect(await cli('run', 'named.dml', '--nvargs', 'greeting=a=b', 'n=2')).toEqual({
    status: 0,
    stdout: 'a=b 3\n',
    stderr: '',
  });
  const { status, stdout, stderr } = await cli('run', '-f', 'listed.dml', '-stats', '5', '-args', '-1.5', '4');
  expect({ status, stdout }).toEqual({ status: 0, stdout: '-6.0\n' });
  expect(stderr).not.toBe('');
});

test('an error in a script is status 1, and a missing script status 2', async () => {
  write('s.dml', 'print("before")\nif (TRUE) stop("no good")');
  expect(await cli('run', 's.dml')).toEqual({
    status: 1,
    stdout: 'before\n',
    stderr: expect.stringContaining('no good'),
  });
  expect(await cli('run', 'absent.dml')).toMatchObject({ status: 2, stderr: expect.stringContaining('absent.dml') });
});

test('a model in another format is named for what it is, and not read as a script', async () => {
  write('m.ort', Buffer.from('\x14\0\0\0ORTM\0\0\0\0'));
  expect(await cli('run', 'm.ort')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("onnxruntime's own format"),
  });
});

test('a declared size of 0 that does not fit suggests --shape, which frees it', async () => {
  files();
  write('m.onnx', model({ inputs: { x: 'float32[0,2]' }, outputs: ['y'], nodes: [node('Neg', 'x', 'y')] }));
  expect((await cli('run', 'm.onnx', '--input', 'a.npy')).stderr).toContain('--shape x=N,2');
  expect((await cli('run', 'm.onnx', '--input', 'a.npy', '--shape', 'x=N,2')).status).toBe(0);
});
