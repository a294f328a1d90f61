import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { scratchFolder } from '../scratch.ts';
import { AS_SYSTEMDS, BEYOND_SYSTEMDS, cellsRead, readings } from './ragged.ts';

const file = scratchFolder();

test.each(readings([...AS_SYSTEMDS, ...BEYOND_SYSTEMDS]))('$text $options as a $type: $expected', async (reading) => {
  const cells = cellsRead(bundledEngine(), file, reading);
  if (reading.expected instanceof RegExp) await expect(cells).rejects.toThrow(reading.expected);
  else expect(await cells).toBe(reading.expected);
});
