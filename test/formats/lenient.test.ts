import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { readDml, writeDml } from '../../src/formats/dml-io.ts';
import { parseLooseObject } from '../../src/formats/loose-json.ts';
import { scratchFolder } from '../scratch.ts';
import { testLenientFiles } from './lenient.ts';

testLenientFiles(bundledEngine());

const file = scratchFolder();

test('words and numbers without quotes', () => {
  expect(parseLooseObject('{a: [equi-width, N/A, my column, 010, -0x1F, .5, 1e3, null, False], __proto__: 1}')).toEqual(
    {
      a: ['equi-width', 'N/A', 'my column', 8, -31, 0.5, 1000, null, false],
      ['__proto__']: 1,
    },
  );
});

test.each([
  ['{a: 1\nb: 2}', 'line 2 needs "," or "}" at b: 2}'],
  ['{a: [1,,2]}', 'needs a value at ,2]}'],
  ['{a: "x}', 'needs a closing quote'],
  ['{a: 1', 'at its end'],
  [`{a: ${'['.repeat(1e5)}`, 'less nesting'],
  ['[1]', 'one JSON object'],
])('bad JSON is refused (%#)', (text, message) => {
  expect(() => parseLooseObject(text)).toThrow(message);
});

test('gzip that is cut short or altered is refused', () => {
  const packed = gzipSync('1,2\n'.repeat(1000), { level: 0 });
  const altered = Buffer.from(packed.toString('latin1').replace('1,2', '7,2'), 'latin1');
  for (const bytes of [packed.subarray(0, -20), altered]) {
    expect(() => readDml(file('bad.csv.gz', bytes))).toThrow('bad.csv.gz: its compressed data is damaged');
  }
});

test('hashes keep all 64 bits in a binary frame', () => {
  const table = readDml(file('h.csv', 'fedcba9876543211,80000000\n'), { data_type: 'frame', schema: 'HASH64,HASH32' });
  writeDml(file('h'), table, { format: 'binary' });
  writeDml(file('again.csv'), readDml(file('h')), { format: 'csv' });
  expect(fs.readFileSync(file('again.csv'), 'utf8')).toBe('fedcba9876543211,80000000\n');
  expect(() => readDml(file('h.csv', 'xyz\n'), { data_type: 'frame', schema: 'HASH64' })).toThrow('is not a hash');
});
