import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';
import { times } from '../models/values.ts';
import { command } from './command.ts';

inEmptyFolders();

const run = (script: string, heapMegabytes = 48) => {
  write('greedy.dml', script);
  return command(['run', 'greedy.dml'], { heapMegabytes });
};

const forever = (start: string, step: string, use: string) =>
  `${start}\nfor (i in 1:1000000000) ${step}\nprint(${use})`;
const kept = (start: string, item: string) => forever(`${start}; L = list()`, `L = append(L, ${item})`, 'length(L)');
const WORDS = 'F = as.frame(seq(1, 400000) + 0.5)';

// Each fills the heap on its second line.
const GREEDY = {
  'a list of numbers': kept('n = 1', 'i'),
  'a list of matrices': kept('n = 1', 'matrix(i, rows=2, cols=2)'),
  'a list of frames': kept('X = rand(rows=1000, cols=10)', 'as.frame(X + i)'),
  'a list of texts': kept('X = rand(rows=9, cols=9); s = toString(X)', 'toString(X + i, sep=s)'),
  'lists within lists': forever('L = list()', 'L = list(L, i)', 'length(L)'),
  'a growing string': forever('s = ""', 's = s + i', 's'),
  'a doubling string': forever('s = "ab"', 's = s + s', 's'),
  'appended lines': forever('s = "ab"', 's = append(s, s)', 's'),
  'strings in a frame': forever(
    'F = frame("", rows=500000, cols=1); s = toString(rand(rows=9, cols=9))',
    'F[i, 1] = toString(i) + s + i',
    'nrow(F)',
  ),
  'strings in a recursion': 'f = function(string s) return (string t) {\n t = f(s + s) }\nprint(f("ab"))',
  'a wide format': 'n = 1\nprint("%400000000d", n)',
  rbind: forever('F = as.frame("a")', 'F = rbind(F, F)', 'nrow(F)'),
  cbind: forever('F = as.frame("a")', 'F = cbind(F, F)', 'ncol(F)'),
  'as.frame': 'X = rand(rows=1000000, cols=10)\nF = as.frame(X)\nprint(nrow(F))',
  frame: 'n = 50000000\nF = frame("a", rows=n, cols=1)\nprint(nrow(F))',
  tensor: 'n = 5000\nT = tensor(1.5, dims=[n, n])\nprint(sum(T))',
  map: `${WORDS}\nG = map(F, "x -> x.repeat(100).toUpperCase()")\nprint(nrow(G))`,
  'map of pairs': 'F = as.frame(seq(1, 20000))\nG = map(F, "(x, y) -> x + y")\nprint(nrow(G))',
  transformencode: `${WORDS}\n[X, M] = transformencode(target=F, spec="{ids:true, recode:[1]}")\nprint(sum(X) + nrow(M))`,
  tokenize: `${WORDS}\nG = tokenize(target=F, max_tokens=99, spec="{algo:ngram, algo_params:{ngram_type:token}, out:position, id_cols:[1], tokenize_col:1}")\nprint(nrow(G))`,
  toString: 'X = rand(rows=100000, cols=10)\nprint(toString(X, rows=-1, sep=toString(X, rows=2)))',
  'writing a long row': 'X = rand(rows=1, cols=3000000)\nwrite(X, "x.csv", format="csv")',
  unique: 'X = rand(rows=3000000, cols=1)\nprint(sum(unique(X)))',
  sample: 'n = 5000000\nprint(sum(sample(1000 * n, n)))',
};

function expectFullHeap({ status, stderr }: ReturnType<typeof run>) {
  expect(stderr).toMatch(/^error: greedy\.dml:2:\d+: .*out of memory.*NODE_OPTIONS=--max-old-space-size=\d+\n/);
  expect(status).toBe(1);
}

test.each(Object.entries(GREEDY))('a heap that is filled by %s is an error at that line', (_, script) => {
  expectFullHeap(run(script));
});

test.each([
  ['many rows', () => Array.from({ length: 600_000 }, (_, i) => `a${i},b${i},c${i},d${i}\n`).join('')],
  ['many columns', () => 'a,'.repeat(500_000)],
  ['one long cell', () => 'a'.repeat(60_000_000)],
])('so is a frame that is read from a file of %s', (_, text) => {
  write('big.csv', text());
  expectFullHeap(run('n = 1\nF = read("big.csv", data_type="frame")\nprint(nrow(F))'));
});

// The smaller heaps fill while the script is parsed, and the larger ones while it is compiled.
test.each([
  ['statements', `x = 1\n${times(100_000, (i) => `x = x * 0.5 + ${i}`).join('\n')}`],
  ['branches', `x = 1\n${times(20_000, (i) => `if (x > ${i}) { x = x - 1 } else { x = x + 2 }`).join('\n')}`],
])('a script of too many %s for the heap is an error too', (_, script) => {
  for (const heapMegabytes of [48, 64, 80, 96]) {
    const { stderr, signal } = run(script, heapMegabytes);
    expect({ heapMegabytes, signal }).toEqual({ heapMegabytes, signal: null });
    expect(stderr).toMatch(/^error: .*out of memory.*--max-old-space-size=\d+\n/);
  }
});

test.skipIf(process.platform === 'win32').each([
  ['is slow', '(sleep 2; tail -n 1)', 'line 400000\n'],
  ['leaves early', 'head -n 1', 'line 1\n'],
])('lines do not pile up when their reader %s', (_, reader, expected) => {
  write('chatty.dml', 'for (i in 1:400000) print("line " + i)');
  const node = [process.execPath, '--max-old-space-size=32', packageFile('bin/onnx2sysds.js'), 'run', 'chatty.dml'];
  const piped = spawnSync('sh', ['-c', `"$@" | ${reader}`, 'sh', ...node], { encoding: 'utf8' });
  expect(piped).toMatchObject({ stdout: expected, stderr: '' });
});

test('garbage does not count, however much there is', () => {
  const script = `X = rand(rows=100000, cols=10)
    n = 0
    for (i in 1:20) n = n + nrow(as.frame(X + i))
    print(n)`;
  expect(run(script)).toMatchObject({ status: 0, stdout: '2000000\n', stderr: '' });
});

test('the size that the error suggests is enough', () => {
  const { stderr } = run(GREEDY['as.frame']);
  expect(run(GREEDY['as.frame'], Number(/size=(\d+)/.exec(stderr)![1])).stdout).toBe('1000000\n');
});
