import { afterEach, expect, test, vi } from 'vitest';
import { InferenceSession, Tensor } from '../../src/api/index.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { model, node, tensor } from '../models/builder.ts';
import { runDml } from './run-dml.ts';

inEmptyFolders();
afterEach(() => vi.restoreAllMocks());

const twoNodes = model({
  inputs: { x: 'float32[N,2]' },
  outputs: { y: 'float32[N,3]' },
  initializers: { W: tensor('float32', [2, 3], (i) => i) },
  nodes: [node('MatMul', ['x', 'W'], 'h', {}, { name: 'dense' }), node('Softmax', 'h', 'y', {}, { name: 'scores' })],
});

test("a line's time includes that of its calls, and a recursion counts once", async () => {
  // Only printing takes time on this clock: a second a line.
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  let report = '';
  const script = ['down = function(int n) {', '  print(n)', '  if (n > 1) down(n - 1)', '}', 'down(3)', 'print("end")'];
  await runDml(script.join('\n'), { print: () => (now += 1000), stats: (text) => (report = text) });
  expect(report).toMatch(/^Total execution time: 4\.000 sec/);
  expect(report).toMatch(/print +4\.000 +4\n +2 +down +3\.000 +3\n/);
  expect(report).toMatch(/script\.dml:5 +3\.000 +down\(3\)/);
  expect(report).toMatch(/script\.dml:2 +3\.000 +print\(n\)/);
  expect(report).toMatch(/script\.dml:3 +2\.000 +if \(n > 1\)/);
  expect(report).toMatch(/script\.dml:6 +1\.000/);
});

test("a session's profile has each node, and starts anew once it is taken", async () => {
  const session = await InferenceSession.create(twoNodes, { profile: true });
  await session.run({ x: new Tensor('float32', [1, 2], [1, 2]) });
  const { milliseconds, nodes, lines } = session.takeProfile();
  expect(nodes.map((each) => each.node).sort()).toEqual(['MatMul "dense"', 'Softmax "scores"']);
  expect(nodes[1].milliseconds).toBeGreaterThan(0);
  expect(nodes[0].milliseconds + nodes[1].milliseconds).toBeLessThanOrEqual(milliseconds + 1e-9);
  expect(lines.length).toBeGreaterThan(1);
  expect(session.takeProfile()).toMatchObject({ milliseconds: 0, nodes: [] });
  await session.release();
});

test('a session that measures nothing says how to', async () => {
  const session = await InferenceSession.create(twoNodes);
  expect(() => session.takeProfile()).toThrow('{ profile: true }');
  await session.release();
});

test('--stats names the nodes of a model, and -explain its plan', async () => {
  write('m.onnx', twoNodes);
  write('rows.csv', 'a,b\n1,2\n');
  const { status, stderr } = await cli('run', 'm.onnx', '--input', 'rows.csv', '--stats', '-explain');
  expect(status).toBe(0);
  expect(stderr).toMatch(/Heaviest nodes:\n.*\n(.*\n)? +\d +MatMul "dense" +[\d.]+ +[\d.]+%/);
  expect(stderr).toMatch(/Plan of gen_\w+ in m\.dml:/);
});

test('-explain shows fusions, shared work and compression', async () => {
  const plan: string[] = [];
  const script = [
    'X = table(seq(1, 2000), sample(5, 2000, TRUE, 1))',
    'for (i in 1:2) {',
    '  g = t(X) %*% rowSums(X)',
    '  print(sum(1 / (1 + exp(-g))) + sum(t(X) %*% rowSums(X)))',
    '  C = cumsum(X)',
    '}',
  ];
  await runDml(script.join('\n'), { explain: (text) => plan.push(text) });
  expect(plan[0]).toMatch(/ 3 +g = t\(X\) %\*% %\d+ +# fused: no transposed copy/);
  expect(plan[0]).toMatch(/ 4 +%\d+ = 1 \/ \(1 \+ exp\(-g\)\) +# fused: 4 steps/);
  expect(plan[0].match(/rowSums/g)).toHaveLength(1);
  expect(plan.slice(1)).toEqual([
    'script.dml:1:5: compressed by one-hot encoding',
    'script.dml:5:7: decompressed for cumsum',
  ]);
});
