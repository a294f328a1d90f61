/** How the lines of DML's CSV become rows of one width: SystemDS's way, except where that loses a cell or fails. */
import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { forEachLine } from './lines.ts';

interface Layout {
  readonly sep: string;
  readonly header: boolean;
  readonly statedCols: number | undefined;
  readonly split: (line: string) => string[];
}

interface Visitor {
  /** Called once, before any row, unless the file has no lines. */
  readonly start: (cols: number, header: string[] | undefined) => void;
  /** `cells` may be fewer than the columns, and any beyond them are empty. */
  readonly row: (cells: string[], line: string, number: number) => void;
  /** Takes a line that is no row, if it is one. */
  readonly note?: (cells: string[]) => boolean;
}

export function wrongWidth(found: number, cols: number): InputError {
  return new InputError(`it has ${found} cells where ${cols} are expected; check "sep" and "header"`);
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
  function start(width: number, header?: string[]): number {
    visitor.start(width, header?.slice(0, width));
    for (let number = 1; width === 1 && number <= emptyLines; number++) visitor.row([''], '', number);
    return width;
  }
  forEachLine(file, (line, number) => {
    const isHeader = layout.header && number === 1;
    if (line === '' && cols !== 1 && !isHeader) {
      emptyLines++;
      return;
    }
    const cells = layout.split(line);
    if (isHeader) {
      cols = start(widthOf(file, cells, layout), cells);
      return;
    }
    if (visitor.note?.(cells)) return;
    cols ??= start(widthOf(file, cells, layout));
    if (cells.length > cols && filledWidth(cells) > cols) throw wrongWidth(cells.length, cols);
    visitor.row(cells, line, number);
  });
  if (cols === undefined && emptyLines > 0) start(1);
}
