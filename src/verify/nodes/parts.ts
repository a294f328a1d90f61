// A model cut into parts that can run alone, and small models made of such parts.
import type { ConversionOptions } from '../../binding/script-files.ts';
import type { Engine, Precision } from '../../engines/engine.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import type { Graph, Model, Node, TensorValue, Value, ValueInfo } from '../../onnx/graph.ts';
import { namesReadBy } from '../../onnx/order.ts';
import { elementCount } from '../../onnx/tensor-data.ts';
import { planOf } from '../../render/plan.ts';
import { tensorsIn } from '../compare.ts';
import type { Values } from '../data-sets.ts';
import { crossesToOracle, withOracle } from '../onnxruntime.ts';

export type { Values };

/** A model on one set of inputs, as it was run. */
export interface Subject {
  readonly engine: Engine;
  readonly precision: Precision;
  readonly path: string;
  readonly model: Model;
  /** Of its values, as conversion found them. */
  readonly types: ReadonlyMap<string, ElementType>;
  readonly conversion: ConversionOptions | undefined;
  readonly inputs: Values;
}

/** A node, with those before it whose values onnxruntime-node cannot pass, such as sequences and 4-bit tensors. */
export interface Part {
  readonly node: Node;
  /** In order, and `node` last. */
  readonly nodes: readonly Node[];
  /** The values that it takes from the model's inputs and from other parts. */
  readonly reads: readonly string[];
  readonly constants: ReadonlyMap<string, TensorValue>;
  readonly gives: readonly ValueInfo[];
  /** Whether the script computes its result in one step with nodes before it, and not from their results. */
  readonly isFused?: boolean;
}

/** The cells that one script may take and give, unless a single node has more. As doubles they are 128 MB. */
export const MOST_CELLS = 2 ** 24;

/** Shapes, axes and scales have no more cells than this. */
const FEW_CELLS = 8;

export function cellsIn(value: Value): number {
  return tensorsIn(value).reduce((sum, { dims }) => sum + elementCount(dims), 0);
}

function isSetting(tensor: TensorValue): boolean {
  return tensor.dims.length <= 1 && elementCount(tensor.dims) <= FEW_CELLS;
}

/** Exporters write "to the end" as the largest int64, which a script can neither take nor return. */
export function fitsDoubles(value: Value): boolean {
  return tensorsIn(value).every(
    ({ data }) =>
      !(data instanceof BigInt64Array || data instanceof BigUint64Array) ||
      data.every((cell) => Number.isSafeInteger(Number(cell))),
  );
}

/** The initializers, and the tensors of Constant nodes. */
export function constantsOf(graph: Graph): Map<string, TensorValue> {
  const constants = new Map(graph.initializers);
  for (const { opType, outputs, attributes } of graph.nodes) {
    const stored = opType === 'Constant' ? attributes.get('value') : undefined;
    if (stored?.kind === 'tensor') constants.set(outputs[0], stored.value);
  }
  return constants;
}

function crosses(types: Subject['types'], name: string): boolean {
  const type = types.get(name);
  return type !== undefined && crossesToOracle(type);
}

/** One part for each node that the outputs depend on, in order. */
export function partsOf({ model: { graph }, types }: Subject): Part[] {
  const { nodes: all, used } = planOf(graph);
  const stored = constantsOf(graph);
  const declared = new Map(graph.outputs.map((output) => [output.name, output]));
  const producers = new Map(all.flatMap(({ outputs }, place) => outputs.map((name) => [name, place] as const)));
  return all.flatMap((node, place) => {
    const gives = node.outputs.flatMap((name): ValueInfo | ValueInfo[] => {
      if (!used.has(name) || stored.has(name)) return [];
      if (!crosses(types, name)) return declared.get(name) ?? [];
      return { name, type: { kind: 'tensor', type: types.get(name)!, dims: undefined }, doc: '' };
    });
    if (gives.length === 0) return [];
    const [places, reads, constants] = [new Set([place]), new Set<string>(), new Map<string, TensorValue>()];
    for (const member of places) {
      for (const name of namesReadBy(all[member])) {
        if (stored.has(name)) constants.set(name, stored.get(name)!);
        else if (crosses(types, name) || !producers.has(name)) reads.add(name);
        else places.add(producers.get(name)!);
      }
    }
    const nodes = [...places].sort((a, b) => a - b).map((member) => all[member]);
    return { node, nodes, reads: [...reads], constants, gives };
  });
}

/** Parts as one model, in which none takes a value from another. */
export interface Excerpt {
  readonly model: Model;
  readonly feeds: Values;
  /** Gives the model's outputs the names that they have in the whole. */
  readonly named: (outputs: Values) => Map<string, Value>;
}

/** `values` has what the parts read, and may replace their constants. */
export function excerptOf({ model, types }: Subject, parts: readonly Part[], values: Values): Excerpt {
  // A result gets another name, so that its own stays free for the input of the next part.
  const resultName = (name: string): string => (crosses(types, name) ? `${name}\t` : name);
  const nodes = [...new Set(parts.flatMap((part) => part.nodes))];
  const operands = new Set(nodes.map(({ inputs }) => inputs[0]));
  const initializers = new Map<string, TensorValue>();
  const feeds = new Map<string, Value>();
  for (const { reads, constants } of parts) {
    for (const [name, tensor] of constants) initializers.set(name, (values.get(name) as TensorValue) ?? tensor);
    for (const name of reads) {
      const value = values.get(name) ?? { kind: 'optional', value: undefined };
      // The converter must know shapes and axes, as it does in the whole model.
      const isKnown = value.kind === 'tensor' && isSetting(value) && !(operands.has(name) && fitsDoubles(value));
      if (isKnown) initializers.set(name, value);
      else feeds.set(name, value);
    }
  }
  const gives = parts.flatMap((part) => part.gives);
  const graph: Graph = {
    ...model.graph,
    inputs: [...feeds].map(([name, value]) =>
      value.kind === 'tensor'
        ? { name, type: { kind: 'tensor', type: value.type, dims: value.dims }, doc: '' }
        : model.graph.inputs.find((input) => input.name === name)!,
    ),
    outputs: gives.map((info) => ({ ...info, name: resultName(info.name) })),
    initializers,
    valueTypes: new Map(),
    nodes: nodes.map((node) => ({ ...node, outputs: node.outputs.map(resultName) })),
  };
  return {
    model: { ...model, graph },
    feeds,
    named: (outputs) => new Map(gives.map(({ name }) => [name, outputs.get(resultName(name))!])),
  };
}

/** What onnxruntime makes of one part. */
export async function oracleOn(subject: Subject, part: Part, values: Values): Promise<Map<string, Value>> {
  const { model, feeds, named } = excerptOf(subject, [part], values);
  // Given sizes, onnxruntime refuses a branch that they do not fit, though it would not be taken.
  const inputs = model.graph.inputs.map((input) =>
    input.type?.kind === 'tensor' ? { ...input, type: { ...input.type, dims: undefined } } : input,
  );
  const file = { path: subject.path, model: { ...model, graph: { ...model.graph, inputs } } };
  return named(await withOracle(file, (oracle) => oracle.outputs(feeds)));
}
