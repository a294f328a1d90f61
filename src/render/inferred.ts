// What converting a graph showed of its values, for those who reason about the model afterwards.
import type { ElementType } from '../onnx/element-types.ts';
import type { Graph, Node } from '../onnx/graph.ts';
import * as D from './dim.ts';
import { FEW_CELLS } from './tensor/tensor.ts';
import type { Value } from './value.ts';

export interface Inferred {
  /** A size, or a text that provably equal sizes share. */
  readonly dims: readonly (number | string)[];
  /** The cells of a small constant. */
  readonly cells?: readonly number[];
}

const latest = new WeakMap<Graph, ReadonlyMap<string, Inferred>>();
const latestTypes = new WeakMap<Graph, ReadonlyMap<string, ElementType>>();

function inferredOf(value: Value): Inferred | undefined {
  const x = value.kind === 'records' ? value.values : value;
  if (x.kind !== 'tensor') return undefined;
  const dims = x.dims.map((dim) => (D.isKnown(dim) ? dim : D.key(dim)));
  const isSmall = x.type !== 'string' && D.allKnown(x.dims) && x.dims.reduce((a, b) => a * b, 1) <= FEW_CELLS;
  return { dims, cells: isSmall && x.store.kind === 'known' ? Array.from(x.store.cells()) : undefined };
}

export function noteInferred(graph: Graph, values: ReadonlyMap<string, Value>): void {
  const notes = new Map<string, Inferred>();
  const types = new Map<string, ElementType>();
  for (const [name, value] of values) {
    if (value.kind === 'tensor' || value.kind === 'unranked') types.set(name, value.type);
    const inferred = inferredOf(value);
    if (inferred) notes.set(name, inferred);
  }
  latest.set(graph, notes);
  latestTypes.set(graph, types);
}

/** The tensors of known rank in the graph's latest conversion, by name. */
export function inferredIn(graph: Graph): ReadonlyMap<string, Inferred> {
  return latest.get(graph) ?? new Map();
}

/** The type of each tensor that the graph's latest conversion used, whatever its rank. */
export function elementTypesIn(graph: Graph): ReadonlyMap<string, ElementType> {
  return latestTypes.get(graph) ?? new Map();
}

/** What a user's template is known to keep apart: all cells, the positions along the first axis, or nothing. */
export type Templated = 'cells' | 'rows' | 'unknown';

const templated = new WeakMap<Node, Templated>();

export function noteTemplated(node: Node, how: Templated | undefined): void {
  if (how) templated.set(node, how);
  else templated.delete(node);
}

/** Undefined unless the node's latest conversion was by a user's template. Nothing known of our operator then holds. */
export function templatedAs(node: Node): Templated | undefined {
  return templated.get(node);
}
