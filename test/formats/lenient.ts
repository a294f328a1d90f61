import { deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { Engine } from '../../src/engines/engine.ts';
import { printedBy } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';

const MATRIX = '"data_type": "matrix", "format": "csv", "rows": 2, "cols": 2';

/** Files that SystemDS reads though it never writes them so. Every engine must print the same for them. */
export function testLenientFiles(engine: Engine) {
  const file = scratchFolder();
  let count = 0;

  async function printed(script: string, name: string, content: string | Uint8Array, metadata?: string) {
    const X = file(`${++count}-${name}`, content);
    if (metadata !== undefined) file(`${count}-${name}.mtd`, metadata);
    const lines = await printedBy(engine, file('s.dml', script), { nvargs: { X, out: file(`${count}-out`) } });
    return lines.join('\n').trim().split(/\s+/).join(' ');
  }
  const SHOW = 'print(toString(read($X), decimal=0))';

  test.each([
    '{data_type: matrix, format: csv, rows: 2, cols: 2, header: true, sep: ";"}',
    "{'data_type': 'matrix', 'format': 'csv', 'rows': 2, 'cols': 2, 'header': true, 'sep': '\\x3b'}",
    `{${MATRIX}, "header": TRUE, "sep": ";", "description": 'it\\'s "a // b"'}`,
    `/* first */ {${MATRIX}, // second\n "header": true /* third */, "sep": ";",} // last`,
  ])('the .mtd file %s', async (metadata) => {
    expect(await printed(SHOW, 'x', 'a;b\n1;2\n3;4\n', metadata)).toBe('1 2 3 4');
  });

  test('a specification with comments and escapes', async () => {
    const spec = "{ids: true, /* by number */ 'rec\\u006fde': [0x1,], // and no more\n}";
    const script = `spec = read($X, data_type="scalar", value_type="string")
      [X, M] = transformencode(target=frame(data=["a", "b", "a"], rows=3, cols=1), spec=spec)
      print(toString(X, decimal=0))`;
    expect(await printed(script, 'spec', spec)).toBe('1 2 1');
  });

  test('naStrings joined by a middle dot', async () => {
    expect(await printed(SHOW, 'x', '1,NA\n?,4\n', `{${MATRIX}, "naStrings": "NA\\u00b7?"}`)).toBe('1 NaN NaN 4');
  });

  test.each([
    ['x.csv.gz', gzipSync('1,2\n3,4\n')],
    ['two-members.gz', Buffer.concat([gzipSync('1,2\n3'), gzipSync(',4\n')])],
    ['x.deflate', deflateSync('1,2\n3,4\n')],
  ])('the compressed text %s', async (name, content) => {
    expect(await printed(SHOW, name, content, `{${MATRIX}}`)).toBe('1 2 3 4');
    const asFrame = `{${MATRIX.replace('matrix', 'frame')}}`;
    expect(await printed(SHOW.replace('read($X)', 'as.matrix(read($X))'), name, content, asFrame)).toBe('1 2 3 4');
  });

  test('columns of UINT8, HASH64 and HASH32', async () => {
    const script = `F = read($X, data_type="frame", format="csv", schema="UINT8,HASH64,HASH32")
      print(toString(as.matrix(F), decimal=0))
      print(toString(F[, 2:3]))`;
    expect(await printed(script, 'x', '200,00FF,12\n1,ffffffffffffffff,fffffffe\n')).toBe(
      '200 255 18 1 -1 -2 # FRAME: nrow = 2, ncol = 2 # C1 C2 # HASH64 HASH32 ff 12 ffffffffffffffff fffffffe',
    );
  });
}
