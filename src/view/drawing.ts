// A model's graphs as boxes, with the values that pass between them.
import { describeType } from '../binding/describe.ts';
import type { FunctionCall, Graph, Node, TensorValue, ValueInfo } from '../onnx/graph.ts';
import { graphsOf } from '../onnx/order.ts';
import { tensorOf } from '../onnx/tensor-data.ts';
import { planOf } from '../render/plan.ts';
import { groupOf, type Box } from './boxes.ts';
import { describeAttribute, summariseConstant, weightsIn } from './constants.ts';
import { isOfSizes, type Conversion } from './conversion.ts';
import type { Fact, ValueSummary } from './data.ts';
import { spellsTrees, summariseForest } from './forest.ts';
import { callsIn, nested } from './grouping.ts';
import { withFamilies } from './repeats.ts';
import { arranged } from './sections.ts';
import { shownName, shownProse } from './text.ts';
import { heldText, typeText } from './values.ts';

/** A browser takes seconds to read more. */
export const MOST_NODES = 200_000;

export type DrawnValue = Omit<ValueSummary, 'source'> & { source?: Box };

/** The place of a value among `values`, by its name in a graph or in those around it. */
type Lookup = (name: string) => number;

/** A Constant node is drawn as a weight of the nodes that read it. */
function tensorOfConstant({ opType, domain, attributes }: Node): TensorValue | undefined {
  const [attribute] = opType === 'Constant' && domain === '' ? attributes.values() : [];
  const types = { int: 'int64', float: 'float32', string: 'string' } as const;
  switch (attribute?.kind) {
    case 'tensor':
      return attribute.value;
    case 'int':
    case 'float':
    case 'string':
      return tensorOf(types[attribute.kind], [], [attribute.value]);
    case 'ints':
      return tensorOf('int64', [attribute.value.length], attribute.exact ?? attribute.value);
    case 'floats':
      return tensorOf('float32', [attribute.value.length], attribute.value);
    default:
      return undefined;
  }
}

export class Drawing {
  readonly values: DrawnValue[] = [];
  readonly top: Box[];
  /** The nodes beyond MOST_NODES, without those in their subgraphs. */
  leftOut = 0;
  #drawn = 0;
  readonly #matrices = new Set<number>();
  readonly #conversion: Conversion;

  constructor(conversion: Conversion) {
    this.#conversion = conversion;
    this.top = this.#graph(conversion.model.graph, (name) => this.#add({ name: shownName(name) }), undefined);
  }

  #add(value: DrawnValue): number {
    return this.values.push(value) - 1;
  }

  #constant(name: string, tensor: TensorValue): number {
    return this.#add({ name: shownName(name), type: describeType(tensor), constant: summariseConstant(tensor) });
  }

  #graph(graph: Graph, outer: Lookup, call: FunctionCall | undefined): Box[] {
    const declared = new Map([
      ...graph.valueTypes,
      ...[...graph.inputs, ...graph.outputs].map(({ name, type }) => [name, type] as const),
    ]);
    const constants = new Map(graph.initializers);
    const places = new Map<string, number>();
    const lookup: Lookup = (name) => {
      if (!places.has(name) && constants.has(name)) places.set(name, this.#constant(name, constants.get(name)!));
      return places.get(name) ?? outer(name);
    };
    const define = (name: string): number => {
      const { element, holding } = this.#conversion.valueIn(graph, name);
      if (holding?.matrix !== undefined) this.#matrices.add(holding.matrix);
      const type = typeText(element, holding, declared.get(name));
      places.set(name, this.#add({ name: shownName(name), type, held: holding && heldText(holding, element) }));
      return places.get(name)!;
    };
    const port = (kind: 'input' | 'output', { name, doc }: ValueInfo): Box => {
      const values = kind === 'input' ? { gives: [define(name)] } : { reads: [lookup(name)] };
      return this.#box({ kind, title: kind, name: shownName(name) }, { ...values, doc: shownProse(doc) || undefined });
    };

    const inputs = graph.inputs.filter(({ name }) => !graph.initializers.has(name)).map((info) => port('input', info));
    const used = new Set(planOf(graph).nodes);
    const operators: Box[] = [];
    for (const node of graph.nodes) {
      const isCopy = node.opType === 'Identity' && node.domain === '';
      const tensor = isCopy ? constants.get(node.inputs[0]) : tensorOfConstant(node);
      if (tensor && !this.#conversion.problems.has(node)) constants.set(node.outputs[0], tensor);
      else if (this.#drawn++ >= MOST_NODES) this.leftOut++;
      else operators.push(this.#operator(node, graph, { lookup, define, isUsed: used.has(node) }));
    }
    const outputs = graph.outputs.map((info) => port('output', info));
    const sets = [...this.#conversion.setsIn(graph), ...callsIn(graph.nodes, call)];
    return [
      ...arranged(withFamilies(inputs, 'inputs'), true),
      ...arranged(nested(operators, sets)),
      ...arranged(withFamilies(outputs, 'outputs'), true),
    ];
  }

  #box(
    head: Pick<Box, 'kind' | 'title' | 'name' | 'node' | 'isOfSizes' | 'computes'>,
    details: NonNullable<Box['details']>,
  ): Box {
    const sources = details.reads?.flatMap((place) => this.values[place].source ?? []) ?? [];
    const box = { ...head, children: [], sources, details };
    for (const place of details.gives ?? []) this.values[place].source = box;
    return box;
  }

  #operator(node: Node, graph: Graph, scope: { lookup: Lookup; define: Lookup; isUsed: boolean }): Box {
    const forest = summariseForest(node, graph);
    const attributes: Fact[] = node.domain === '' ? [] : [['domain', shownName(node.domain)]];
    const stored: number[] = [];
    const branches: Box[] = [];
    for (const [name, attribute] of node.attributes) {
      if (forest && spellsTrees(name)) continue;
      const weights = weightsIn(attribute);
      if (weights) stored.push(this.#constant(name, weights));
      else attributes.push([shownName(name), describeAttribute(attribute)]);
      for (const inner of graphsOf(attribute)) {
        const boxes = this.#graph(inner, scope.lookup, node.call);
        const details = { doc: shownProse(inner.doc) || undefined };
        branches.push({ ...groupOf('branch', shownName(name), '', boxes), details });
      }
    }
    const name = shownName(node.name || (node.outputs.find(Boolean) ?? ''));
    const matricesBefore = this.#matrices.size;
    const gives = node.outputs.filter(Boolean).map(scope.define);
    const computes = this.#matrices.size > matricesBefore;
    const box = this.#box(
      {
        kind: 'operator',
        title: shownName(node.opType),
        name,
        node,
        computes,
        isOfSizes: isOfSizes(node, graph, this.#conversion.valueIn),
      },
      {
        doc: shownProse(node.doc) || undefined,
        reads: node.inputs.filter(Boolean).map(scope.lookup),
        gives,
        attributes: attributes.length > 0 ? attributes : undefined,
        stored: stored.length > 0 ? stored : undefined,
        forest,
        problem: this.#conversion.problems.get(node),
        unused: !scope.isUsed || undefined,
      },
    );
    box.children = branches.length === 1 ? branches[0].children : branches;
    return box;
  }
}
