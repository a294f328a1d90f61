import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { SystemDSContext } from '../../src/api/index.ts';
import { testLazyFrames } from '../api/lazy-frames.ts';
import { testLazyValues } from '../api/lazy.ts';

testLazyValues('systemds');
testLazyFrames('systemds');

test("a script in SystemDS's jar can be sourced", async () => {
  const sds = new SystemDSContext();
  const relu = sds.source('nn/layers/relu.dml');
  expect(await relu.forward(sds.fromArray([-1, 2])).compute()).toEqual([[0], [2]]);
});

test('the generated declarations compile, and refuse wrong calls', () => {
  const flags = '--ignoreConfig --noEmit --strict --module nodenext --types node';
  expect(spawnSync(`npx tsc ${flags} test/systemds/typed-use.ts`, { shell: true, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
