/** Runs a model on the rows of a table, in batches where that cannot change the result. */
import { setImmediate } from 'node:timers/promises';
import { describeValue } from '../binding/describe.ts';
import type { LoadedModel } from '../binding/loaded-model.ts';
import { InputError, ScriptError } from '../errors.ts';
import type { Expectation } from '../formats/table-file.ts';
import { joinColumns, selectRows, sliceColumn, type Field, type TableColumn } from '../formats/tables/columns.ts';
import { narrowedTo } from '../formats/tables/entries.ts';
import type { Batch, Fault, Request } from '../formats/tables/part.ts';
import { openSources, typedFields, type Table } from '../formats/tables/reader.ts';
import type { Source } from '../formats/tables/sources.ts';
import type { TableThread } from '../formats/tables/threads.ts';
import type { Graph, Value } from '../onnx/graph.ts';
import { BadRows } from './bad-rows.ts';
import { Features, type CellRules } from './batches.ts';
import { matchTable, type MatchedTable, type Remark } from './columns.ts';
import { independenceOf } from './independence.ts';
import { RepeatFinder } from './repeated-rows.ts';
import type { TableStatistics } from './statistics.ts';

/** Rows are read in larger batches than they are scored in, so that more of them can turn out to repeat. */
const MOST_ROWS = { read: 32_768, call: 8192 };
/** A batch keeps its largest value to this many cells. */
const MOST_BATCH_CELLS = 1 << 22;
/** A shorter file is no burden whole. */
const LONG_FILE_BYTES = 1 << 24;

export interface Scoring {
  readonly sources: readonly Source[];
  /** The inputs that do not come from the table. */
  readonly given: ReadonlyMap<string, Value>;
  readonly keep: readonly string[];
  /** Whether each kept column must have one type, as in Parquet. */
  readonly needsTypes: boolean;
  /** The file for rows that cannot be scored. Without one, the first of them is an error. */
  readonly badRows?: string;
  readonly mergesRepeats: boolean;
  readonly reader?: TableThread;
  readonly rules: CellRules;
  readonly statistics: TableStatistics;
  readonly remark: Remark;
  /** Hears of the rows that are done, and of the share of the file that they are. */
  readonly progress: (rows: number, share: number) => void;
}

/** The results for some rows of a table. */
export interface Scored {
  readonly kept: readonly (readonly [name: string, column: TableColumn])[];
  readonly outputs: ReadonlyMap<string, Value>;
  /** If rows repeat: for each row, the row of the outputs that it has. */
  readonly codes?: Int32Array;
}

/** The results of a model that takes one row at a time, each as one row of the shape that `shapes` has seen so far. */
function asRows(outputs: ReadonlyMap<string, Value>, shapes: Map<string, string>): Map<string, Value> {
  return new Map(
    [...outputs].map(([name, value]) => {
      const shape = describeValue(value);
      if ((shapes.get(name) ?? shape) !== shape) {
        throw new InputError(
          `output "${name}" is ${shapes.get(name)} for one row and ${shape} for another, so they cannot be joined`,
        );
      }
      shapes.set(name, shape);
      return [name, value.kind === 'tensor' && value.dims[0] !== 1 ? { ...value, dims: [1, ...value.dims] } : value];
    }),
  );
}

/** How rows go to the model: so many a call, each in a call of its own, or all together. */
type Plan = { readonly kind: 'batches'; readonly rows: number } | { readonly kind: 'single' | 'whole' };

function planFor(graph: Graph, model: LoadedModel, { table, feeds }: MatchedTable<Table>, remark: Remark): Plan {
  if (feeds.every(({ layout }) => (layout.dims?.[0] ?? 1) === 1)) return { kind: 'single' };
  const verdict = independenceOf(
    graph,
    model.inference,
    feeds.map(({ name }) => name),
  );
  if (verdict.independent) return { kind: 'batches', rows: rowsWithin(verdict.cellsPerRow, MOST_ROWS.call) };
  if (table.size > LONG_FILE_BYTES) remark('note', `${table.file} is scored whole, not in batches: ${verdict.reason}`);
  return { kind: 'whole' };
}

function rowsWithin(cellsPerRow: number, most: number): number {
  return Math.max(1, Math.min(most, Math.floor(MOST_BATCH_CELLS / cellsPerRow)));
}

