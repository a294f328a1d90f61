/**
 * An encoder pairs its columns with those of the data by name, and a CSV file without a header has no names. They are
 * kept in the description in its .mtd file, which is the only entry that SystemDS lets a writer fill.
 */
import { defaultName } from './column.ts';
import { flagEntry, type Metadata } from './metadata.ts';
import type { TableData } from './table.ts';

const PREFIX = 'encoder, version 1: ';

/** The arguments of `write`, with the names noted if the file would lose them. */
export function withNamesNoted({ columns }: TableData, params: Metadata): Metadata {
  const names = columns.map(({ name }) => name);
  const losesNames = !flagEntry(params, 'header') && names.some((name, col) => name !== defaultName(col));
  if (!losesNames || params.description !== undefined || !columns.some(({ encoding }) => encoding)) return params;

  return { ...params, description: PREFIX + new URLSearchParams(names.map((name) => ['column', name])).toString() };
}

export function withNotedNames(table: TableData, { description }: Metadata): TableData {
  if (typeof description !== 'string' || !description.startsWith(PREFIX)) return table;
  const names = new URLSearchParams(description.slice(PREFIX.length)).getAll('column');
  if (names.length !== table.columns.length) return table;
  return { ...table, columns: table.columns.map((column, col) => ({ ...column, name: names[col] })) };
}
