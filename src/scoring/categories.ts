/** What a model looks each column of a table up in. It follows the cells of one row from the inputs to the encoders. */
import { elementTypeOfCode, elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, Node, TensorValue } from '../onnx/graph.ts';
import { namesReadBy } from '../onnx/order.ts';
import type { Inference, Inferred } from '../render/inferred.ts';
import { recordOf } from '../render/operators/registry.ts';
import { attributeOf } from '../render/rows.ts';
import type { Feed } from './columns.ts';

export type Cell = string | number;

interface Lookup {
  readonly keys: ReadonlySet<Cell>;
  /** What becomes of a cell on its way there. */
  readonly convert: (cell: Cell) => Cell;
}

export interface ColumnUse {
  /** The tables of categories. A value that is in none of them is unknown to the model. */
  readonly encoders: Lookup[];
  /** Tests for single values, such as an imputer's for its mark of a missing one. */
  readonly tests: Lookup[];
  /** False if the column also goes somewhere that it could not be followed. */
  isTraced: boolean;
}

/** A cell of a row that is still some column's value. */
interface Trace {
  readonly use: ColumnUse;
  readonly type: ElementType;
  readonly convert: Lookup['convert'];
}

type Traces = readonly (Trace | undefined)[];

const TEXT_KEYS = ['cats_strings', 'keys_strings', 'classes_strings', 'keys_tensor'];
const NUMBER_KEYS = ['cats_int64s', 'keys_int64s', 'keys_floats', 'keys_tensor'];

function cellsIn(data: ArrayLike<Cell | bigint>): Cell[] {
  return Array.from(data, (cell) => (typeof cell === 'bigint' ? Number(cell) : cell));
}

function keysOf({ attributes }: Node, type: ElementType): Cell[] {
  const attribute = (type === 'string' ? TEXT_KEYS : NUMBER_KEYS).map((name) => attributes.get(name)).find(Boolean);
  if (attribute?.kind === 'tensor') return cellsIn(attribute.value.data);
  return attribute ? cellsIn(attribute.value as readonly Cell[]) : [];
}

function changed(trace: Trace, step: Lookup['convert'], type = trace.type): Trace {
  return { use: trace.use, type, convert: (cell) => step(trace.convert(cell)) };
}

/** Undefined for floats as text, whose spelling is the engine's. */
function cast(trace: Trace, type: ElementType): Trace | undefined {
  if (type === trace.type) return trace;
  if (type === 'string') return elementTypes[trace.type].kind === 'int' ? changed(trace, String, type) : undefined;
  if (elementTypes[type].kind === 'int') return changed(trace, (cell) => Math.trunc(Number(cell)), type);
  if (type === 'float32') return changed(trace, (cell) => Math.fround(Number(cell)), type);
  return type === 'float64' ? changed(trace, Number, type) : undefined;
}

class Tracer {
  readonly values = new Map<string, Traces>();
  private readonly constants: Map<string, TensorValue>;
  private readonly inferred: ReadonlyMap<string, Inferred>;

  constructor(graph: Graph, inference: Inference) {
    this.constants = new Map(graph.initializers);
    this.inferred = inference.valuesIn(graph);
  }

  visit(node: Node): void {
    const value = node.opType === 'Constant' ? node.attributes.get('value') : undefined;
    if (value?.kind === 'tensor') this.constants.set(node.outputs[0], value.value);
    const read = namesReadBy(node).filter((name) => this.values.has(name));
    const kind = recordOf(node)?.kind;
    if (read.length === 0 || kind === 'tokenizer' || kind === 'measure' || this.looksUp(node)) return;
    const results = this.resultsOf(node);
    results?.forEach((traces, i) => this.values.set(node.outputs[i], traces));
    if (results) return;
    for (const trace of read.flatMap((name) => this.values.get(name)!)) if (trace) trace.use.isTraced = false;
  }

  private constant(name: string): readonly Cell[] | undefined {
    const tensor = this.constants.get(name);
    return tensor ? cellsIn(tensor.data) : this.inferred.get(name)?.cells;
  }

  /** Notes the node's keys, if it is an encoder or a comparison with constants. */
  private looksUp(node: Node): boolean {
    const [x, other] = this.values.has(node.inputs[0]) ? node.inputs : node.inputs.toReversed();
    const traces = this.values.get(x)?.filter((trace) => trace !== undefined) ?? [];
    const isEncoder = recordOf(node)?.kind === 'encoder' && traces.length > 0;
    const cells = isEncoder ? keysOf(node, traces[0].type) : node.opType === 'Equal' ? this.constant(other) : undefined;
    if (!cells?.length) return false;
    // skl2onnx writes an imputer's test as a LabelEncoder with one key.
    const isTest = !isEncoder || (node.opType === 'LabelEncoder' && cells.length === 1);
    const keys = new Set(cells);
    for (const { use, convert } of traces) (isTest ? use.tests : use.encoders).push({ keys, convert });
    return true;
  }

