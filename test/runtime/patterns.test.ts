import { expect, test } from 'vitest';
import { runDml } from './run-dml.ts';

test('a negated transpose in a product is never built, and a zero keeps its sign', async () => {
  let report = '';
  const script = `
    X = matrix("1 2 3 -1", rows=2, cols=2)
    r = -t(X) %*% matrix("1 2", rows=2, cols=1)
    print(as.scalar(r[1, 1]) + " " + 1 / as.scalar(r[2, 1]))`;
  expect(await runDml(script, { stats: (text) => (report = text) })).toEqual(['-7.0 Infinity']);
  expect(report).toContain('t() %*%');
});
