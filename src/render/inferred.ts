// What converting a graph showed of its values, for those who reason about the model afterwards.
import type { ElementType } from '../onnx/element-types.ts';
import type { Graph, Node } from '../onnx/graph.ts';
import * as D from './dim.ts';
import { inputAxes as axesOf } from './input-axes.ts';
import { holdingOf, type Holding } from './holding.ts';
import { FEW_CELLS } from './tensor/tensor.ts';
import type { Store } from './tensor/tensor.ts';
import type { Value } from './value.ts';

export interface Inferred {
  /** A size, or a text that provably equal sizes share. */
  readonly dims: readonly (number | string)[];
  /** The cells of a small constant. */
  readonly cells?: readonly number[];
  /** The cells of a few integers, each spelt as a dimension is. */
  readonly sizes?: readonly (number | string)[];
  readonly store?: Store['kind'];
  /** For each dimension 1, or the axes of the inputs whose broadcast it is. */
  readonly inputAxes?: readonly (readonly D.InputAxis[] | 1 | undefined)[];
}

const spelled = (dim: D.Dim): number | string => (D.isKnown(dim) ? dim : D.key(dim));

function inferredOf(value: Value): Inferred | undefined {
  const x = value.kind === 'records' ? value.values : value;
  if (x.kind !== 'tensor') return undefined;
  const dims = x.dims.map(spelled);
  const isSmall = x.type !== 'string' && D.allKnown(x.dims) && x.dims.reduce((a, b) => a * b, 1) <= FEW_CELLS;
  const cells = isSmall && x.store.kind === 'known' ? Array.from(x.store.cells()) : undefined;
  const sizes = x.store.kind === 'symbolic' ? x.store.cells.map(spelled) : cells;
  const inputAxes = x.dims.map((dim) => (dim === 1 ? 1 : axesOf(dim)));
  return { dims, cells, sizes, store: x.store.kind, inputAxes };
}

/** What a user's template is known to keep apart: all cells, the positions along the first axis, or nothing. */
export type Templated = 'cells' | 'rows' | 'unknown';

/** What one conversion found in a graph and its subgraphs. Of a subgraph that it converted several times, the last counts. */
export class Inference {
  readonly #values = new WeakMap<Graph, ReadonlyMap<string, Inferred>>();
  readonly #types = new WeakMap<Graph, ReadonlyMap<string, ElementType>>();
  readonly #holdings = new WeakMap<Graph, ReadonlyMap<string, Holding>>();
  readonly #conversions = new WeakMap<Graph, number>();
  readonly #templated = new WeakMap<Node, Templated>();

  note(graph: Graph, values: ReadonlyMap<string, Value>): void {
    const notes = new Map<string, Inferred>();
    const types = new Map<string, ElementType>();
    const holdings = new Map<string, Holding>();
    for (const [name, value] of values) {
      holdings.set(name, holdingOf(value));
      if (value.kind === 'tensor' || value.kind === 'unranked') types.set(name, value.type);
      const inferred = inferredOf(value);
      if (inferred) notes.set(name, inferred);
    }
    this.#conversions.set(graph, this.conversionsOf(graph) + 1);
    this.#values.set(graph, notes);
    this.#types.set(graph, types);
    this.#holdings.set(graph, holdings);
  }

  noteTemplated(node: Node, how: Templated): void {
    this.#templated.set(node, how);
  }

  conversionsOf(graph: Graph): number {
    return this.#conversions.get(graph) ?? 0;
  }

  /** The tensors of known rank, by name. */
  valuesIn(graph: Graph): ReadonlyMap<string, Inferred> {
    return this.#values.get(graph) ?? new Map();
  }

  /** The type of each tensor that was used, whatever its rank. */
  typesIn(graph: Graph): ReadonlyMap<string, ElementType> {
    return this.#types.get(graph) ?? new Map();
  }

  holdingIn(graph: Graph, name: string): Holding | undefined {
    return this.#holdings.get(graph)?.get(name);
  }

  /** Undefined unless a user's template converted the node. Nothing known of our operator then holds. */
  templatedAs(node: Node): Templated | undefined {
    return this.#templated.get(node);
  }
}
