import { InputError } from '../errors.ts';
import type { Attribute, Graph, Node } from './graph.ts';

export function graphsOf(attribute: Attribute): readonly Graph[] {
  return attribute.kind === 'graph' ? [attribute.value] : attribute.kind === 'graphs' ? attribute.value : [];
}

export function subgraphsOf(node: Node): Graph[] {
  return [...node.attributes.values()].flatMap(graphsOf);
}

/** The graph, and its subgraphs at any depth. */
export function graphsWithin(graph: Graph): Graph[] {
  return [graph, ...graph.nodes.flatMap(subgraphsOf).flatMap(graphsWithin)];
}

/** A node's inputs, and the outer values that its subgraphs use. */
export function namesReadBy(node: Node): string[] {
  const inputs = node.inputs.filter((name) => name !== '');
  return node.attributes.size === 0 ? inputs : inputs.concat(subgraphsOf(node).flatMap((g) => [...capturedNames(g)]));
}

const captures = new WeakMap<Graph, ReadonlySet<string>>();

/** The values that a graph takes from the graphs around it, for itself or for its subgraphs. */
export function capturedNames(graph: Graph): ReadonlySet<string> {
  const known = captures.get(graph);
  if (known) return known;
  const defined = new Set([...graph.inputs.map(({ name }) => name), ...graph.initializers.keys()]);
  for (const node of graph.nodes) for (const name of node.outputs) defined.add(name);
  const captured = new Set<string>();
  for (const node of graph.nodes) for (const name of namesReadBy(node)) if (!defined.has(name)) captured.add(name);
  for (const { name } of graph.outputs) if (!defined.has(name)) captured.add(name);
  captures.set(graph, captured);
  return captured;
}

function describe(node: Node): string {
  return `node ${JSON.stringify(node.name || (node.outputs[0] ?? ''))} (${node.opType})`;
}

function producersOf(nodes: readonly Node[], given: ReadonlySet<string>): Map<string, number> {
  const producers = new Map<string, number>();
  nodes.forEach((node, index) => {
    for (const name of node.outputs) {
      if (producers.has(name) || given.has(name)) {
        throw new InputError(`${describe(node)}: the value ${JSON.stringify(name)} is defined twice`);
      }
      if (name !== '') producers.set(name, index);
    }
  });
  return producers;
}

/**
 * Puts each node after those it depends on, and leaves a sorted list as it is. `given` names the inputs and
 * initializers. The depth-first search keeps its own stack, since a chain may be as long as the graph.
 */
export function sortNodes(nodes: readonly Node[], given: ReadonlySet<string>): Node[] {
  const producers = producersOf(nodes, given);
  const [NEW, OPEN, DONE] = [0, 1, 2];
  const states = new Uint8Array(nodes.length);
  const sorted: Node[] = [];
  const stack: { index: number; unread: string[] }[] = [];

  function open(index: number): void {
    states[index] = OPEN;
    stack.push({ index, unread: namesReadBy(nodes[index]).reverse() });
  }

  for (let root = 0; root < nodes.length; root++) {
    if (states[root] === NEW) open(root);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const name = top.unread.pop();
      if (name === undefined) {
        states[top.index] = DONE;
        sorted.push(nodes[top.index]);
        stack.pop();
        continue;
      }
      const producer = producers.get(name);
      if (producer === undefined || states[producer] === DONE) continue;
      if (states[producer] === OPEN) {
        throw new InputError(
          `${describe(nodes[top.index])}: the graph has a cycle: its input ${JSON.stringify(name)} depends on its own result`,
        );
      }
      open(producer);
    }
  }
  return sorted;
}

function userOf(graph: Graph, name: string): string {
  const node = graph.nodes.find((candidate) => namesReadBy(candidate).includes(name));
  if (!node) return `the outputs of graph ${JSON.stringify(graph.name)}`;
  const inner = subgraphsOf(node).find((subgraph) => capturedNames(subgraph).has(name));
  return inner ? userOf(inner, name) : describe(node);
}

/** The main graph has nothing around it to take values from. */
export function checkClosed(graph: Graph): void {
  const [name] = capturedNames(graph);
  if (name === undefined) return;
  throw new InputError(
    `${userOf(graph, name)}: the value ${JSON.stringify(name)} is missing: no input, initializer or node defines it`,
  );
}
