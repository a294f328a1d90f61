/** The types that cells look like, and the cleaning that rests on them. */
import { ScriptError } from '../../errors.ts';
import {
  isHash,
  mapCells,
  occurringCells,
  plainCells,
  sliceCells,
  type Cell,
  type Column,
  type ColumnType,
} from '../../formats/column.ts';
import { claimArray } from '../../memory.ts';
import { parseDouble } from '../number-text.ts';
import { convertCell, convertColumn, narrowestType } from './convert.ts';
import { aboutColumn, cellText, columnType, frameOf, stringRow, type Frame } from './frame.ts';

/** After a type in a schema: the column has missing cells. */
const NULLABLE = '\u00b7n';

const BOOLEAN = /^(?:[tT](?:rue|RUE)?|[fF](?:alse|ALSE)?|[01](?:\.0+)?)$/;
const WHOLE = /^-?\d+(?:\.0*)?$/;

/** SystemDS's choice: single precision for short numerals, and for middling ones that it spells back the same. */
function floatType(text: string): ColumnType | undefined {
  if (/^(?:-?inf(?:inity)?|nan)$/i.test(text)) return 'fp32';
  const value = text === text.trim() ? parseDouble(text) : undefined;
  if (value === undefined) return undefined;
  if (text.replace(/^-/, '').length <= 7) return Number.isFinite(Math.fround(value)) ? 'fp32' : 'fp64';
  return text.length < 13 && value >= 1e-5 && value < 1e4 && narrowestType([value]) !== 'fp64' ? 'fp32' : 'fp64';
}

/** The narrowest type for all the texts. */
function typeOfTexts(texts: readonly string[]): ColumnType {
  if (texts.every((text) => BOOLEAN.test(text))) return 'boolean';
  if (texts.every((text) => WHOLE.test(text))) {
    if (texts.every((text) => (Number(text) | 0) === Number(text))) return 'int32';
    // Longer numerals are identifiers, which a double would round.
    return texts.every((text) => Number.isSafeInteger(Number(text))) ? 'int64' : 'string';
  }
  const floats = new Set(texts.map(floatType));
  if (!floats.has(undefined)) return floats.has('fp64') ? 'fp64' : 'fp32';
  return texts.every((text) => text.length === 1) ? 'character' : 'string';
}

function detectedType({ type, values }: Column): string {
  const cells = occurringCells(values);
  claimArray(cells.length);
  const present = cells.filter((cell) => cell !== null && cell !== '');
  if (present.length === 0) return `UNKNOWN${NULLABLE}`;
  const detected =
    type === 'string'
      ? typeOfTexts(present as string[])
      : type.startsWith('fp')
        ? narrowestType(present as number[])
        : type;
  return detected.toUpperCase() + (present.length < cells.length && detected !== 'string' ? NULLABLE : '');
}

export function detectSchema({ columns }: Frame): Frame {
  return stringRow(columns.map(detectedType));
}

function typesIn(schema: Frame, { cols }: Frame): ColumnType[] {
  if (schema.rows < 1 || schema.cols !== cols) {
    throw new ScriptError(`the schema must be a row of ${cols} types, but is ${schema.rows} x ${schema.cols}`);
  }
  const names = schema.columns.map(({ values }) => String(plainCells(values)[0]).replace(NULLABLE, ''));
  return names.map((name) => columnType(name));
}

export function applySchema(frame: Frame, schema: Frame): Frame {
  const types = typesIn(schema, frame);
  return frameOf(
    frame.rows,
    frame.columns.map((column, col) => aboutColumn(column, () => convertColumn(column, types[col]))),
  );
}

/** Makes the cells missing whose text fails the test of their column. */
function dropWhere(frame: Frame, isInvalid: (text: string, col: number) => boolean): Frame {
  const columns = frame.columns.map((column, col) => ({
    ...column,
    values: mapCells(column.values, (cell) =>
      cell === null || isInvalid(cellText(cell, column.type)!, col) ? null : cell,
    ),
  }));
  return frameOf(frame.rows, columns);
}

/** `int`, `fp`, `boolean`, `character` or `string`, which a hash counts as. */
function family(type: ColumnType): string {
  return isHash(type) ? 'string' : type.replace(/\d+$/, '');
}

function familyOfText(text: string): string {
  const bare = text.trim().replaceAll('"', '').toLowerCase();
  return bare === '' ? 'string' : family(typeOfTexts([bare]));
}

/** 0, 1 and their words fit a column of numbers too. As in SystemDS, other whole numbers do not fit one of floats. */
function fits(found: string, wanted: string): boolean {
  return found === wanted || (found === 'boolean' && (wanted === 'int' || wanted === 'fp'));
}

export function dropInvalidType(frame: Frame, schema: Frame): Frame {
  const wanted = typesIn(schema, frame).map(family);
  return dropWhere(frame, (text, col) => wanted[col] !== 'string' && !fits(familyOfText(text), wanted[col]));
}

/** A limit of -1 leaves its column alone. */
export function dropInvalidLength(frame: Frame, limits: readonly number[]): Frame {
  if (limits.length !== frame.cols)
    throw new ScriptError(`there are ${limits.length} lengths for ${frame.cols} columns`);
  return dropWhere(frame, (text, col) => limits[col] !== -1 && text.length > limits[col]);
}

/** In each row, exchanges two cells that do not fit their own columns but fit each other's. */
export function swapMisplaced(frame: Frame, schema: Frame): Frame {
  const wanted = typesIn(schema, frame).map(family);
  const columns = frame.columns.map((column) => ({
    ...column,
    values: plainCells(sliceCells(column.values, 0, frame.rows)),
  }));
  const belongs = (cell: Cell, from: number, to: number): boolean => {
    const found = familyOfText(cellText(cell, columns[from].type) ?? '');
    return (
      cell === null ||
      fits(found, wanted[to]) ||
      (found === 'int' && wanted[to] === 'fp') ||
      (found === 'character' && wanted[to] === 'string')
    );
  };
  for (let row = 0; row < frame.rows; row++) {
    columns.forEach((a, i) => {
      const cell = a.values[row];
      if (belongs(cell, i, i)) return;
      const b = columns.find(
        ({ values }, j) => !belongs(values[row], j, j) && belongs(values[row], j, i) && belongs(cell, i, j),
      );
      if (b)
        [a.values[row], b.values[row]] = [
          convertCell(b.values[row], b.type, a.type),
          convertCell(cell, a.type, b.type),
        ];
    });
  }
  return frameOf(frame.rows, columns);
}
