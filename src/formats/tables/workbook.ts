/** The cells of the sheets of an xlsx file. */
import path from 'node:path';
import { InputError } from '../../errors.ts';
import { claimed } from '../../memory.ts';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { readInput } from '../files.ts';
import { unpackEntry, zipEntries, type ZipEntry } from '../zip.ts';
import type { Entry } from './columns.ts';
import { dateText, timestampText, timeText } from './entries.ts';
import { checkUnpackedSize, decoding } from './part.ts';

const saxes = lazyPackage<typeof import('saxes')>('saxes');

/** Stands for a formula that no program has calculated. */
export const UNCALCULATED = Symbol('uncalculated');

export interface SheetRow {
  /** As the spreadsheet shows it. */
  readonly line: number;
  /** It has holes for empty cells. */
  readonly cells: (Entry | typeof UNCALCULATED | undefined)[];
}

export interface Sheet {
  readonly name: string;
  readonly rows: () => SheetRow[];
}

type Attributes = Readonly<Record<string, string | undefined>>;

interface Visitor {
  readonly open?: (tag: string, attributes: Attributes) => void;
  /** `text` is what stands straight before the closing tag. */
  readonly close?: (tag: string, text: string) => void;
}

const MOST_COLUMNS = 16_384;
const DAYS_BEFORE_1970 = { 1900: 25_569, 1904: 24_107 };
const MILLISECONDS_A_DAY = 86_400_000;

function visit(entry: ZipEntry | undefined, { open, close }: Visitor): void {
  if (!entry) return;
  const bytes = unpackEntry(entry);
  const parser = new (saxes().SaxesParser)();
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let text = '';
  parser.on('text', (piece) => (text += piece));
  parser.on('cdata', (piece) => (text += piece));
  parser.on('opentag', ({ name, attributes }) => {
    text = '';
    open?.(local(name), attributes);
  });
  parser.on('closetag', ({ name }) => close?.(local(name), text));
  const decoder = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8');
  for (let at = 0; at < bytes.length; at += 1 << 16)
    parser.write(decoder.decode(bytes.subarray(at, at + (1 << 16)), { stream: true }));
  parser.close();
}

/** Joins the runs of a string, and leaves out its phonetic guide. */
class RichText {
  #text = '';
  #inGuide = false;

  open(tag: string): void {
    if (tag === 'rPh') this.#inGuide = true;
  }

  close(tag: string, text: string): void {
    if (tag === 'rPh') this.#inGuide = false;
    if (tag === 't' && !this.#inGuide) this.#text += text;
  }

  take(): string {
    const text = this.#text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
    this.#text = '';
    return claimed(text.replace(/\r\n?/g, '\n'));
  }
}

function sharedStrings(entry: ZipEntry | undefined): string[] {
  const [strings, rich] = [[] as string[], new RichText()];
  visit(entry, {
    open: (tag) => rich.open(tag),
    close: (tag, text) => (tag === 'si' ? void strings.push(rich.take()) : rich.close(tag, text)),
  });
  return strings;
}

/** For each style, whether it shows a number as a date or a time. */
function dateStyles(entry: ZipEntry | undefined): boolean[] {
  const formats = new Map<number, string>();
  const styles: boolean[] = [];
  let inCells = false;
  const isBuiltIn = (id: number): boolean =>
    (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);
  visit(entry, {
    open(tag, { numFmtId, formatCode = '' }) {
      const id = Number(numFmtId);
      if (tag === 'numFmt') formats.set(id, formatCode.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|General/gi, ''));
      if (tag === 'cellXfs') inCells = true;
      if (tag === 'xf' && inCells) styles.push(formats.has(id) ? /[ymdhs]/i.test(formats.get(id)!) : isBuiltIn(id));
    },
    close: (tag) => void (inCells &&= tag !== 'cellXfs'),
  });
  return styles;
}

function serialText(serial: number, epoch: number): string {
  const time = Math.round(serial * MILLISECONDS_A_DAY);
  if (serial >= 0 && serial < 1) return timeText(BigInt(time), 'ms');
  // Excel counts a 29 February 1900, which never was.
  const days = epoch - Number(epoch === DAYS_BEFORE_1970[1900] && serial < 60);
  return Number.isInteger(serial)
    ? dateText(serial - days)
    : timestampText(BigInt(time - days * MILLISECONDS_A_DAY), 'ms');
}

/** The row from 1 and the column from 0, of a reference such as B7. */
function placeOf(reference: string): [line: number, col: number] {
  const [, letters, digits] = /^([A-Z]{1,3})(\d+)$/i.exec(reference)!;
  return [Number(digits), letters.split('').reduce((col, letter) => 26 * col + parseInt(letter, 36) - 9, 0) - 1];
}

