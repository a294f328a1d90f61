import { expect, test } from 'vitest';
import { fromSystemdsSpelling } from '../../src/cli/systemds-flags.ts';

test.each([
  ['-f a.dml -exec singlenode -stats 20 -nvargs k=3', '-f a.dml --stats --nvargs k=3'],
  ['-explain a.dml -config conf.xml -args 1 -2 -debug', 'a.dml --args 1 -2 --debug'],
  ['a.dml -nvargs k=3 -explain recompile_hops -lineage reuse_full policy_lru', 'a.dml --nvargs k=3'],
])('%s', (theirs, ours) => {
  expect(fromSystemdsSpelling(theirs.split(' ')).join(' ')).toBe(ours);
});

test('a GPU is refused', () => {
  expect(() => fromSystemdsSpelling(['a.dml', '-gpu'])).toThrow('only Apache SystemDS itself');
});
