/** Turns the rows of a table into a model's inputs. */
import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { cellError } from '../formats/delimited.ts';
import { aboutFile } from '../formats/files.ts';
import { tableRows } from '../formats/table-file.ts';
import { NumberReader, type DecimalMark } from '../formats/written-numbers.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, TensorValue } from '../onnx/graph.ts';
import { tensorOf } from '../onnx/tensor-data.ts';
import type { Inference } from '../render/inferred.ts';
import { usesOfFeeds, type Cell } from './categories.ts';
import type { Feed, MatchedTable, Matching, Remark } from './columns.ts';
import { reportUnknown, unknownValuesFor, type UnknownValues } from './unknown-values.ts';
import { wordReader, wordsFor } from './words.ts';

export interface Batch {
  readonly rows: number;
  /** Where its first and its last row begin. */
  readonly lines: readonly number[];
  readonly inputs: Map<string, TensorValue>;
  readonly kept: Map<string, TensorValue>;
}

export interface CellRules extends Pick<Matching, 'columns' | 'words'> {
  readonly decimal?: DecimalMark;
  readonly graph: Graph;
  readonly inference: Inference;
}

type CellReader = (cell: string) => Cell;

/** Refuses what the type would wrap around or cut off. */
function numberReader(type: ElementType, numbers: NumberReader): (cell: string) => number {
  const info = elementTypes[type];
  const bound = info.kind === 'int' ? Math.min(2 ** (info.bits - Number(info.signed)), 2 ** 53) : 2;
  const least = info.kind === 'int' && info.signed ? -Math.min(bound, 2 ** 53 - 1) : 0;
  // A little more than the largest float still rounds to it.
  const largest = info.kind === 'float' ? info.max * (1 + 2 ** -(info.fractionBits + 2)) : 0;
  return (cell) => {
    const value = numbers.read(cell);
    if (
      info.kind === 'float'
        ? !(Math.abs(value) > largest) || !Number.isFinite(value)
        : Number.isInteger(value) && value >= least && value < bound
    )
      return value;
    if (Number.isNaN(value))
      throw new InputError(`the value is missing, which an input of type ${type} cannot be; fill it in`);
    throw new InputError(
      `"${cell}" does not fit an input of type ${type}${info.bits === 64 ? ', whole and below 2^53' : ''}`,
    );
  };
}

function dimsOf({ name, layout, columns }: Feed, rows: number): number[] {
  const [first, ...rest] = layout.dims!;
  if (typeof first !== 'string' && (first ?? 1) !== rows) {
    throw new InputError(
      `it has ${rows} rows, but input "${name}" is ${describeType(layout)}; free its first axis with --shape`,
    );
  }
  const fixed = rest.reduce((cells: number, dim) => (typeof dim === 'number' ? cells * dim : cells), 1);
  if (columns.length % fixed !== 0)
    throw new InputError(`its ${columns.length} columns do not fill input "${name}", ${describeType(layout)}`);
  return first === undefined
    ? []
    : [rows, ...rest.map((dim) => (typeof dim === 'number' ? dim : columns.length / fixed))];
}

/** Strings need no copy. */
function tensorOfCells(type: ElementType, dims: number[], cells: (string | number)[]): TensorValue {
  return type === 'string' ? { kind: 'tensor', type, dims, data: cells as string[] } : tensorOf(type, dims, cells);
}

function counted(read: CellReader, count: UnknownValues): CellReader {
  return (cell) => {
    const value = read(cell);
    count.add(value);
    return value;
  };
}

/** Streams the table in batches of `size` rows, which may be Infinity. It ends with a warning of unknown categories. */
export function* readBatches(
  { table, feeds, kept }: MatchedTable,
  size: number,
  rules: CellRules,
  remark: Remark,
  onBytes?: (count: number) => void,
): Generator<Batch> {
  const numeric = feeds.flatMap(({ layout, columns }) => (layout.type === 'string' ? [] : columns));
  const numbers = new NumberReader(
    table.delimiter,
    rules.decimal,
    table.sample.flatMap(({ cells }) => numeric.map((col) => cells[col] ?? '')),
  );
  const uses = usesOfFeeds(rules.graph, rules.inference, feeds);
  const counts = unknownValuesFor(uses);
  const readAnyText = wordReader(rules.words);
  function readersOf({ layout: { type }, columns }: Feed): CellReader[] {
    const readNumber = type === 'string' ? undefined : numberReader(type, numbers);
    return columns.map((col) => {
      const use = uses.get(col)!;
      const read = readNumber ?? (use.isTraced ? wordReader(wordsFor(use, rules.words)) : readAnyText);
      return counts.has(col) ? counted(read, counts.get(col)!) : read;
    });
  }
  const sinks = [
    ...feeds.map((feed) => ({ columns: feed.columns, readers: readersOf(feed) })),
    ...[...kept.values()].map((col) => ({ columns: [col], readers: [(cell: string) => cell] })),
  ];
  const source = tableRows(table, onBytes);
  const blanks = { count: 0, firstAbove: 0 };

  function readBatch(): Batch | undefined {
    const values = sinks.map((): (string | number)[] => []);
    const lines: number[] = [];
    let rows = 0;
    for (let next; rows < size && !(next = source.next()).done; rows++) {
      const row = next.value;
      if (row.blanksAbove) {
        blanks.count += row.blanksAbove;
        blanks.firstAbove ||= row.line;
      }
      lines[0] ??= row.line;
      lines[1] = row.line;
      let col = 0;
      try {
        for (let k = 0; k < sinks.length; k++) {
          const { columns, readers } = sinks[k];
          for (let i = 0; i < columns.length; i++) values[k].push(readers[i](row.cells[(col = columns[i])]));
        }
      } catch (error) {
        throw error instanceof InputError ? cellError(row, col, error.message, table.header?.cells[col]) : error;
      }
    }
    if (rows === 0) return undefined;
    return {
      rows,
      lines,
      inputs: new Map(
        feeds.map((feed, k) => [feed.name, tensorOfCells(feed.layout.type, dimsOf(feed, rows), values[k])]),
      ),
      kept: new Map(
        [...kept.keys()].map((name, k) => [name, tensorOfCells('string', [rows], values[feeds.length + k])]),
      ),
    };
  }

  try {
    for (let batch; (batch = aboutFile(table.file, readBatch));) yield batch;
    if (blanks.count > 0) {
      const rows =
        blanks.count === 1
          ? 'a row with no value is skipped'
          : `${blanks.count} rows with no value are skipped, the first`;
      remark('note', `${table.file}: ${rows} above line ${blanks.firstAbove}; to score such a row, write NA in it`);
    }
  } catch (error) {
    // A table that cannot be read has its error alone. Where the model fails, the counts may tell why.
    counts.clear();
    throw error;
  } finally {
    source.return(undefined);
    reportUnknown(counts, table, table.file, remark);
  }
}
