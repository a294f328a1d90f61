// The algebra of sizes simplifies as it goes. Whatever it writes must be what plain arithmetic gives.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as D from '../../src/render/dim.ts';
import { record, variable } from '../../src/render/script/recorder.ts';
import { model, node, tensor, type NodeSpec } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { int64 } from '../models/values.ts';

const withSizes = (check: (n: D.Dim, m: D.Dim) => void) =>
  record(() => check(D.size(variable('int')), D.size(variable('int'))));

test('two ways to one size are the same', () => {
  withSizes((n, m) => {
    expect(D.same(D.floorDiv(D.product([n, m, 12]), D.mul(m, 4)), D.mul(n, 3))).toBe(true);
    expect(D.same(D.ceilDiv(D.ceilDiv(n, 2), 2), D.ceilDiv(n, 4))).toBe(true);
    expect(D.same(D.broadcast(D.broadcast(n, m), n), D.broadcast(n, m))).toBe(true);
    expect(D.same(n, m)).toBe(false);
  });
});

test('bounds decide a comparison only where they can', () => {
  withSizes((n, m) => {
    expect([D.less(n, 0), D.less(n, D.add(n, 1)), D.equal(D.add(n, 1), 0)]).toEqual([0, 1, 0]);
    expect([D.less(n, m), D.less(0, n), D.equal(n, 1)].some(D.isKnown)).toBe(false);
  });
});

const OPERATIONS: Record<string, (a: number, b: number) => number> = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mul: (a, b) => a * b,
  Min: Math.min,
  Max: Math.max,
  Div: (a, b) => Math.trunc(a / b),
  Mod: (a, b) => a - Math.floor(a / b) * b,
};

test('arithmetic on shapes gives what it gives on their numbers', async () => {
  const step = fc.tuple(
    fc.constantFrom(...Object.keys(OPERATIONS)),
    fc.nat(),
    fc.nat(),
    fc.constantFrom(-3, -1, 2, 3, 4),
  );
  const sizes = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 2, maxLength: 2 });
  const property = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 7 }), sizes, async (steps, dims) => {
    const values = [...dims];
    const nodes: NodeSpec[] = dims.map((_, axis) => node('Shape', 'x', `v${axis}`, { start: axis, end: axis + 1 }));
    for (const [operator, a, b, constant] of steps) {
      const [left, right, name] = [a % values.length, b % values.length, `v${values.length}`];
      const byConstant = ['Div', 'Mod'].includes(operator) || b % 3 === 0 || Math.abs(values[right]) > 99;
      nodes.push(node('Constant', [], `${name}c`, { value: int64([constant]) }));
      nodes.push(node(operator, [`v${left}`, byConstant ? `${name}c` : `v${right}`], name));
      values.push(OPERATIONS[operator](values[left], byConstant ? constant : values[right]));
    }
    nodes.push(
      node(
        'Concat',
        values.map((_, i) => `v${i}`),
        'y',
        { axis: 0 },
      ),
    );
    const bytes = model({ inputs: { x: 'float32[N,M]' }, outputs: ['y'], nodes });
    expect((await runModel(bytes, { x: tensor('float32', dims, () => 0) })).y).toEqual(int64(values));
  });
  await fc.assert(property, { seed: 5, numRuns: 80 });
});
