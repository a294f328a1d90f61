import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { provisionPyarrow } from '../../scripts/provision.js';
import { openTable, readColumns } from '../../src/formats/tables/reader.ts';
import { createTable } from '../../src/formats/tables/writer.ts';
import { inEmptyFolders } from '../cli/command-line.ts';

inEmptyFolders();

const COMPARE = `
import sys, pyarrow as pa, pyarrow.parquet as pq
source, written, copies = sys.argv[1:]
expected = pa.concat_tables([pq.read_table(source)] * int(copies))
actual = pq.read_table(written) if written.endswith("parquet") else pa.ipc.open_file(written).read_all()
actual.validate(full=True)
print(*[f"{name}:{actual[name].type}" for name in actual.column_names if not actual[name].equals(expected[name])])`;

// So many copies of the first file make several pages and row groups, with dictionaries.
test.each([
  ['duckdb.parquet', 'out.parquet', 4000, ''],
  ['plain-v2.parquet', 'out.parquet', 1, ''],
  ['duckdb.parquet', 'out.arrow', 3, ''],
  ['rare.parquet', 'out.parquet', 3, 'half:float nothing:string'],
  ['rare.parquet', 'out.arrow', 3, 'half:float nothing:string'],
])('pyarrow reads %s back from our %s', (name, file, copies, changed) => {
  const source = path.join(import.meta.dirname, '../formats/tables', name);
  const table = openTable([source]);
  const cols = table.fields.flatMap(({ type }, col) => (type.kind === 'nested' ? [] : [{ col }]));
  const columns = readColumns(table, { columns: cols });
  const writer = createTable(
    file,
    cols.map(({ col }, k) => ({ name: table.fields[col].name, type: columns[k].type })),
  );
  for (let i = 0; i < copies; i++) writer.write(columns);
  writer.finish();
  writer.close();
  const args = ['-c', COMPARE, source, file, String(copies)];
  expect(execFileSync(provisionPyarrow(), args, { encoding: 'utf8' }).trim()).toBe(changed);
});
