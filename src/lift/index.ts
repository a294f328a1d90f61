// Finds the structure that exporters take apart, as changes from graph to graph. Each needs the shapes that converting the
// graph has shown, and gives the graph itself if it changes nothing.
import type { Graph, Node } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import type { Inference } from '../render/inferred.ts';
import { LIFTED_DOMAIN } from '../render/operators/lifted.ts';
import { userTemplate } from '../render/operators/registry.ts';
import type { Target } from '../render/target.ts';
import type { TemplateFolder } from '../render/templates/folder.ts';
import { activation } from './activations.ts';
import { attention } from './attention.ts';
import { fused } from './fusing.ts';
import type { Fusing } from './fusing.ts';
import { cacheExtension } from './heads.ts';
import { norm } from './norms.ts';
import { convolution, linear, outerProduct, quantizedLinear } from './products.ts';
import { stretched } from './stretching.ts';
import { swapByReshapes } from './swaps.ts';

const FUSED_OPERATORS: Fusing['patterns'] = {
  Add: [norm, linear, quantizedLinear, convolution],
  Mul: [norm, activation, quantizedLinear, convolution],
  Div: [norm, activation],
  BatchNormalization: [convolution],
  Relu: [convolution],
  Clip: [convolution],
  Concat: [cacheExtension],
  Reshape: [attention],
  Transpose: [attention, outerProduct],
  MatMul: [attention],
};

function namesIn(graph: Graph, names = new Set<string>()): Set<string> {
  for (const { name } of graph.inputs) names.add(name);
  for (const name of graph.initializers.keys()) names.add(name);
  for (const node of graph.nodes) {
    for (const name of node.outputs) names.add(name);
    for (const subgraph of subgraphsOf(node)) namesIn(subgraph, names);
  }
  return names;
}

export class Lifter {
  /** What each graph became in the step after it. */
  readonly #graphs = new Map<Graph, Graph>();
  readonly #model: Graph;
  readonly #target: Target;
  readonly #templates: TemplateFolder | undefined;
  #taken: Set<string> | undefined;
  #count = 0;

  constructor(model: Graph, target: Target, templates: TemplateFolder | undefined) {
    this.#model = model;
    this.#target = target;
    this.#templates = templates;
  }

  /** render/names.ts leaves out the ending. */
  readonly #fresh = (name: string): string => {
    const taken = (this.#taken ??= namesIn(this.#model));
    while (taken.has(`${name}'${++this.#count}`));
    return `${name}'${this.#count}`;
  };

  readonly #isTemplated = (node: Node): boolean => userTemplate(node, this.#templates) !== undefined;

  #matched(graph: Graph, inference: Inference, patterns: Fusing['patterns']): Graph {
    const allows = (node: Node): boolean =>
      node.domain === LIFTED_DOMAIN ? this.#target.loopsOverHeads : !this.#isTemplated(node);
    return fused(graph, { patterns, inference, allows, fresh: this.#fresh, graphs: this.#graphs });
  }

  /** Without the detours of exporters that would hide which sizes agree. */
  straightened(graph: Graph, inference: Inference): Graph {
    return this.#matched(graph, inference, { Reshape: [swapByReshapes] });
  }

  fused(graph: Graph, inference: Inference): Graph {
    return this.#matched(graph, inference, FUSED_OPERATORS);
  }

  stretched(graph: Graph, inference: Inference, parameters: readonly string[]): Graph {
    const result = stretched(graph, { inference, parameters, isTemplated: this.#isTemplated, fresh: this.#fresh });
    if (result !== graph) this.#graphs.set(graph, result);
    return result;
  }

  /** What a graph of the model has become. */
  latest(graph: Graph): Graph {
    const next = this.#graphs.get(graph);
    return next ? this.latest(next) : graph;
  }
}
