// Puts the nodes of one graph into the groups that the model or its conversion has.
import type { FunctionCall, Node } from '../onnx/graph.ts';
import { groupOf, type Box } from './boxes.ts';
import type { Kind } from './data.ts';
import { commonScope } from './scopes.ts';
import { shownName } from './text.ts';

/** Nodes of one graph that belong together. */
export interface NodeSet {
  readonly kind: Kind;
  readonly title: string;
  /** Without one it is named after its nodes. */
  readonly name?: string;
  readonly nodes: readonly Node[];
  /** Of a layer: those for which the script has its call. */
  readonly spelled?: readonly Node[];
}

/** A fused operator that is named after its first node, and has so few, is called as in `Conv + Relu`. */
const LONGEST_CHAIN = 3;

/** The calls of local functions, the outer before the inner. Those around the whole graph, `outer`, are left out. */
export function callsIn(nodes: readonly Node[], outer: FunctionCall | undefined): NodeSet[] {
  const members = new Map<FunctionCall, Node[]>();
  function add(call: FunctionCall | undefined, node: Node): void {
    if (call === undefined || call === outer) return;
    add(call.caller, node);
    if (!members.has(call)) members.set(call, []);
    members.get(call)!.push(node);
  }
  for (const node of nodes) add(node.call, node);
  return Array.from(members, ([{ functionName, name }, own]) => ({
    kind: 'function',
    title: functionName,
    name: name || undefined,
    nodes: own,
  }));
}

/** Sets nest or lie apart. One that cuts across an earlier one is left out. */
export function nested(operators: readonly Box[], sets: readonly NodeSet[]): Box[] {
  const root = groupOf('section', '', '');
  const boxes = new Map(operators.map((box) => [box.node, box]));
  const parents = new Map(operators.map((box) => [box, root]));
  const sizes = new Map<Box, number>();
  const pathTo = (box: Box): Box[] => (box === root ? [] : [...pathTo(parents.get(box)!), box]);
  for (const { kind, title, name, nodes, spelled } of sets) {
    const all = nodes.flatMap((node) => (boxes.has(node) ? [pathTo(boxes.get(node)!)] : []));
    // A fused operator keeps to the layer of its result.
    const paths = kind === 'fused' ? all.filter((path) => path.at(-2) === all.at(-1)!.at(-2)) : all;
    if (paths.length < (kind === 'fused' ? 2 : 1)) continue;
    const [first] = paths;
    let depth = 0;
    while (depth < first.length - 1 && paths.every((path) => path[depth] === first[depth])) depth++;
    const [container, tops] = [first[depth - 1] ?? root, new Set(paths.map((path) => path[depth]))];
    const size = [...tops].reduce((sum, top) => sum + (sizes.get(top) ?? 1), 0);
    if (size !== paths.length) continue;
    const scope = name ? shownName(name) : commonScope(paths.map((path) => path.at(-1)!));
    // A layer that is just one call of a function goes by the model's own name for it.
    if (kind === 'function' && container.kind !== 'function' && sizes.get(container) === size) {
      if (container.kind === 'layer') Object.assign(container, { title: shownName(title), name: scope });
      continue;
    }
    const steps = paths.map((path) => path.at(-1)!.title);
    const isChain = kind === 'fused' && steps.length <= LONGEST_CHAIN && steps[0] === title;
    const group = { ...groupOf(kind, isChain ? steps.join(' + ') : shownName(title), scope), spelled };
    sizes.set(group, size);
    parents.set(group, container);
    for (const top of tops) parents.set(top, group);
  }
  // A group stands where its last node does.
  const placed = new Set([root]);
  for (const operator of operators.toReversed()) {
    for (let box = operator; !placed.has(box); box = parents.get(box)!) {
      placed.add(box);
      parents.get(box)!.children.push(box);
    }
  }
  for (const box of placed) if (box.kind !== 'operator') box.children.reverse();
  return root.children;
}
