import type { Step } from '../cellwise/operations.ts';
import type { Dag } from './dag.ts';
import { inputsOf, type Node } from './node.ts';

/** One thing to run: a node, or a whole chain of cell-wise nodes that ends in it. */
export interface Task {
  readonly node: Node;
  /** The values that it reads: a node's inputs, or a chain's leaves. */
  readonly operands: readonly Node[];
  readonly steps: readonly (Step & { readonly at: number })[];
}

/** A longer kernel would run out of registers, and would hold many operands alive. */
const MAX_CHAIN = 24;

function chainTask(members: readonly Node[]): Task {
  const operands = [...new Set(members.flatMap(inputsOf))].filter((input) => !members.includes(input));
  const registers = [...operands, ...members];
  const steps = members
    .filter((member) => member.kind === 'cell')
    .map(({ operation, inputs, at }) => ({ operation, at, inputs: inputs.map((input) => registers.indexOf(input)) }));
  return { node: members[members.length - 1], operands, steps };
}

/**
 * Orders a block's work. A cell-wise node joins a chain if only that chain reads it, and a node that a pattern has
 * bypassed drops out. `stored` are the nodes that outlive the block.
 */
export function schedule({ nodes, roots }: Dag, stored: ReadonlySet<Node>): Task[] {
  // For each node that is read: the one chain that reads it, or null if anything else does.
  const readers = new Map<Node, Node[] | null>([...stored].map((node) => [node, null]));
  const groups: Node[][] = [];
  for (const node of nodes.toReversed()) {
    const reader = readers.get(node);
    if (reader === undefined && !roots.has(node)) continue;
    let group = [node];
    if (node.kind === 'cell' && reader && reader.length < MAX_CHAIN) (group = reader).unshift(node);
    else groups.push(group);
    for (const input of inputsOf(node)) {
      const alone = node.kind === 'cell' && (!readers.has(input) || readers.get(input) === group);
      readers.set(input, alone ? group : null);
    }
  }
  return groups
    .toReversed()
    .map((group) =>
      group[0].kind === 'cell' ? chainTask(group) : { node: group[0], operands: inputsOf(group[0]), steps: [] },
    );
}
