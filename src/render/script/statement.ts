import type { FrameData, MatrixData } from '../../data.ts';
import type { FunctionDefinition } from '../../dml/syntax.ts';
import type { Node } from '../../onnx/graph.ts';
import type { Dim } from '../dim.ts';
import type { Expression, Variable } from './code.ts';

/** A matrix or a frame. It is decoded on demand, so that one at a time is in memory. */
export interface Stored {
  readonly kind: 'file';
  readonly rows: number;
  readonly cols: number;
  data(): MatrixData | FrameData;
}

export type Weights = Stored | { readonly kind: 'list'; readonly items: readonly WeightFile[] };

/** An entry of the folder of the weights, or of a list in it. */
export interface WeightFile {
  readonly name: string;
  readonly content: Weights;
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
  /** The steps of its module's path, from the first that has a number. They are text from the model. */
  readonly place: readonly string[];
  /** A clean name for its operator. */
  readonly word: string;
  /** Whether its statements need no comment with its title. */
  readonly isPlain?: boolean;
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
  | {
      readonly kind: 'assign';
      readonly value: Expression;
      readonly libraryFunction?: string;
      /** The cells, if the value spells out a small matrix. */
      readonly constant?: Stored;
    }
  | { readonly kind: 'read'; readonly content: Weights }
  /** The message follows the title of the statement's origin. */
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

/** Two sizes that are equal, or that broadcast, for all inputs on which the model runs. */
export interface Constraint {
  readonly kind: 'equal' | 'broadcast';
  readonly sizes: readonly [Dim, Dim];
}

/** The main function as the forward pass leaves it. */
export interface Program {
  /** Constants and the inputs' dimensions. */
  readonly header: Statement[];
  readonly body: Statement[];
  /** Each function that a template has become, by name. */
  readonly functions: ReadonlyMap<string, FunctionDefinition>;
  readonly constraints: readonly Constraint[];
}