  /** The size of the value's `axis`, if a row's cells all lie along it. */
  private widthAlong(name: string, axis: number): number | undefined {
    const dims = this.inferred.get(name)?.dims ?? [];
    const at = axis < 0 ? axis + dims.length : axis;
    const width = dims[at];
    const isLine = at > 0 && typeof width === 'number' && dims.every((dim, i) => i === 0 || i === at || dim === 1);
    return isLine && width === (this.values.get(name)?.length ?? width) ? width : undefined;
  }

  /** The traces of each output, or undefined if the node makes something else of the cells. */
  private resultsOf(node: Node): Traces[] | undefined {
    const x = this.values.get(node.inputs[0]) ?? [];
    const each = (step: (trace: Trace) => Trace | undefined): Traces[] | undefined => {
      const traces = x.map((trace) => trace && step(trace));
      return x.length > 0 && traces.every((trace, i) => trace || !x[i]) ? [traces] : undefined;
    };
    if (recordOf(node)?.kind === 'reshape') return each((trace) => trace);
    switch (node.opType) {
      case 'Cast': {
        const type = elementTypeOfCode(attributeOf(node, 'to', 0));
        return type && each((trace) => cast(trace, type));
      }
      case 'Imputer': {
        const mark = attributeOf<number>(node, 'replaced_value_float', attributeOf(node, 'replaced_value_int64', 0));
        return each((trace) => changed(trace, (cell) => (cell === mark ? NaN : cell)));
      }
      case 'StringNormalizer': {
        const action = attributeOf<string>(node, 'case_change_action', 'NONE');
        if (attributeOf<readonly string[]>(node, 'stopwords', []).length > 0) return undefined;
        const recase = action === 'LOWER' ? 'toLowerCase' : 'toUpperCase';
        return each((trace) => (action === 'NONE' ? trace : changed(trace, (cell) => String(cell)[recase]())));
      }
      case 'Where': {
        const [mask, ...arms] = node.inputs.map((name) => this.values.get(name));
        const traced = arms.filter((arm) => arm !== undefined);
        return !mask && traced.length === 1 ? traced : undefined;
      }
      case 'Concat': {
        const widths = node.inputs.map((name) => this.widthAlong(name, attributeOf(node, 'axis', 1)));
        if (widths.includes(undefined)) return undefined;
        return [
          node.inputs.flatMap(
            (name, i) => this.values.get(name) ?? Array.from({ length: widths[i]! }, () => undefined),
          ),
        ];
      }
      default:
        return this.selections(node)?.map((places) => places.map((place) => x.at(Number(place))));
    }
  }

  /** For a node that picks columns, those of each output. */
  private selections(node: Node): (readonly Cell[])[] | undefined {
    const { opType, inputs, outputs } = node;
    if (!['Gather', 'ArrayFeatureExtractor', 'Slice', 'Split'].includes(opType)) return undefined;
    const operand = (name: string, place: number): readonly Cell[] | undefined =>
      (node.attributes.get(name)?.value as number[] | undefined) ?? this.constant(inputs[place] ?? '');
    const axes = opType === 'Slice' ? (operand('axes', 3) ?? [0, 1]) : undefined;
    const axis = axes
      ? Number(axes.at(-1))
      : attributeOf<number>(node, 'axis', opType === 'ArrayFeatureExtractor' ? -1 : 0);
    const width = this.values.has(inputs[0]) ? this.widthAlong(inputs[0], axis) : undefined;
    if (width === undefined) return undefined;
    const all = Array.from({ length: width }, (_, place) => place);
    if (opType === 'Split') {
      const sizes =
        operand('split', 1) ?? (inputs[1] ? undefined : outputs.map(() => Math.ceil(width / outputs.length)));
      return sizes?.map((size) => all.splice(0, Number(size)));
    }
    if (!axes) {
      const places = this.constant(inputs[1]);
      return places && [places];
    }
    const [start, end] = [operand('starts', 1), operand('ends', 2)].map((bounds) => Number(bounds?.[axes.length - 1]));
    const isPlain = (inputs[4] ? this.constant(inputs[4]) : [])?.every((step) => step === 1);
    return isPlain && !Number.isNaN(start + end) ? [all.slice(start, end)] : undefined;
  }
}

/** The use of each of the table's columns that the feeds take. The graph must have been converted. */
export function usesOfFeeds(graph: Graph, inference: Inference, feeds: readonly Feed[]): Map<number, ColumnUse> {
  const tracer = new Tracer(graph, inference);
  const uses = new Map<number, ColumnUse>();
  for (const {
    name,
    layout: { type },
    columns,
  } of feeds) {
    const convert = (cell: Cell): Cell => (type === 'float32' ? Math.fround(Number(cell)) : cell);
    for (const col of columns) uses.set(col, { encoders: [], tests: [], isTraced: true });
    tracer.values.set(
      name,
      columns.map((col) => ({ use: uses.get(col)!, type, convert })),
    );
  }
  for (const node of graph.nodes) tracer.visit(node);
  return uses;
}
