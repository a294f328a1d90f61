/** Plain matrices and frames as files in SystemDS's binary format: weights, and what passes to and from an engine. */
import fs from 'node:fs';
import path from 'node:path';
import type { FrameData, MatrixData } from '../data.ts';
import { InputError } from '../errors.ts';
import { itemFileOf, listMetadata, readDml, writeDml } from './dml-io.ts';
import { aboutFile } from './files.ts';
import { encodeMetadata, metadataFileOf } from './metadata.ts';
import { densify } from './sparse.ts';
import { frameOfTable, tableOfFrame } from './table.ts';

export function writeData(file: string, data: MatrixData | FrameData): void {
  writeDml(file, data.kind === 'frame' ? tableOfFrame(data) : data, { format: 'binary' });
}

/** A list is a folder with a file for each item. `write` makes them one by one, so that only one need be in memory. */
export function writeListByItems(
  folder: string,
  names: readonly string[],
  write: (file: string, position: number) => void,
): void {
  aboutFile(folder, () => {
    fs.mkdirSync(folder);
    fs.writeFileSync(metadataFileOf(folder), encodeMetadata(listMetadata(names.length, 'binary')));
  });
  names.forEach((name, position) => write(path.join(folder, itemFileOf(position, name)), position));
}

/** Reads any format that the .mtd file states. */
export function readData(file: string): MatrixData | FrameData {
  return aboutFile(file, () => {
    const stored = readDml(file);
    if (stored.kind === 'table') return frameOfTable(stored);
    if (stored.kind === 'matrix' || stored.kind === 'sparse') return densify(stored);
    throw new InputError('it holds a scalar or a list, not a matrix or a frame');
  });
}
