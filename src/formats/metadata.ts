import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { parseBoolean, parseNumber } from './cell-text.ts';
import { aboutFile } from './files.ts';
import { parseLooseObject } from './loose-json.ts';
import { readWholeText } from './text.ts';

/** The entries of a .mtd file, which are also the named arguments of DML's `read` and `write`. */
export type Metadata = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

export function metadataFileOf(file: string): string {
  return `${file}.mtd`;
}

/** The metadata beside a data file, if there is any. */
export function readMetadata(file: string): Metadata | undefined {
  const metadataFile = metadataFileOf(file);
  if (!fs.existsSync(metadataFile)) return undefined;
  return aboutFile(metadataFile, () => {
    const entries = Object.entries(parseLooseObject(readWholeText(metadataFile)));
    return Object.fromEntries(entries.filter(([, value]) => value !== null)) as Metadata;
  });
}

export function encodeMetadata(metadata: Metadata): string {
  return `${JSON.stringify(metadata, undefined, 4)}\n`;
}

export function textEntry(metadata: Metadata, key: string): string | undefined {
  const value = metadata[key];
  if (typeof value === 'object') throw new InputError(`"${key}" must be a single value`);
  return value?.toString();
}

export function flagEntry(metadata: Metadata, key: string): boolean | undefined {
  const text = textEntry(metadata, key);
  return text === undefined ? undefined : parseBoolean(text);
}

/** Undefined also for -1, which stands for unknown. */
export function sizeEntry(metadata: Metadata, key: string): number | undefined {
  const size = parseNumber(textEntry(metadata, key) ?? '-1');
  if (size === -1) return undefined;
  if (Number.isInteger(size) && size >= 0 && (size < 2 ** 31 - 1 || key === 'nnz')) return size;
  throw new InputError(`"${key}" is ${size}, but must be a whole number from 0 to ${2 ** 31 - 2}`);
}

export function requiredSize(metadata: Metadata): { rows: number; cols: number } {
  const [rows, cols] = [sizeEntry(metadata, 'rows'), sizeEntry(metadata, 'cols')];
  if (rows !== undefined && cols !== undefined) return { rows, cols };
  throw new InputError('its size is unknown; put its .mtd file beside it, or give rows and cols');
}

/** Fails if the metadata states another size than the data has. */
export function checkSize(metadata: Metadata, rows: number, cols: number): void {
  const stated = [sizeEntry(metadata, 'rows') ?? rows, sizeEntry(metadata, 'cols') ?? cols];
  if (stated[0] !== rows || stated[1] !== cols) {
    throw new InputError(`it holds ${rows} x ${cols} cells, but its .mtd file or read() states ${stated.join(' x ')}`);
  }
}
