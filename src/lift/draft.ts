// The nodes that a pattern proposes in place of the model's own.
import type { Attribute, Node, TensorValue } from '../onnx/graph.ts';
import { LIFTED_DOMAIN } from '../render/operators/lifted.ts';
import type { Search } from './search.ts';

/** Gives whether it matched at `root`. If so, the draft ends with a node that gives the root's result. */
export type Pattern = (search: Search, root: Node, draft: Draft) => boolean;

type Attributes = Readonly<Record<string, Attribute>>;

export const int = (value: number | boolean): Attribute => ({ kind: 'int', value: Number(value) });
export const ints = (value: readonly number[]): Attribute => ({ kind: 'ints', value });
export const float = (value: number): Attribute => ({ kind: 'float', value });

export interface Proposal {
  readonly opType: string;
  readonly inputs: readonly string[];
  readonly attributes?: Attributes;
  /** The opset of an operator of ONNX. Without one it is an operator of render/operators/lifted.ts. */
  readonly opset?: number;
}

/** What a new node keeps of the one that it is named after. */
export type Label = Pick<Node, 'name' | 'doc' | 'module' | 'provenance'>;

/** New nodes in a row, and the last of the model's nodes that they stand for. */
export interface Step {
  readonly nodes: readonly Node[];
  readonly root: Node;
  /** The fused operator's name. A step without one only lays out an operand. */
  readonly op?: string;
}

export class Draft {
  readonly steps: Step[] = [];
  readonly constants = new Map<string, TensorValue>();
  /** The nodes whose results nothing outside the pattern may use. By default that is all but its root. */
  exclusive: readonly Node[] | undefined;
  /** Gives a name that the model does not have, and that reads in a script as the given one. */
  readonly fresh: (name: string) => string;

  constructor(fresh: (name: string) => string) {
    this.fresh = fresh;
  }

  static node(like: Label, { opType, inputs, attributes = {}, opset }: Proposal, output: string): Node {
    const domain = opset === undefined ? LIFTED_DOMAIN : '';
    const own = { opType, domain, opset: opset ?? 1, inputs, attributes: new Map(Object.entries(attributes)) };
    return { ...like, ...own, outputs: [output] };
  }

  constant(like: string, value: TensorValue): string {
    const name = this.fresh(like);
    this.constants.set(name, value);
    return name;
  }

  /** Adds a node that gives a new value, and gives its name. It is named after `root`. */
  operand(root: Node, proposal: Proposal, op?: string): string {
    const output = this.fresh(root.outputs[0]);
    this.steps.push({ root, op, nodes: [Draft.node(root, proposal, output)] });
    return output;
  }

  /** Ends the draft with one node that gives the root's result. */
  finish(root: Node, proposal: Proposal): true {
    return this.finishWith(root, proposal.opType, [Draft.node(root, proposal, root.outputs[0])]);
  }

  /** Ends the draft with nodes that the script writes as one. */
  finishWith(root: Node, op: string, nodes: readonly Node[]): true {
    this.steps.push({ root, op, nodes });
    return true;
  }
}
