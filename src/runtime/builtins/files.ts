import { resolve } from 'node:path';
import { readDml, writeDml, type StoredData } from '../../formats/dml-io.ts';
import { stampOf } from '../../formats/files.ts';
import type { Metadata } from '../../formats/metadata.ts';
import { valueOfData } from '../exchange.ts';
import { frameOf } from '../frame/frame.ts';
import {
  consume,
  fromCells,
  MOST_SIGNED_CELLS_IN_A_FILE,
  needsDenseForSigns,
  sparseMatrix,
  toCells,
} from '../matrix/matrix.ts';
import { compact } from '../matrix/sparse.ts';
import { doubleText } from '../number-text.ts';
import { Int, isList, listOf, retain, type Value } from '../values.ts';
import { filePath, mismatch, scalar, string, variadic, type Site } from './define.ts';

/** The named arguments, which override the .mtd file. */
function parametersOf(values: readonly Value[], { names, label }: Site): Metadata {
  const entries = values.flatMap((value, i) => {
    const name = names[i];
    if (name === undefined) return [];
    const role = `the argument "${name}" of ${label}`;
    const plain = isList(value) ? value.items.map((item) => string(item, role)) : scalar(value, role);
    return [[name, plain instanceof Int ? plain.value : plain] as const];
  });
  return Object.fromEntries(entries);
}

function valueOfStored(data: StoredData): Value {
  if (data.kind === 'list') return listOf(data.items.map(valueOfStored), [...data.names]);
  if (data.kind === 'table') return frameOf(data.rows, data.columns);
  if (data.kind === 'matrix') return consume(fromCells(data.rows, data.cols, data.cells), compact);
  if (data.kind === 'sparse')
    return compact(sparseMatrix(data.rows, data.cols, data.rowStarts, data.columns, data.values));
  return valueOfData(data);
}

function load(path: string, parameters: Metadata, { context }: Site): Value {
  return valueOfStored(readDml(path, parameters, doubleText, (text) => context.warn(text)));
}

function stored(value: Value): StoredData {
  if (typeof value === 'number') return { kind: 'double', value };
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  if (typeof value === 'string') return { kind: 'string', value };
  switch (value.kind) {
    case 'int':
      return { kind: 'int', value: value.value };
    case 'dense':
      return { kind: 'matrix', rows: value.rows, cols: value.cols, cells: value.cells };
    case 'sparse':
      if (!needsDenseForSigns(value, MOST_SIGNED_CELLS_IN_A_FILE)) return value;
      return { kind: 'matrix', rows: value.rows, cols: value.cols, cells: toCells(value) };
    case 'frame':
      return { kind: 'table', rows: value.rows, columns: value.columns };
    case 'list':
      return { kind: 'list', items: value.items.map(stored), names: value.names };
    case 'tensor':
      throw mismatch('what is written', 'a matrix, a frame, a list or a scalar', value);
  }
}

export const files = {
  read: variadic(
    1,
    (values, site) => {
      const { context } = site;
      const path = filePath(values[0], 'the path of read');
      const weight = context.weights.get(path);
      if (weight !== undefined) return retain(weight);
      const parameters = parametersOf(values, site);
      const key = resolve(path);
      if (!context.keepsFile(key)) return load(path, parameters, site);
      return context.files.get(key, `${stampOf(key)} ${JSON.stringify(parameters)}`, () =>
        load(path, parameters, site),
      );
    },
    { effects: true },
  ),
  write: variadic(
    2,
    (values, site) => {
      const path = filePath(values[1], 'the path of write');
      site.context.loops.beforeWrite();
      site.context.files.delete(resolve(path));
      writeDml(path, stored(values[0]), parametersOf(values, site), doubleText);
    },
    { effects: true, results: 0 },
  ),
};
