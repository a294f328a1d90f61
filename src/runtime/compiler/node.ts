import type { Builtin } from '../builtins/define.ts';
import type { CellOperation } from '../cellwise/operations.ts';
import type { Scalar } from '../values.ts';

/** A function and its arguments, in the order of its parameters, with gaps for those left out. */
export interface Application {
  readonly callee: Builtin;
  /** The name in errors and statistics. */
  readonly label: string;
  readonly inputs: readonly (Node | undefined)[];
  /** The names of the arguments, for a callee that takes them as they come. */
  readonly names?: readonly (string | undefined)[];
}

export type Computation =
  | { readonly kind: 'constant'; readonly value: Scalar }
  /** What a variable held when the block began, or whether it held anything. */
  | { readonly kind: 'read' | 'exists'; readonly name: string }
  | { readonly kind: 'cell'; readonly operation: CellOperation; readonly inputs: readonly Node[] }
  | ({ readonly kind: 'call' } & Application)
  /** One of a call's several results. */
  | { readonly kind: 'result'; readonly inputs: readonly [Node]; readonly position: number };

/** A value in the graph of a block. */
export type Node = Computation & { readonly id: number; readonly at: number };

export function inputsOf(node: Computation): Node[] {
  const inputs: readonly (Node | undefined)[] = 'inputs' in node ? node.inputs : [];
  return inputs.filter((input) => input !== undefined);
}
