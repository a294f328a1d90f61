/** Aggregates over the groups of a frame in memory. As in SQL, they pass over missing cells. */
import { InputError } from '../../errors.ts';
import { isText, plainCells, type Cell, type Column, type ColumnType } from '../../formats/column.ts';
import type { TableData } from '../../formats/table.ts';
import { isMissing } from '../../formats/written-numbers.ts';
import { sum } from '../../runtime/matrix/aggregate.ts';
import { parseDouble } from '../../runtime/number-text.ts';
import { columnAt, columnNamed, isAbsent, keyNumbers, rowsByKey, tableOf } from './relations.ts';

type Present = Exclude<Cell, null>;

interface Aggregate {
  /** `ordered` takes text that spells numbers for those numbers, and other text as it is. */
  readonly takes: 'cells' | 'numbers' | 'ordered';
  /** Without one, that of the column. */
  readonly type?: ColumnType;
  readonly of: (cells: Present[]) => Cell;
}

const total = (cells: Present[]): number => sum(Float64Array.from(cells, Number), 0, cells.length);

function median(cells: Present[]): Cell {
  const sorted = Float64Array.from(cells, Number).sort();
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return sorted.length === 0 ? null : low === high ? low : low / 2 + high / 2;
}

function extreme(isBeyond: (a: Present, b: Present) => boolean): Aggregate {
  return {
    takes: 'ordered',
    of: (cells) => (cells.length > 0 ? cells.reduce((best, cell) => (isBeyond(cell, best) ? cell : best)) : null),
  };
}

export const AGGREGATES = {
  count: { takes: 'cells', type: 'int64', of: (cells) => cells.length },
  countDistinct: { takes: 'cells', type: 'int64', of: (cells) => new Set(cells).size },
  first: { takes: 'cells', of: (cells) => cells[0] ?? null },
  sum: { takes: 'numbers', type: 'fp64', of: total },
  mean: { takes: 'numbers', type: 'fp64', of: (cells) => (cells.length > 0 ? total(cells) / cells.length : null) },
  median: { takes: 'numbers', type: 'fp64', of: median },
  min: extreme((a, b) => a < b),
  max: extreme((a, b) => a > b),
} satisfies Record<string, Aggregate>;

/** `'count'` alone counts the rows. */
export type Aggregation = 'count' | readonly [aggregate: keyof typeof AGGREGATES, column: string];

/** DML's `read` gives numbers as text unless it has a schema. Integers that a double would round stay text. */
function operandOf(column: Column, { takes }: Aggregate): { type: ColumnType; cells: Cell[] } {
  const cells = plainCells(column.values);
  if (takes === 'cells' || !isText(column.type)) return { type: column.type, cells };
  const numbers = cells.map((cell) =>
    cell === null || isMissing(cell as string) ? null : parseDouble(cell as string),
  );
  const word = numbers.indexOf(undefined);
  if (word >= 0 && takes === 'numbers')
    throw new InputError(`column "${column.name}" holds ${JSON.stringify(cells[word])}, which is not a number`);
  if (word >= 0) return { type: column.type, cells };
  const isLong = (cell: Cell): boolean => /^-?\d{16,}$/.test(cell as string) && !Number.isSafeInteger(Number(cell));
  if (takes === 'ordered' && cells.some(isLong))
    throw new InputError(`column "${column.name}" holds integers beyond 2^53, which cannot be compared exactly`);
  return { type: 'fp64', cells: numbers as Cell[] };
}

/** A row for each distinct key, in order of appearance, with the keys and then the aggregates. */
export function aggregated(
  table: TableData,
  keyNames: readonly string[],
  aggregations: readonly (readonly [name: string, Aggregation])[],
): TableData {
  const keyColumns = keyNames.map((name) => columnNamed(table, name));
  const { keys, count } = keyNumbers(
    keyColumns.map(({ values }) => values),
    table.rows,
  );
  const { rows, starts } = rowsByKey(keys, count);
  const groups = Array.from({ length: count }, (_, key) => rows.subarray(starts[key], starts[key + 1]));
  const results = aggregations.map(([name, aggregation]): Column => {
    if (aggregation === 'count') return { name, type: 'int64', values: groups.map(({ length }) => length) };
    const aggregate: Aggregate = AGGREGATES[aggregation[0]];
    const { type, cells } = operandOf(columnNamed(table, aggregation[1]), aggregate);
    const values = groups.map((group) =>
      aggregate.of(Array.from(group, (row) => cells[row]).filter((cell): cell is Present => !isAbsent(cell))),
    );
    return { name, type: aggregate.type ?? type, values };
  });
  const firsts = Int32Array.from(groups, ([first]) => first);
  return tableOf(count, [...keyColumns.map((column) => columnAt(column, firsts)), ...results]);
}
