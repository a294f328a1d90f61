/** How the lines of DML's CSV become rows of one width: SystemDS's way, except where that loses a cell or fails. */
import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { RowDoubts, widthAdvice, type Warn } from './csv-advice.ts';
import { forEachLine } from './lines.ts';

interface Layout {
  readonly sep: string;
  readonly header: boolean;
  readonly statedCols: number | undefined;
  readonly split: (line: string) => string[];
  /** Whether a row must have a cell for each column. A line of spaces is then skipped. */
  readonly needsAllCells?: boolean;
  /** Hears of lines that are read but look like no data. */
  readonly warn: Warn | undefined;
}

interface Visitor {
  /** Called once, before any row, unless the file has no lines. */
  readonly start: (cols: number, header: string[] | undefined) => void;
  /** `cells` may be fewer than the columns, and any beyond them are empty. */
  readonly row: (cells: string[], line: string, number: number) => void;
  /** Takes a line that is no row, if it is one. */
  readonly note?: (cells: string[]) => boolean;
}

function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== '') + 1;
}

function widthOf(file: string, first: readonly string[], { sep, statedCols, split }: Layout): number {
  let filled = filledWidth(first);
  if (statedCols && statedCols >= filled && statedCols <= first.length) return statedCols;
  // SystemDS trims each line, so tabs at the ends make no columns. They do here if a later line has a cell there.
  if (filled === first.length || sep.trim() !== '' || fs.statSync(file).isFIFO()) return first.length;
  forEachLine(file, (line) => (filled = Math.max(filled, filledWidth(split(line)))));
  return Math.min(Math.max(filled, 1), first.length);
}

/** The first line sets the width, even if it is a header. An empty line is a row only where there is one column. */
export function forEachRow(file: string, layout: Layout, visitor: Visitor): void {
  let cols: number | undefined;
  let emptyLines = 0;
  let firstLine: string | undefined;
  const doubts = layout.warn && new RowDoubts(layout.sep, layout.header);
  function addRow(cells: string[], line: string, number: number, width: number): void {
    doubts?.add(cells, line, number, width);
    visitor.row(cells, line, number);
  }
  function start(width: number, header?: string[]): number {
    visitor.start(width, header?.slice(0, width));
    for (let number = 1; width === 1 && number <= emptyLines; number++) addRow([''], '', number, width);
    return width;
  }
  forEachLine(file, (line, number) => {
    const isHeader = layout.header && number === 1;
    if (line === '' && cols !== 1 && !isHeader) {
      emptyLines++;
      return;
    }
    const cells = layout.split(line);
    firstLine ??= line;
    if (isHeader) {
      cols = start(widthOf(file, cells, layout), cells);
      if (line !== '') doubts?.add(cells, line, number, cols);
      return;
    }
    if (visitor.note?.(cells)) return;
    cols ??= start(widthOf(file, cells, layout));
    const isShort = layout.needsAllCells && cells.length < cols;
    if (isShort && line.trim() === '') return;
    if (isShort || (cells.length > cols && filledWidth(cells) > cols)) {
      const advice = widthAdvice(line, firstLine, layout.sep);
      throw new InputError(`it has ${cells.length} cells where ${cols} are expected; ${advice}`);
    }
    addRow(cells, line, number, cols);
  });
  if (cols === undefined && emptyLines > 0) start(1);
  doubts?.report(cols ?? 1, layout.warn!);
}
