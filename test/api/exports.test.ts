import { expect, test } from 'vitest';
import * as library from '../../src/api/index.ts';
import { scriptFile } from '../runtime/run-dml.ts';

test('the library exports these names and no others, since each is kept for good', () => {
  expect(Object.keys(library).sort()).toEqual([
    'InferenceSession',
    'InputError',
    'ScriptError',
    'SystemDSContext',
    'Tensor',
    'convert',
    'exportOnnx',
    'runScript',
    'verify',
  ]);
});

test.each([
  ['engine', 'bundled, systemds or spark'],
  ['algorithms', 'bundled or apache'],
  ['compress', 'auto, always or never'],
  ['precision', 'double or single'],
])('a misspelt %s is refused', async (option, choices) => {
  const running = library.runScript(scriptFile('x = 1'), { [option]: 'Apache' });
  await expect(running).rejects.toThrow(`${option} "Apache" is unknown; use ${choices}`);
});