function joinBatches(batches: readonly Batch[], file: string): Batch {
  const places = joinColumns(batches.map((batch) => ({ type: { kind: 'float', bits: 64 }, values: batch.places })));
  const columns = batches[0].columns.map((_, k) => joinColumns(batches.map((batch) => batch.columns[k])));
  return { file, rows: places.values.length, columns, places: places.values as Float64Array, faults: [], share: 1 };
}

function sliceBatch(batch: Batch, start: number, end: number): Batch {
  const columns = batch.columns.map((column) => sliceColumn(column, start, end));
  return { ...batch, rows: end - start, columns, places: batch.places.subarray(start, end) };
}

/** One table on its way through a model. In a batch the features come first, and the kept columns next. */
class Scorer {
  rows = 0;
  readonly features: Features;
  readonly #model: LoadedModel;
  readonly #scoring: Scoring;
  readonly #table: Table;
  readonly #plan: Plan;
  readonly #kept: readonly Field[];
  readonly #badRows: BadRows | undefined;
  readonly #repeats: RepeatFinder | undefined;
  readonly #shapes = new Map<string, string>();
  #share = 0;

  constructor(model: LoadedModel, matched: MatchedTable<Table>, plan: Plan, scoring: Scoring, badRows?: BadRows) {
    const { table, kept } = matched;
    [this.#model, this.#scoring, this.#table, this.#plan, this.#badRows] = [model, scoring, table, plan, badRows];
    this.features = new Features(matched, scoring.rules);
    this.#repeats = plan.kind === 'batches' && scoring.mergesRepeats ? new RepeatFinder() : undefined;
    const cols = [...kept.values()];
    const fields = scoring.needsTypes ? typedFields(table, cols) : cols.map((col) => table.fields[col]);
    this.#kept = [...kept.keys()].map((name, k) => ({ name, type: fields[k].type }));
  }

  async *score(read: Batch): AsyncGenerator<Scored> {
    const { statistics, progress } = this.#scoring;
    const plan = this.#plan;
    statistics.enter('preparing inputs');
    const features = this.features.prepare(read.columns);
    const batch = { ...read, columns: [...features, ...read.columns.slice(features.length)] };
    statistics.addBatch(features, batch.rows);
    const most = plan.kind === 'batches' ? plan.rows : plan.kind === 'single' ? 1 : Infinity;
    for (let start = 0, end; start < batch.rows; start = end) {
      statistics.enter('finding repeated rows');
      const repeats = this.#repeats?.find(features, start, most);
      end = repeats?.end ?? Math.min(batch.rows, start + most);
      const piece = sliceBatch(batch, start, end);
      const distinct = repeats && features.map((column) => selectRows(column, repeats.distinct));
      const scored = await this.#scorePiece(piece, distinct, repeats?.codes);
      statistics.enter('writing');
      if (scored) yield scored;
      progress(this.rows, this.#share + ((batch.share - this.#share) * end) / batch.rows);
      // Lets a signal through.
      await setImmediate();
    }
    this.#share = batch.share;
  }

  async #run(columns: readonly TableColumn[]): Promise<Map<string, Value>> {
    const { statistics, given } = this.#scoring;
    const rows = (columns[0].codes ?? columns[0].values).length;
    statistics.enter('preparing inputs');
    const inputs = this.features.inputs(columns, rows);
    statistics.enter('scoring');
    const outputs = await this.#model.run(new Map([...given, ...inputs]));
    statistics.calls++;
    statistics.scored += rows;
    return outputs;
  }

  async #scorePiece(piece: Batch, distinct?: TableColumn[], codes?: Int32Array): Promise<Scored | undefined> {
    const { unit } = this.#table;
    let results;
    try {
      results = await this.#run(distinct ?? piece.columns);
    } catch (error) {
      const mayBeRows = this.#badRows && this.#plan.kind !== 'whole' && error instanceof ScriptError;
      const faults = mayBeRows ? await this.#faultsIn(piece, 0, piece.rows) : [];
      if (faults.length > 0)
        return faults.length === piece.rows
          ? void this.#badRows!.remove(piece, faults)
          : this.#scorePiece(this.#badRows!.remove(piece, faults));
      if (!(error as Error).message.startsWith(`${this.#table.file}: `))
        (error as Error).message +=
          `\n  in the rows of ${piece.file} from ${unit} ${piece.places[0]} to ${unit} ${piece.places.at(-1)}`;
      throw error;
    }
    this.rows += piece.rows;
    const kept = this.#kept.map(({ name, type }, k) => {
      const column = piece.columns[this.features.requests.length + k];
      return [name, column.type.kind === 'mixed' && type.kind !== 'mixed' ? narrowedTo(type, column) : column] as const;
    });
    return { kept, outputs: this.#plan.kind === 'single' ? asRows(results, this.#shapes) : results, codes };
  }

  /** The rows at which the model stops, found by halving. */
  async #faultsIn(piece: Batch, start: number, end: number): Promise<Fault[]> {
    try {
      await this.#run(sliceBatch(piece, start, end).columns);
      return [];
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      const reason = `the model stops: ${error.message.split('\n')[0]}`;
      if (end - start === 1) return [{ row: start, message: `${this.#table.unit} ${piece.places[start]}: ${reason}` }];
      const middle = (start + end) >> 1;
      return [...(await this.#faultsIn(piece, start, middle)), ...(await this.#faultsIn(piece, middle, end))];
    }
  }
}

