/** The folder in which SystemML's file-based `transform` kept its metadata, which `transformmeta` reads. */
import fs from 'node:fs';
import path from 'node:path';
import { parseInteger, parseNumber } from '../../formats/cell-text.ts';
import { aboutFile } from '../../formats/files.ts';
import { readLines } from '../../formats/text.ts';
import { InputError } from '../../errors.ts';
import type { Bin, Coder, Encoder } from './metadata.ts';
import { parseSpec, type Coding } from './spec.ts';

function parsed<T>(file: string, parse: (lines: string[]) => T): T {
  return aboutFile(file, () => parse([...readLines(file)].flat().filter((line) => line.trim() !== '')));
}

/** Each line is `"word",code,count`. */
function parseWords(lines: readonly string[]): Coder {
  const entries = lines.map((line): [string, number] => {
    const [, word, code] = /^"(.*)",(\d+),/.exec(line) ?? [];
    if (word === undefined) throw new InputError(`${JSON.stringify(line)} is not of the form "word",code,count`);
    return [word, Number(code)];
  });
  return { kind: 'recode', codes: new Map(entries) };
}

/** The line is `column,least,greatest,width,count`. */
function parseBins([line = '']: readonly string[]): Bin[] {
  const [, least = '', , width = '', count = ''] = line.split(',').map((field) => field.trim());
  const edge = (i: number): number => parseNumber(least) + i * parseNumber(width);
  return Array.from({ length: parseInteger(count) }, (_, i) => [edge(i), edge(i + 1)]);
}

function coderOf(folder: string, name: string, coding: Coding): Coder {
  if (coding.kind === 'bin') return { ...coding, bins: parsed(path.join(folder, 'Bin', `${name}.bin`), parseBins) };
  if (coding.kind === 'none' || coding.kind === 'hash') return coding;
  return parsed(path.join(folder, 'Recode', `${name}.map`), parseWords);
}

export function readMetadataFolder(folder: string, spec: string, separator: string): Encoder[] {
  const names = parsed(path.join(folder, 'column.names'), ([line = '']) => line.trim().split(separator));
  return parseSpec(spec, names).plans.map(({ coding, dummycode, omit }, col) => {
    const name = names[col];
    const imputed = path.join(folder, 'Impute', `${name}.impute`);
    const replacement = fs.existsSync(imputed) ? parsed(imputed, ([line = '']) => line.split(',')[1]) : undefined;
    return { name, coder: coderOf(folder, name, coding), dummycode, omit, replacement };
  });
}