interface Shared {
  readonly strings: readonly string[];
  readonly dates: readonly boolean[];
  readonly epoch: number;
}

function cellValue({ t: type = 'n', s: style = '0' }: Attributes, text: string, shared: Shared): Entry {
  if (type === 's') return shared.strings[Number(text)].toString();
  if (type === 'b') return text === '1' || text === 'true';
  if (type === 'd') return text.replace(/T00:00:00(?:\.0+)?Z?$/, '').replace('T', ' ');
  if (type !== 'n' || !Number.isFinite(Number(text))) return text;
  if (shared.dates[Number(style)]) return serialText(Number(text), shared.epoch);
  return /^-?\d{16,}$/.test(text) ? BigInt(text) : Number(text);
}

function sheetRows(entry: ZipEntry, shared: Shared): SheetRow[] {
  const rows: SheetRow[] = [];
  const merged: string[] = [];
  const rich = new RichText();
  let [line, col, cell] = [0, -1, {} as Attributes];
  let cells: SheetRow['cells'] = [];
  visit(entry, {
    open(tag, attributes) {
      if (tag === 'row') [line, col, cells] = [Number(attributes.r ?? line + 1), -1, []];
      else if (tag === 'c') [col, cell] = [attributes.r ? placeOf(attributes.r)[1] : col + 1, attributes];
      else if (tag === 'mergeCell') merged.push(attributes.ref!);
      else rich.open(tag);
      if (col >= MOST_COLUMNS) throw new RangeError('too many columns');
    },
    close(tag, text) {
      if (tag === 'f') cells[col] ??= UNCALCULATED;
      else if (tag === 'v' && (text !== '' || cell.t === 'str')) cells[col] = cellValue(cell, text, shared);
      else if (tag === 'is') cells[col] = rich.take();
      else if (tag !== 'row') rich.close(tag, text);
      else if (cells.some((value) => typeof value !== 'string' || value.trim() !== '')) rows.push({ line, cells });
    },
  });
  // A cell that is merged with those below it shows its value for all their rows.
  const places = new Map(rows.map((row, i) => [row.line, i]));
  for (const range of merged) {
    const corners = range.split(':').map(placeOf);
    const [[top, left], [bottom]] = [corners[0], corners.at(-1)!];
    const first = places.get(top) ?? rows.length;
    for (let i = first + 1; rows[i]?.line <= bottom; i++) rows[i].cells[left] ??= rows[first].cells[left];
  }
  return rows;
}

/** The sheets that are not hidden. */
export function sheetsOf(file: string): Sheet[] {
  const zip = readInput(file);
  const step = <T>(what: string, work: () => T): T => decoding('xlsx', what, work);
  const entries = new Map(step('its list of contents', () => zipEntries(zip)).map((entry) => [entry.name, entry]));
  if (!entries.has('xl/workbook.xml'))
    throw new InputError('it is an archive, but no xlsx workbook; unpack it, or save it as xlsx or CSV');
  const size = [...entries.values()].reduce(
    (sum, entry) => sum + (/\.(?:xml|rels)$/.test(entry.name) ? entry.size : 0),
    0,
  );
  checkUnpackedSize(size, 'its sheets', 'save it as CSV');
  return step('the workbook', () => {
    const links = new Map<string, ZipEntry | undefined>();
    visit(entries.get('xl/_rels/workbook.xml.rels'), {
      open(_, { Id = '', Type = '', Target = '' }) {
        const entry = entries.get(path.posix.resolve('/xl', Target).slice(1));
        links.set(Type.endsWith('/worksheet') ? `sheet ${Id}` : path.posix.basename(Type), entry);
      },
    });
    const shared = {
      strings: sharedStrings(links.get('sharedStrings')),
      dates: dateStyles(links.get('styles')),
      epoch: DAYS_BEFORE_1970[1900],
    };
    const sheets: Sheet[] = [];
    visit(entries.get('xl/workbook.xml'), {
      open(tag, { name = '', state = 'visible', date1904, ...others }) {
        if (date1904 === '1' || date1904 === 'true') shared.epoch = DAYS_BEFORE_1970[1904];
        const entry = links.get(`sheet ${Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1]}`);
        if (tag === 'sheet' && state === 'visible' && entry)
          sheets.push({ name, rows: () => step(`sheet "${name}"`, () => sheetRows(entry, shared)) });
      },
    });
    return sheets;
  });
}
