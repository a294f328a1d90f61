// If, Loop and Scan replaced by the nodes that they ran on one set of inputs, so that those can be judged one by one.
import { InputError } from '../../errors.ts';
import type { Attribute, Graph, Node, TensorValue, ValueInfo } from '../../onnx/graph.ts';
import { subgraphsOf } from '../../onnx/order.ts';
import { tensorOf } from '../../onnx/tensor-data.ts';
import { oracleOn, type Part, type Subject, type Values } from './parts.ts';

/** For the turns of one node. Each node costs a few milliseconds. */
const MOST_NODES = 20_000;

const COUNTER = '\tturn';

function intsOf({ attributes }: Node, name: string): readonly number[] {
  const attribute = attributes.get(name);
  return attribute?.kind === 'ints' ? attribute.value : [];
}

function statesOf(node: Node): number {
  if (node.opType === 'Loop') return node.inputs.length - 2;
  return node.inputs.length - Number(node.attributes.get('num_scan_inputs')?.value);
}

function plain(like: Node, opType: string, inputs: string[], output: string, attributes = {}): Node {
  const entries = Object.entries<Attribute>(attributes);
  return { ...like, name: '', opType, inputs, outputs: [output], attributes: new Map(entries) };
}

/** onnxruntime tells, from a Loop that also returns the number of each turn. */
async function turnsOfLoop(subject: Subject, part: Part, loop: Node, values: Values): Promise<number> {
  const [body] = subgraphsOf(loop);
  const counter: ValueInfo = { name: COUNTER, type: { kind: 'tensor', type: 'int64', dims: undefined }, doc: '' };
  const value: Graph = {
    ...body,
    nodes: [...body.nodes, plain(loop, 'Identity', [body.inputs[0].name], `${COUNTER}s`)],
    outputs: [...body.outputs, { ...counter, name: `${COUNTER}s` }],
  };
  const node: Node = {
    ...loop,
    outputs: [...loop.outputs, COUNTER],
    attributes: new Map([['body', { kind: 'graph', value }]]),
  };
  const nodes = [...part.nodes.slice(0, part.nodes.indexOf(loop)), node];
  const results = await oracleOn(subject, { ...part, node, nodes, gives: [counter] }, values);
  return (results.get(COUNTER) as TensorValue).data.length;
}

/** How often a node of the part runs its body; for an If, its first branch. Undefined if it cannot be unrolled. */
export async function turnsOf(subject: Subject, part: Part, node: Node, values: Values): Promise<number | undefined> {
  const operand = (place: number): TensorValue =>
    (values.get(node.inputs[place]) ?? part.constants.get(node.inputs[place])) as TensorValue;
  if (node.opType === 'If') return Number(operand(0).data[0]);
  let turns = 0;
  if (node.opType === 'Scan' && node.opset >= 9) {
    turns = operand(statesOf(node)).dims.at(intsOf(node, 'scan_input_axes')[0] ?? 0)!;
  } else if (node.opType === 'Loop') {
    turns = await turnsOfLoop(subject, part, node, values).catch((error: unknown) => {
      if (error instanceof InputError) return 0;
      throw error;
    });
  }
  return turns > 0 && turns * subgraphsOf(node)[0].nodes.length <= MOST_NODES ? turns : undefined;
}

function renamed(graph: Graph, rename: (name: string) => string): Graph {
  const info = (value: ValueInfo): ValueInfo => ({ ...value, name: rename(value.name) });
  const inner = (attribute: Attribute): Attribute =>
    attribute.kind === 'graph' ? { kind: 'graph', value: renamed(attribute.value, rename) } : attribute;
  return {
    ...graph,
    inputs: graph.inputs.map(info),
    outputs: graph.outputs.map(info),
    initializers: new Map([...graph.initializers].map(([name, tensor]) => [rename(name), tensor])),
    valueTypes: new Map([...graph.valueTypes].map(([name, type]) => [rename(name), type])),
    nodes: graph.nodes.map((node) => ({
      ...node,
      inputs: node.inputs.map(rename),
      outputs: node.outputs.map(rename),
      attributes: new Map([...node.attributes].map(([name, attribute]) => [name, inner(attribute)])),
    })),
  };
}

/** Adds what one node ran to the nodes and the constants of the graph around it. */
class Unrolling {
  readonly nodes: Node[] = [];
  readonly #node: Node;
  readonly #constants: Map<string, TensorValue>;
  /** No other node has this output, so names that begin with it are new. */
  readonly #stem: string;

  constructor(node: Node, turns: number, constants: Map<string, TensorValue>) {
    this.#node = node;
    this.#constants = constants;
    this.#stem = node.outputs.find(Boolean)!;
    const results =
      node.opType === 'If' ? this.#branch(turns === 0 ? 'else_branch' : 'then_branch') : this.#loop(turns);
    node.outputs.forEach((name, i) => name !== '' && this.nodes.push(plain(node, 'Identity', [results[i]], name)));
  }