/** The batches of the table without their bad rows. */
async function* goodBatches(
  table: Table,
  request: Request,
  scoring: Scoring,
  badRows?: BadRows,
): AsyncGenerator<Batch> {
  const { sources, expectation, format } = table;
  // The thread opens the table again, which for these takes a pass over all of it.
  const reader = format === 'xlsx' || (format === 'jsonl' && expectation.everyColumn) ? undefined : scoring.reader;
  for await (const batch of reader?.read({ sources, expectation, request }) ?? table.batches(request)) {
    for (const note of batch.notes ?? []) scoring.remark('note', `${batch.file}: ${note}`);
    const good = badRows?.remove(batch, batch.faults) ?? batch;
    if (good.rows > 0) yield good;
    scoring.statistics.enter('reading');
  }
}

async function* asOne(batches: AsyncIterable<Batch>, file: string): AsyncGenerator<Batch> {
  const all = [];
  for await (const batch of batches) all.push(batch);
  if (all.length > 0) yield joinBatches(all, file);
}

export async function* scoreTable(graph: Graph, model: LoadedModel, scoring: Scoring): AsyncGenerator<Scored> {
  const { sources, given, keep, rules, statistics, remark } = scoring;
  statistics.enter('reading');
  const ports = model.signature.inputs.filter(({ name }) => !given.has(name));
  const options = { forgiving: scoring.badRows !== undefined, everyColumn: keep.includes('*') };
  const open = (expected: Expectation): Table => openSources(sources, { ...expected, ...options });
  const matched = matchTable(open, ports, { ...rules, keep }, remark);
  const { table, kept } = matched;
  const plan = planFor(graph, model, matched, remark);
  const badRows = scoring.badRows === undefined ? undefined : new BadRows(scoring.badRows, table);
  try {
    const scorer = new Scorer(model, matched, plan, scoring, badRows);
    const { requests } = scorer.features;
    const columns = [...requests, ...[...kept.values()].map((col) => ({ col })), ...(badRows?.requests ?? [])];
    const used = new Set(columns.map(({ col }) => col)).size;
    statistics.describe(
      `${table.format} in ${sources.length} ${sources.length === 1 ? 'file' : 'files'}; ${used} of ${table.width} columns read`,
      requests.map(({ col }) => table.fields[col].name),
    );
    const request = { columns, rows: rowsWithin(columns.length, MOST_ROWS.read), decimal: rules.decimal };
    const batches = goodBatches(table, request, scoring, badRows);
    for await (const batch of plan.kind === 'whole' ? asOne(batches, table.file) : batches) {
      try {
        yield* scorer.score(batch);
      } catch (error) {
        // Where the model fails, the counts may tell why.
        scorer.features.reportUnknown(remark);
        throw error;
      }
    }
    badRows?.finish(scorer.rows, remark);
    if (scorer.rows === 0) throw new InputError(`${table.file}: it has no rows`);
    scorer.features.reportUnknown(remark);
  } finally {
    badRows?.close();
  }
  statistics.enter('writing');
}
