import { expect, test } from 'vitest';
import { cli } from './command-line.ts';
import { fromSystemdsSpelling } from '../../src/cli/systemds-flags.ts';

test.each([
  ['-f a.dml -exec singlenode -stats 20 -nvargs k=3', '-f a.dml --stats --nvargs k=3'],
  ['-explain a.dml -config conf.xml -args 1 -2 -debug', '--explain a.dml --args 1 -2 --debug'],
  ['a.dml -nvargs k=3 -explain recompile_hops -lineage reuse_full policy_lru', 'a.dml --nvargs k=3 --explain'],
  ['-f a.dml -exec SINGLENODE -explain HOPS -config c.conf -ooc -lineage REUSE', '-f a.dml --explain'],
  ['-config c.conf a.dml -seed -3 -ngrams 2,3 10 true -oocStats 5 -oocLogEvents logs -fedStats', 'a.dml'],
  ['-oocLogEvents a.dml -checkPrivacy -federatedCompilation 3=FOUT -noFedRuntimeConversion -mem', 'a.dml'],
  ['-stats 5 7.dml -sparseIntermediate -help', '--stats 7.dml --help'],
])('%s', (theirs, ours) => {
  expect(fromSystemdsSpelling(theirs.split(' ')).join(' ')).toBe(ours);
});

test.each([
  ['a.dml -gpu', 'only Apache SystemDS itself'],
  ['-python 25333', 'only Apache SystemDS itself'],
  ['a.dml -exec local', '-exec needs singlenode, hybrid or spark'],
  ['a.dml -config -stats', '-config needs a file'],
])('%s is refused', (theirs, message) => {
  expect(() => fromSystemdsSpelling(theirs.split(' '))).toThrow(message);
});

test.each(['-help', 'run -help'])('%s', async (line) => {
  expect(await cli(...line.split(' '))).toMatchObject({ status: 0, stdout: expect.stringContaining('Usage:') });
});

test('-s runs a text', async () => {
  expect(await cli('run', '-s', 'print($a + 1)', '-nvargs', 'a=2')).toMatchObject({ status: 0, stdout: '3\n' });
  expect((await cli('run', '-s', 'print(b)')).stderr).toMatch(/^error: script\.dml:1:7: /);
});
