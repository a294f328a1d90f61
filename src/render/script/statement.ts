import type { FrameData, MatrixData } from '../../data.ts';
import type { Node } from '../../onnx/graph.ts';
import type { Expression, Variable } from './code.ts';

/** A file in the folder of the weights. It is decoded on demand, so that one at a time is in memory. */
export interface WeightFile {
  readonly name: string;
  data(): MatrixData | FrameData;
}

/** The ONNX node that a statement came from. */
export interface Origin {
  /** Such as `Conv "edges"`. */
  readonly title: string;
  /** The model's own nodes. */
  readonly nodes: readonly Node[];
  readonly doc: string;
  /** A clean name, for the variables that get none of their own. */
  readonly stem: string;
}

export interface Block {
  readonly statements: Statement[];
  /** One for each target of the statement that holds the block; none if the block ends by stopping the script. */
  results: readonly Expression[];
  /** Set when the block is written as a function of its own, whose parameters are the outer variables that it uses. */
  readonly outlined: Outlined | undefined;
}

interface Outlined {
  readonly name: string;
  readonly doc: string;
  /** Whether its matrices may change in size from call to call. */
  readonly anySize?: boolean;
}

export type Action =
  | { readonly kind: 'assign'; readonly value: Expression; readonly libraryFunction?: string }
  | { readonly kind: 'read'; readonly rows: number; readonly cols: number; readonly data: WeightFile['data'] }
  | { readonly kind: 'stop'; readonly condition: Expression | undefined; readonly message: string }
  | { readonly kind: 'if'; readonly condition: Expression; readonly branches: readonly [Block, Block] }
  /** A stretch of a very long body, as a function of its own. The targets are the body's results themselves. */
  | { readonly kind: 'part'; readonly body: Block }
  | {
      /** The targets are the loop's state: the condition and the body read them, and the body's results renew them. */
      readonly kind: 'while';
      readonly initial: readonly Expression[];
      readonly condition: Expression;
      /** Whether it may end before its first turn, although the model's inputs have cells. */
      readonly maySkip: boolean;
      readonly body: Block;
    };

export type Statement = Action & { readonly targets: readonly Variable[]; readonly origin: Origin | undefined };

export function blocksOf(statement: Statement): readonly Block[] {
  if (statement.kind === 'if') return statement.branches;
  return statement.kind === 'while' || statement.kind === 'part' ? [statement.body] : [];
}

/** What a statement computes outside its blocks. */
export function expressionsOf(statement: Statement): readonly Expression[] {
  if (statement.kind === 'assign') return [statement.value];
  if (statement.kind === 'while') return [statement.condition, ...statement.initial];
  return 'condition' in statement && statement.condition ? [statement.condition] : [];
}

/** The main function as the forward pass leaves it. */
export interface Program {
  /** Constants and the inputs' dimensions. */
  readonly header: Statement[];
  readonly body: Statement[];
  /** The text of each function that a template has become, by name. */
  readonly functions: ReadonlyMap<string, string>;
}
