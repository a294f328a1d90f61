import fs from 'node:fs';
import { describeBytes } from '../byte-size.ts';
import { InputError } from '../errors.ts';
import { readDml, type StoredData } from '../formats/dml-io.ts';
import { readMetadata } from '../formats/metadata.ts';
import { readNpy } from '../formats/npy.ts';
import { readNumberTable } from '../formats/number-table.ts';
import { elementCount } from '../onnx/tensor-data.ts';
import { refuseToReplace } from '../paths.ts';
import { readCompressed, writeCompressed } from '../runtime/compress/file.ts';
import { planOrKeep } from '../runtime/compress/plan.ts';
import { rangesText, reportOf, type Report } from '../runtime/compress/report.ts';
import { denseTuples, hasNegativeZero } from '../runtime/compress/tuples.ts';
import { sparseMatrix, type Matrix } from '../runtime/matrix/matrix.ts';
import { compact } from '../runtime/matrix/sparse.ts';
import { columns } from './terminal.ts';

const GROUPS_SHOWN = 30;
const BAR_WIDTH = 24;
const COLUMNS_WIDTH = 32;

function readArray(file: string): StoredData {
  const { type, dims, data } = readNpy(file);
  if (type === 'string') throw new InputError(`${file}: it holds text, not numbers`);
  const cells = Float64Array.from(data as ArrayLike<number | bigint>, (cell) => {
    if (typeof cell === 'number' || BigInt(Number(cell)) === cell) return Number(cell);
    throw new InputError(`${file}: a double cannot hold ${cell} exactly, and compressing must lose nothing`);
  });
  return { kind: 'matrix', rows: dims[0] ?? 1, cols: elementCount(dims.slice(1)), cells };
}

/** A CSV file with no .mtd file is a table as people save it. Any other file is as DML reads it. */
function readStored(file: string): StoredData {
  const isTable =
    /\.[ct]sv$/i.test(file) && !readMetadata(file) && fs.statSync(file, { throwIfNoEntry: false })?.isFile();
  return isTable ? readNumberTable(file) : readDml(file);
}

function readMatrix(file: string): Matrix {
  const data = /\.npy$/i.test(file) ? readArray(file) : readStored(file);
  if (data.kind === 'sparse')
    return compact(sparseMatrix(data.rows, data.cols, data.rowStarts, data.columns, data.values));
  if (data.kind !== 'matrix')
    throw new InputError(`${file}: it holds no matrix; encode a frame with transformencode first`);
  const dense = denseTuples(data.rows, data.cols, data.cells);
  return hasNegativeZero(dense) ? dense : compact(dense);
}

/** A file that is compressed already is reported as it is. */
export function compressFile(file: string, output?: string): Report {
  refuseToReplace(output, [file]);
  const matrix = readCompressed(file) ?? planOrKeep(readMatrix(file));
  if (output !== undefined) writeCompressed(output, matrix);
  return reportOf(matrix);
}

export function describeReport(file: string, { rows, cols, denseBytes, compressedBytes, groups }: Report): string[] {
  const count = (value: number): string => value.toLocaleString('en');
  const bySize = groups.toSorted((a, b) => b.bytes - a.bytes);
  const largest = new Set(bySize.slice(0, GROUPS_SHOWN));
  const lines = groups
    .filter((group) => largest.has(group))
    .map(({ columns: own, encoding, bits, dictionary, distinct, bytes }) => {
      const ranges = rangesText(own);
      return [
        ranges.length > COLUMNS_WIDTH ? `${ranges.slice(0, ranges.lastIndexOf(',', COLUMNS_WIDTH - 5))}, ...` : ranges,
        bits > 0 ? `${encoding}, ${bits}-bit` : encoding,
        dictionary,
        count(distinct).padStart('Distinct'.length),
        count(bytes).padStart(count(bySize[0].bytes).length),
        '█'.repeat(Math.round((BAR_WIDTH * bytes) / bySize[0].bytes)) || '▏',
      ];
    });
  const others = bySize.slice(GROUPS_SHOWN);
  const rest = describeBytes(others.reduce((sum, { bytes }) => sum + bytes, 0));
  const ratio = denseBytes / compressedBytes;
  return [
    `${file}: ${count(rows)} x ${count(cols)}\n`,
    ...columns([['Columns', 'Encoding', 'Dictionary', 'Distinct', 'Bytes'], ...lines]),
    ...(others.length > 0 ? [`  and ${count(others.length)} smaller groups of ${rest} in all; --json lists them`] : []),
    `\n${describeBytes(denseBytes)} dense, ${describeBytes(compressedBytes)} compressed: ratio ${ratio.toFixed(1)}`,
  ];
}
