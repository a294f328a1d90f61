/** The table in a workbook. Its header and its title are found as in a CSV file. */
import { InputError } from '../../errors.ts';
import { defaultName } from '../column.ts';
import type { Row } from '../delimited.ts';
import { headOfRows, SAMPLE_ROWS, totalsFault, type Expectation, type TableHead } from '../table-file.ts';
import { EntryCoder, MIXED } from './columns.ts';
import type { Batch, Fault, Part, Request } from './part.ts';
import { sheetsOf, UNCALCULATED, type SheetRow } from './workbook.ts';

interface SheetTable {
  readonly name: string;
  readonly head: TableHead;
  /** How many of the expected names its header has. */
  readonly found: number;
  /** The first column that holds anything. */
  readonly left: number;
  readonly rows: readonly SheetRow[];
}

function asRow({ line, cells }: SheetRow, left: number, right: number): Row {
  const text = (cell: SheetRow['cells'][number]): string => (cell === UNCALCULATED ? '' : String(cell ?? '').trim());
  return { line, cells: Array.from({ length: right - left }, (_, col) => text(cells[left + col])) };
}

function tableIn(file: string, name: string, all: readonly SheetRow[], expectation: Expectation): SheetTable {
  const first = all.slice(0, SAMPLE_ROWS);
  const leftOf = (rows: readonly SheetRow[]): number =>
    Math.min(...rows.map(({ cells }) => cells.findIndex((cell) => cell !== undefined)));
  const [margin, right] = [leftOf(first), Math.max(...first.map(({ cells }) => cells.length))];
  const texts = first.map((row) => asRow(row, margin, right));
  const { header, sample, width, found } = headOfRows(texts, expectation);
  // A title may stand further left than the table does.
  const left = leftOf(first.filter(({ line }) => line >= (header ?? sample[0]).line));
  const shifted = (row: Row): Row => ({ ...row, cells: row.cells.slice(left - margin) });
  const head: TableHead = {
    file,
    unit: 'row',
    header: header && shifted(header),
    sample: sample.map(shifted),
    width: width - (left - margin),
  };
  return { name, head, found, left, rows: all.filter(({ line }) => line >= (sample[0]?.line ?? Infinity)) };
}

function* readBatches({ head, left, rows: all }: SheetTable, request: Request, notes: string[]): Generator<Batch> {
  for (let start = 0; start < all.length; start += request.rows) {
    const rows = all.slice(start, start + request.rows);
    const faults: Fault[] = [];
    const columns = request.columns.map(({ col }) => {
      const coder = new EntryCoder();
      rows.forEach(({ line, cells }, row) => {
        const cell = cells[left + col];
        coder.add(cell === UNCALCULATED ? null : typeof cell === 'string' ? cell.trim() : (cell ?? null));
        const message = `row ${line}, column ${col + 1}: its formula has no result; open the file in a spreadsheet and save it`;
        if (cell === UNCALCULATED) faults.push({ row, message });
      });
      return coder.finish();
    });
    const isLast = start + rows.length === all.length;
    const totals = isLast && totalsFault(head, asRow(rows.at(-1)!, left, left + head.width));
    if (totals) faults.push({ row: rows.length - 1, message: totals.message.replace(/^line/, 'row') });
    const places = Float64Array.from(rows, ({ line }) => line);
    const share = (start + rows.length) / all.length;
    yield { file: head.file, rows: rows.length, columns, places, faults, share, notes: isLast ? notes : [] };
  }
}

/** Of several sheets, that is read whose header has most of the expected names, or else the first that holds rows. */
export function xlsxPart(file: string, expectation: Expectation): Part {
  const tables = sheetsOf(file).flatMap(({ name, rows }) => {
    const all = rows();
    return all.length === 0 ? [] : [tableIn(file, name, all, expectation)];
  });
  const isFilled = ({ rows }: SheetTable): number => Number(rows.length > 0);
  const [table, ...others] = tables.sort((a, b) => b.found - a.found || isFilled(b) - isFilled(a));
  if (!table) throw new InputError('it is empty');
  const { head } = table;
  const rivals = others
    .filter((other) => other.found === table.found && isFilled(other))
    .map(({ name }) => `"${name}"`);
  const notes = rivals.length > 0 ? [`only the sheet "${table.name}" is read, and not ${rivals.join(', ')}`] : [];
  const nameOf = (col: number): string => head.header?.cells[col] ?? defaultName(col);
  return {
    ...head,
    format: 'xlsx',
    fields: Array.from({ length: head.width }, (_, col) => ({ name: nameOf(col), type: MIXED })),
    batches: (request) => readBatches(table, request, notes),
  };
}