  #branch(name: string): string[] {
    return this.#inline(this.#node.attributes.get(name)!.value as Graph, [], name);
  }

  #loop(turns: number): string[] {
    const node = this.#node;
    const [body] = subgraphsOf(node);
    const [isLoop, count] = [node.opType === 'Loop', statesOf(node)];
    let states = isLoop ? node.inputs.slice(2) : node.inputs.slice(0, count);
    const rows: string[][] = [];
    for (let turn = 0; turn < turns; turn++) {
      const inputs = isLoop ? [...this.#counters(body, turn), ...states] : [...states, ...this.#slices(turn, turns)];
      const results = this.#inline(body, inputs, `turn ${turn}`).slice(isLoop ? 1 : 0);
      states = results.slice(0, count);
      rows.push(results.slice(count));
    }
    const stacks = rows[0].map((_, i) => {
      const items = rows.map((row) => row[i]);
      if (intsOf(node, 'scan_output_directions')[i]) items.reverse();
      return this.#stack(items, intsOf(node, 'scan_output_axes')[i] ?? 0);
    });
    return [...states, ...stacks];
  }

  /** A Loop's body first takes the number of the turn, and that it is to run. */
  #counters({ inputs }: Graph, turn: number): string[] {
    const dims = ({ type }: ValueInfo): number[] => (type?.kind === 'tensor' && type.dims?.map(() => 1)) || [];
    return [tensorOf('int64', dims(inputs[0]), [turn]), tensorOf('bool', dims(inputs[1]), [1])].map((tensor) =>
      this.#constant(tensor),
    );
  }

  #slices(turn: number, turns: number): string[] {
    const node = this.#node;
    return node.inputs.slice(statesOf(node)).map((input, i) => {
      const index = tensorOf('int64', [], [intsOf(node, 'scan_input_directions')[i] ? turns - 1 - turn : turn]);
      const axis = { kind: 'int', value: intsOf(node, 'scan_input_axes')[i] ?? 0 };
      return this.#add('Gather', [input, this.#constant(index)], { axis });
    });
  }

  #stack(items: readonly string[], axis: number): string {
    const axes = this.#constant(tensorOf('int64', [1], [axis]));
    const unsqueezed = items.map((item) =>
      this.#node.opset >= 13
        ? this.#add('Unsqueeze', [item, axes])
        : this.#add('Unsqueeze', [item], { axes: { kind: 'ints', value: [axis] } }),
    );
    return this.#add('Concat', unsqueezed, { axis: { kind: 'int', value: axis } });
  }

  #inline(subgraph: Graph, inputs: readonly string[], place: string): string[] {
    const own = new Set([
      ...subgraph.inputs.map(({ name }) => name),
      ...subgraph.initializers.keys(),
      ...subgraph.nodes.flatMap(({ outputs }) => outputs.filter(Boolean)),
    ]);
    const copy = renamed(subgraph, (name) => (own.has(name) ? `${this.#stem}/${place}/${name}` : name));
    for (const [name, tensor] of copy.initializers) this.#constants.set(name, tensor);
    inputs.forEach((input, i) => {
      this.#constants.delete(copy.inputs[i].name);
      this.nodes.push(plain(this.#node, 'Identity', [input], copy.inputs[i].name));
    });
    const label = this.#node.name || this.#stem;
    for (const node of copy.nodes) this.nodes.push({ ...node, name: node.name && `${label}/${place}/${node.name}` });
    return copy.outputs.map(({ name }) => name);
  }

  #add(opType: string, inputs: string[], attributes = {}): string {
    const output = `${this.#stem}/${opType} ${this.nodes.length}`;
    this.nodes.push(plain(this.#node, opType, inputs, output, attributes));
    return output;
  }

  #constant(tensor: TensorValue): string {
    const name = `${this.#stem}/constant ${this.#constants.size}`;
    this.#constants.set(name, tensor);
    return name;
  }
}

export function unrolled(graph: Graph, turns: ReadonlyMap<Node, number>): Graph {
  const initializers = new Map(graph.initializers);
  const nodes = graph.nodes.flatMap((node) =>
    turns.has(node) ? new Unrolling(node, turns.get(node)!, initializers).nodes : node,
  );
  return { ...graph, initializers, nodes };
}

/** The node of the model that gives a value, which may be one of an unrolled graph. It comes after those around it. */
export function producersOf(graph: Graph, value: string): Node[] {
  const producer = graph.nodes.find(({ outputs }) => outputs.includes(value));
  if (producer) return [producer];
  const stemOf = (node: Node): string => `${node.outputs.find(Boolean)}/`;
  const holder = graph.nodes.find((node) => subgraphsOf(node).length > 0 && value.startsWith(stemOf(node)));
  if (!holder) return [];
  const [place, ...rest] = value.slice(stemOf(holder).length).split('/');
  const branch = holder.attributes.get(place);
  return [holder, ...producersOf(branch?.kind === 'graph' ? branch.value : subgraphsOf(holder)[0], rest.join('/'))];
}
