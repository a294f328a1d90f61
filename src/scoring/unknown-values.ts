/** Counts the values of a table that are none of the model's categories. Most encoders give those a default, and say nothing. */
import { shortestFloat32 } from '../formats/cell-text.ts';
import type { TableHead } from '../formats/table-file.ts';
import type { TableColumn } from '../formats/tables/columns.ts';
import { isMissing } from '../formats/written-numbers.ts';
import type { Cell, ColumnUse } from './categories.ts';
import type { Remark } from './columns.ts';
import { missingWord, wordsLookedUp } from './words.ts';

const MOST_WARNINGS = 10;

const shown = (cell: Cell): string =>
  JSON.stringify(typeof cell === 'string' && cell.length > 40 ? `${cell.slice(0, 37)}...` : cell);

/** The count for one column. */
export class UnknownValues {
  private seen = 0;
  private unknown = 0;
  private inOtherCase = 0;
  private example: Cell | undefined;
  private readonly lookups: ColumnUse['encoders'];
  private readonly words: ReadonlySet<string>;
  private readonly byLowerCase: ReadonlyMap<string, string>;
  /** A missing value is no category to misspell, unless the model has a mark of its own for one. */
  private readonly countsMissing: boolean;

  constructor(use: ColumnUse) {
    const { encoders, tests } = use;
    this.lookups = [...encoders, ...tests];
    this.words = wordsLookedUp(use);
    this.byLowerCase = new Map([...this.words].map((word) => [word.toLowerCase(), word]));
    this.countsMissing = this.words.size > 0 && (tests.length > 0 || [...this.words].some(isMissing));
  }

  /** Adds a column without nulls. Each distinct value is looked up once. */
  addColumn({ values, codes }: TableColumn): void {
    if (codes && Array.isArray(values) && values.every((cell) => this.isKnown(cell)))
      return void (this.seen += codes.length);
    const counts = new Map<Cell, number>();
    const rows = new Int32Array(values.length).fill(codes ? 0 : 1);
    for (let row = 0; codes && row < codes.length; row++) rows[codes[row]]++;
    for (let i = 0; i < values.length; i++)
      if (rows[i] > 0) counts.set(values[i] as Cell, (counts.get(values[i] as Cell) ?? 0) + rows[i]);
    for (const [cell, count] of counts)
      this.add(values instanceof Float32Array ? shortestFloat32(cell as number) : cell, count);
  }

  private isKnown(cell: Cell): boolean {
    return this.lookups.some(({ keys, convert }) => keys.has(convert(cell)));
  }

  private add(cell: Cell, count = 1): void {
    this.seen += count;
    if (this.isKnown(cell)) return;
    if ((cell === '' && !this.countsMissing) || this.lookups.some(({ convert }) => Number.isNaN(convert(cell)))) return;
    this.unknown += count;
    const isRecased = this.twinOf(cell) !== undefined;
    if (isRecased ? this.inOtherCase === 0 : !this.example) this.example = cell;
    if (isRecased) this.inOtherCase += count;
  }

  /** Adds a cell as a driver reads it. */
  addWritten(cell: string, isText: boolean): void {
    if (!isText) return this.add(isMissing(cell) ? NaN : Number(cell));
    this.add(isMissing(cell) && !this.words.has(cell) ? missingWord(this.words) : cell);
  }

  private twinOf(cell: Cell): string | undefined {
    return typeof cell === 'string' ? this.byLowerCase.get(cell.toLowerCase()) : undefined;
  }

  /** Undefined if all values are known. */
  describe(): string | undefined {
    if (this.example === undefined) return undefined;
    const { unknown, inOtherCase, example } = this;
    const count = `${unknown} of ${this.seen} values ${unknown === 1 ? 'is' : 'are'} unknown to the model`;
    const text = `${count}, such as ${example === '' ? 'an empty cell' : shown(example)}`;
    if (inOtherCase === 0) return text;
    const share = inOtherCase === unknown ? '' : `in ${inOtherCase} of them `;
    return `${text}; ${share}only the letter case differs, and the model has ${shown(this.twinOf(example)!)}`;
  }
}

/** A count for each column that holds categories. */
export function unknownValuesFor(uses: ReadonlyMap<number, ColumnUse>): Map<number, UnknownValues> {
  const categorical = [...uses].filter(([, use]) => use.encoders.length > 0);
  return new Map(categorical.map(([col, use]) => [col, new UnknownValues(use)]));
}

/** `counts` are by the table's column. `place` says which rows were counted. */
export function reportUnknown(
  counts: ReadonlyMap<number, UnknownValues>,
  { header }: TableHead,
  place: string,
  remark: Remark,
): void {
  const lines = [...counts]
    .sort(([a], [b]) => a - b)
    .flatMap(([col, count]) => {
      const text = count.describe();
      return text ? `${place}: column ${header ? shown(header.cells[col]) : col + 1}: ${text}` : [];
    });
  for (const line of lines.slice(0, MOST_WARNINGS)) remark('warning', line);
  if (lines.length > MOST_WARNINGS)
    remark('warning', `${place}: ${lines.length - MOST_WARNINGS} more of its columns have unknown values`);
}
