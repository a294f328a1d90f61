/** Runs a model on the rows of a table, in batches where that cannot change the result. */
import { setImmediate } from 'node:timers/promises';
import { describeValue } from '../binding/describe.ts';
import type { LoadedModel } from '../binding/loaded-model.ts';
import { InputError } from '../errors.ts';
import type { Graph, Value } from '../onnx/graph.ts';
import type { Inference } from '../render/inferred.ts';
import { readBatches, type CellRules } from './batches.ts';
import { matchTable, type MatchedTable, type Remark } from './columns.ts';
import { independenceOf } from './independence.ts';

const MOST_BATCH_ROWS = 4096;
/** A batch keeps its largest value to this many cells. */
const MOST_BATCH_CELLS = 1 << 22;
/** A shorter file is no burden whole. */
const LONG_FILE_BYTES = 1 << 24;

export interface Scoring {
  readonly file: string;
  /** The inputs that do not come from the table. */
  readonly given: ReadonlyMap<string, Value>;
  readonly keep: readonly string[];
  readonly rules: CellRules;
  readonly remark: Remark;
  /** Hears of the rows that are done, and of the share of the file that they are. */
  readonly progress: (rows: number, share: number) => void;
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

function batchSize(graph: Graph, inference: Inference, { table, feeds }: MatchedTable, remark: Remark): number {
  const verdict = independenceOf(
    graph,
    inference,
    feeds.map(({ name }) => name),
  );
  if (verdict.independent)
    return Math.max(1, Math.min(MOST_BATCH_ROWS, Math.floor(MOST_BATCH_CELLS / verdict.cellsPerRow)));
  if (table.size > LONG_FILE_BYTES) remark('note', `${table.file} is scored whole, not in batches: ${verdict.reason}`);
  return Infinity;
}

/** Gives for each batch its kept columns, then the model's outputs. */
export async function* scoreTable(
  graph: Graph,
  model: LoadedModel,
  scoring: Scoring,
): AsyncGenerator<Map<string, Value>> {
  const { file, given, keep, rules, remark, progress } = scoring;
  const ports = model.signature.inputs.filter(({ name }) => !given.has(name));
  const matched = matchTable(file, ports, { ...rules, keep }, remark);
  const takesOneRow = matched.feeds.every(({ layout }) => (layout.dims?.[0] ?? 1) === 1);
  const size = takesOneRow ? 1 : batchSize(graph, model.inference, matched, remark);
  const shapes = new Map<string, string>();
  let [rows, bytes] = [0, 0];
  for (const batch of readBatches(matched, size, rules, remark, (count) => (bytes += count))) {
    const results = await model.run(new Map([...given, ...batch.inputs])).catch((error: Error) => {
      error.message += `\n  in the rows of ${file} from line ${batch.lines[0]} to line ${batch.lines[1]}`;
      throw error;
    });
    const outputs = takesOneRow ? asRows(results, shapes) : results;
    const kept = [...batch.kept].map(([name, value]) => [outputs.has(name) ? `input_${name}` : name, value] as const);
    yield new Map([...kept, ...outputs]);
    progress((rows += batch.rows), bytes / matched.table.size);
    // Lets a signal through.
    await setImmediate();
  }
}
