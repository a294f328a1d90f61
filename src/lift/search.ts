// A graph as the patterns see it: from a value to the node that makes it, with what a first conversion found out.
import type { ElementType } from '../onnx/element-types.ts';
import type { Graph, Node, TensorValue } from '../onnx/graph.ts';
import type { Inference, Inferred } from '../render/inferred.ts';
import { recordOf } from '../render/operators/registry.ts';
import { planOf } from '../render/plan.ts';

/** Sizes, or texts that provably equal sizes share. */
export type Dims = Inferred['dims'];

export function sameList<T>(a: readonly T[] | undefined, b: readonly T[] | undefined): boolean {
  return a !== undefined && a.length === b?.length && a.every((item, i) => item === b[i]);
}

/** Whether a constant of the model is `wanted`, but for a few roundings to float32. */
export function isAbout(value: number | undefined, wanted: number): boolean {
  return value !== undefined && Math.abs(value - wanted) <= 4e-7 * Math.abs(wanted);
}

export class Search {
  readonly #graph: Graph;
  readonly #inference: Inference;
  readonly #outer: Search | undefined;
  readonly #producers = new Map<string, Node>();
  readonly #sources = new Map<string, string>();

  constructor(graph: Graph, inference: Inference, outer?: Search) {
    this.#graph = graph;
    this.#inference = inference;
    this.#outer = outer;
    for (const node of planOf(graph).nodes) {
      for (const name of node.outputs) this.#producers.set(name, node);
      const unchanged = this.#passedThrough(node);
      if (unchanged !== undefined) this.#sources.set(node.outputs[0], this.source(unchanged));
    }
  }

  /** The input that the node's result equals, if it does nothing. */
  #passedThrough(node: Node): string | undefined {
    if (!this.isOurs(node)) return undefined;
    const [[first, second], [output]] = [node.inputs, node.outputs];
    const keeps = (input: string): boolean =>
      sameList(this.dims(input), this.dims(output)) && this.type(input) === this.type(output);
    if (node.opType === 'Mul' && this.scalar(first) === 1 && keeps(second)) return second;
    const isNeutral = (node.opType === 'Mul' || node.opType === 'Div') && this.scalar(second) === 1;
    const onlyMoves = recordOf(node)?.kind === 'reshape' || node.opType === 'Expand' || node.opType === 'Cast';
    return (isNeutral || onlyMoves) && keeps(first) ? first : undefined;
  }

  /** Whether it is an operator of ONNX with its usual meaning. Before opset 7, operands did not broadcast as today. */
  isOurs(node: Node): boolean {
    return node.domain === '' && node.opset >= 7 && this.#inference.templatedAs(node) === undefined;
  }

  /** Whether its inputs are rounded, because its result leads to a jump. */
  isPrecise(node: Node): boolean {
    return planOf(this.#graph).precise.has(node);
  }

  inferred(name: string): Inferred | undefined {
    return this.#inference.valuesIn(this.#graph).get(name) ?? this.#outer?.inferred(name);
  }

  dims(name: string): Dims | undefined {
    return this.inferred(name)?.dims;
  }

  type(name: string): ElementType | undefined {
    return this.#inference.typesIn(this.#graph).get(name) ?? this.#outer?.type(name);
  }

  /** The one cell of a constant. */
  scalar(name: string): number | undefined {
    const cells = this.inferred(name)?.cells;
    return cells?.length === 1 ? cells[0] : undefined;
  }

  isConstant(name: string): boolean {
    return this.inferred(name)?.store === 'known';
  }

  /** A constant as the file holds it, in this graph. */
  stored(name: string): TensorValue | undefined {
    const value = this.made(name, 'Constant')?.attributes.get('value');
    return value?.kind === 'tensor' ? value.value : this.#graph.initializers.get(this.source(name));
  }

  /** The same value, before any nodes that do nothing to it. */
  source(name: string): string {
    return this.#sources.get(name) ?? name;
  }

  same(a: string, b: string): boolean {
    return this.source(a) === this.source(b);
  }

  producer(name: string): Node | undefined {
    return this.#producers.get(name);
  }

  /** The node that makes the value, if it is of one of these types. */
  made(name: string, ...opTypes: string[]): Node | undefined {
    const node = this.producer(this.source(name));
    return node && opTypes.includes(node.opType) && this.isOurs(node) ? node : undefined;
  }

  /** The first result of `match` on the operands of a sum or a product, in either order. */
  either<T>(name: string, opType: 'Add' | 'Mul', match: (a: string, b: string) => T | undefined): T | undefined {
    const inputs = this.made(name, opType)?.inputs;
    return inputs && (match(inputs[0], inputs[1]) ?? match(inputs[1], inputs[0]));
  }

  /** What the value is a constant multiple of, in one step. */
  scaled(name: string): { readonly of: string; readonly by: number } | undefined {
    const keeps = (of: string): boolean => sameList(this.dims(of), this.dims(name));
    const [dividend, divisor] = this.made(name, 'Div')?.inputs ?? [];
    const by = divisor === undefined ? undefined : this.scalar(divisor);
    if (by !== undefined) return keeps(dividend) ? { of: dividend, by: 1 / by } : undefined;
    return this.either(name, 'Mul', (of, factor) =>
      this.scalar(factor) !== undefined && keeps(of) ? { of, by: this.scalar(factor)! } : undefined,
    );
  }
}
