/**
 * Products with a vector touch each dictionary once and each map once. X v looks rows up in a table of tuple x v;
 * u X first adds u up by code, and only then meets the tuples.
 */
import { filledDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { readCodes } from './codes.ts';
import { listColumns } from './columns.ts';
import { oncePer, type ColumnGroup, type CompressedMatrix } from './compressed.ts';
import { unpackDictionary, type Dictionary } from './dictionary.ts';
import { segmentBits } from './offsets.ts';
import { readMap, type RowList, type RowMap } from './row-map.ts';
import { isBlankTuple } from './tuples.ts';

/** This much of the vector stays in the first-level cache while every group passes over it. */
const BLOCK_ROWS = 2048;
const block = new Int32Array(BLOCK_ROWS);

interface Pass {
  readonly map: RowMap;
  readonly columns: Int32Array;
  readonly tuples: Matrix;
  /** A number for each tuple. */
  readonly table: Float64Array;
}

function passesOf(groups: readonly ColumnGroup[]): Pass[] {
  const tuplesOf = oncePer((dictionary: Dictionary) => unpackDictionary(dictionary));
  const tables = new Float64Array(groups.reduce((sum, { dictionary }) => sum + dictionary.size, 0));
  let end = 0;
  return groups.map(({ map, columns, dictionary }) => ({
    map,
    columns: listColumns(columns),
    tuples: tuplesOf(dictionary),
    table: tables.subarray(end, (end += dictionary.size)),
  }));
}

type Direction = 'gather' | 'scatter';

function gather(codes: Int32Array, table: Float64Array, vector: Float64Array, start: number): void {
  for (let i = 0; i < codes.length; i++) vector[start + i] += table[codes[i]];
}

function scatter(codes: Int32Array, table: Float64Array, vector: Float64Array, start: number): void {
  for (let i = 0; i < codes.length; i++) table[codes[i]] += vector[start + i];
}

function passOverList({ rows, codes }: RowList, table: Float64Array, vector: Float64Array, way: Direction): void {
  const { starts, places } = rows;
  const bits = segmentBits(rows);
  for (let first = 0, segment = 0; first < places.length; first += BLOCK_ROWS) {
    const last = first + readCodes(codes, first, block.subarray(0, places.length - first)).length;
    for (let i = first; i < last;) {
      while (starts[segment + 1] <= i) segment++;
      const origin = segment << bits;
      const stop = Math.min(starts[segment + 1], last);
      if (way === 'gather') for (; i < stop; i++) vector[origin + places[i]] += table[block[i - first]];
      else for (; i < stop; i++) table[block[i - first]] += vector[origin + places[i]];
    }
  }
}

/** Adds table[map[row]] to vector[row] for every group and row, or the other way round. */
function pass(passes: readonly Pass[], vector: Float64Array, way: Direction): void {
  const full: Pass[] = [];
  for (const each of passes) {
    const { map, tuples, table } = each;
    if (map.kind === 'sparse' && isBlankTuple(tuples, map.usual)) {
      for (const list of map.lists) passOverList(list, table, vector, way);
    } else if (tuples.rows > 1 || !isBlankTuple(tuples, 0)) {
      full.push(each);
    }
  }
  const run = way === 'gather' ? gather : scatter;
  for (let start = 0; start < vector.length; start += BLOCK_ROWS) {
    const codes = block.subarray(0, vector.length - start);
    for (const { map, table } of full) run(readMap(map, start, codes), table, vector, start);
  }
}

function tuplesTimesVector({ tuples, columns, table }: Pass, v: Float64Array): void {
  if (tuples.kind === 'sparse') {
    const { rowStarts, columns: places, values } = tuples;
    for (let code = 0, p = 0; code < table.length; code++) {
      let sum = 0;
      for (const end = rowStarts[code + 1]; p < end; p++) sum += values[p] * v[columns[places[p]]];
      table[code] = sum;
    }
    return;
  }
  const { cells, cols } = tuples;
  for (let j = 0; j < cols; j++) {
    const factor = v[columns[j]];
    for (let code = 0, at = j; code < table.length; code++, at += cols) table[code] += cells[at] * factor;
  }
}

function vectorTimesTuples({ tuples, columns, table }: Pass, out: Float64Array): void {
  if (tuples.kind === 'sparse') {
    const { rowStarts, columns: places, values } = tuples;
    for (let code = 0, p = 0; code < table.length; code++) {
      for (const end = rowStarts[code + 1]; p < end; p++) out[columns[places[p]]] += table[code] * values[p];
    }
    return;
  }
  const { cells, cols } = tuples;
  for (let j = 0; j < cols; j++) {
    let sum = 0;
    for (let code = 0, at = j; code < table.length; code++, at += cols) sum += table[code] * cells[at];
    out[columns[j]] += sum;
  }
}

/** X v, for a finite v. */
export function timesVector({ rows, groups }: CompressedMatrix, v: Float64Array): DenseMatrix {
  const passes = passesOf(groups);
  for (const each of passes) tuplesTimesVector(each, v);
  const result = filledDense(rows, 1, 0);
  pass(passes, result.cells, 'gather');
  return result;
}

/** Adds u X to `out`. Both must be finite. */
export function addVectorTimes(u: Float64Array, { groups }: CompressedMatrix, out: Float64Array): void {
  const passes = passesOf(groups);
  pass(passes, u, 'scatter');
  for (const each of passes) vectorTimesTuples(each, out);
}
