import { expect, test } from 'vitest';
import { LARGE_GRAPHS } from '../../bench/large-graphs.ts';
import { readNpz, writeNpz } from '../../src/formats/npz.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';
import { tensor } from '../models/builder.ts';
import { command } from './command.ts';

const NODES = 100_000;

inEmptyFolders();

// The deepest and the widest. test/operators has every shape at a size that suits each engine.
test.each(['chain', 'fan into Concat', 'chain of constants'])(
  '%s, of 100,000 nodes, converts and runs in 1 GB',
  (name) => {
    const { model, total } = LARGE_GRAPHS[name];
    write('m.onnx', model(NODES));
    writeNpz('in.npz', new Map([['x', tensor('float64', [1, 1], [1])]]));
    const run = command(['run', 'm.onnx', '--input', 'in.npz', '--output', 'out.npz'], { heapMegabytes: 1024 });
    expect(run).toMatchObject({ status: 0, stderr: '' });
    const [{ data }] = readNpz('out.npz').values();
    expect((data as Float64Array).reduce((a, b) => a + b)).toBe(total(NODES));
  },
);
