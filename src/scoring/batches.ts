/** Turns the columns of a table into a model's inputs. */
import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import { compacted, counting, NULL, TEXT, type TableColumn } from '../formats/tables/columns.ts';
import { asText } from '../formats/tables/entries.ts';
import type { ColumnRequest, NumberRange } from '../formats/tables/part.ts';
import { readColumns, type Table } from '../formats/tables/reader.ts';
import type { DecimalMark } from '../formats/written-numbers.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, TensorValue } from '../onnx/graph.ts';
import { codedTensor, tensorOf } from '../onnx/tensor-data.ts';
import type { Inference } from '../render/inferred.ts';
import { usesOfFeeds } from './categories.ts';
import type { Feed, MatchedTable, Matching, Remark } from './columns.ts';
import { reportUnknown, unknownValuesFor, type UnknownValues } from './unknown-values.ts';
import { wordReader, wordsFor } from './words.ts';

export interface CellRules extends Pick<Matching, 'columns' | 'words'> {
  readonly decimal?: DecimalMark;
  readonly graph: Graph;
  readonly inference: Inference;
}

/** What the type holds without wrapping around or cutting off. */
function rangeOf(type: ElementType): NumberRange {
  const info = elementTypes[type];
  if (info.kind === 'float') {
    // A little more than the largest float still rounds to it.
    const most = info.max * (1 + 2 ** -(info.fractionBits + 2));
    return { least: -most, most, whole: false, type };
  }
  const bound = info.kind === 'int' ? Math.min(2 ** (info.bits - Number(info.signed)), 2 ** 53) : 2;
  const least = info.kind === 'int' && info.signed ? -Math.min(bound, 2 ** 53 - 1) : 0;
  return { least, most: bound - 1, whole: true, type };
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

type Floats = Float32Array | Float64Array;

/** So many rows stay in the cache while each column is put into them. */
const STRIP_ROWS = 128;

function spread(
  { values, codes }: TableColumn,
  top: number,
  end: number,
  cells: Floats,
  col: number,
  width: number,
): void {
  const numbers = values as Floats;
  if (codes) for (let row = top; row < end; row++) cells[row * width + col] = numbers[codes[row]];
  else for (let row = top; row < end; row++) cells[row * width + col] = numbers[row];
}

function numberTensor(type: ElementType, dims: number[], columns: readonly TableColumn[], rows: number): TensorValue {
  const width = columns.length;
  const isSingle = type === 'float32';
  let cells = columns[0].values as Floats;
  if (width > 1 || columns[0].codes) {
    cells = isSingle ? new Float32Array(rows * width) : new Float64Array(rows * width);
    for (let top = 0; top < rows; top += STRIP_ROWS)
      for (let col = 0; col < width; col++)
        spread(columns[col], top, Math.min(rows, top + STRIP_ROWS), cells, col, width);
  }
  return isSingle ? { kind: 'tensor', type, dims, data: cells } : tensorOf(type, dims, cells);
}

function textTensor(dims: number[], columns: readonly TableColumn[], rows: number): TensorValue {
  return codedTensor(
    dims,
    columns.map(({ values, codes = counting(rows) }) => ({ dictionary: values as readonly string[], codes })),
  );
}

/** The same rows with each entry of the dictionary respelled. A row without a value gets what an empty cell does. */
function respelled(column: TableColumn, spell: (cell: string) => string): TableColumn {
  const { values, codes } = asText(
    column.codes && column.values.length > column.codes.length ? compacted(column) : column,
  );
  const words = values.map(spell);
  if (!codes?.includes(NULL)) return { type: TEXT, values: words, codes };
  return {
    type: TEXT,
    values: [...words, spell('')],
    codes: codes.map((code) => (code === NULL ? words.length : code)),
  };
}

/** The columns that a model takes, and what becomes of them. */
export class Features {
  /** One for each column of each feed, in their order. */
  readonly requests: readonly ColumnRequest[];
  readonly #matched: MatchedTable;
  readonly #spellings: readonly (((cell: string) => string) | undefined)[];
  readonly #unknown: Map<number, UnknownValues>;

  constructor(matched: MatchedTable, { graph, inference, words }: CellRules) {
    const { feeds } = matched;
    const uses = usesOfFeeds(graph, inference, feeds);
    const anyText = wordReader(words);
    this.#matched = matched;
    this.#unknown = unknownValuesFor(uses);
    this.requests = feeds.flatMap(({ layout: { type }, columns }) =>
      columns.map((col) => (type === 'string' ? { col } : { col, numbers: rangeOf(type) })),
    );
    this.#spellings = this.requests.map(({ col, numbers }) => {
      const use = uses.get(col)!;
      return numbers ? undefined : use.isTraced ? wordReader(wordsFor(use, words)) : anyText;
    });
  }

  /** Of the columns that were read for `requests`: text as the model spells it. Unknown categories are counted. */
  prepare(columns: readonly TableColumn[]): TableColumn[] {
    return this.requests.map(({ col }, k) => {
      const spell = this.#spellings[k];
      const column = spell ? respelled(columns[k], spell) : columns[k];
      this.#unknown.get(col)?.addColumn(column);
      return column;
    });
  }

  /** Of some rows of the prepared columns. */
  inputs(columns: readonly TableColumn[], rows: number): Map<string, TensorValue> {
    const { table, feeds } = this.#matched;
    let at = 0;
    return new Map(
      feeds.map((feed) => {
        const own = columns.slice(at, (at += feed.columns.length));
        const [{ type }, dims] = [feed.layout, aboutFile(table.file, () => dimsOf(feed, rows))];
        return [feed.name, type === 'string' ? textTensor(dims, own, rows) : numberTensor(type, dims, own, rows)];
      }),
    );
  }

  reportUnknown(remark: Remark): void {
    const { table } = this.#matched;
    reportUnknown(this.#unknown, table, table.file, remark);
  }
}

/** The inputs that all the rows of a table make. */
export function readWhole(matched: MatchedTable<Table>, rules: CellRules, remark: Remark): Map<string, TensorValue> {
  const features = new Features(matched, rules);
  const request = { columns: features.requests, decimal: rules.decimal };
  const columns = features.prepare(readColumns(matched.table, request, (text) => remark('note', text)));
  const inputs = features.inputs(columns, (columns[0].codes ?? columns[0].values).length);
  features.reportUnknown(remark);
  return inputs;
}
