/** The syntax tree of DML. Every `at` is an offset into the text of the script. */

import type { Comments, ExpressionForm, FunctionForm, StatementForm } from './form.ts';

/** A tree that is to be printed may say how. That never changes its meaning, and `parse` leaves it out. */
interface Formed<Form> {
  readonly form?: Form;
}

export interface Source {
  readonly path: string;
  readonly text: string;
  /** Whether it is one of the scripts in SystemDS's jar. */
  readonly fromApache?: boolean;
}

type ArithmeticOperator = '^' | '%*%' | '%/%' | '%%' | '*' | '/' | '+' | '-';
export type BinaryOperator = ArithmeticOperator | '<' | '<=' | '>' | '>=' | '==' | '!=' | '&' | '|';

type Literal =
  | { readonly kind: 'int' | 'double'; readonly at: number; readonly value: number }
  | { readonly kind: 'boolean'; readonly at: number; readonly value: boolean }
  | { readonly kind: 'string'; readonly at: number; readonly value: string };

export interface Variable extends Formed<ExpressionForm> {
  readonly kind: 'variable';
  readonly at: number;
  readonly name: string;
}

/** `lower` alone is one position; with neither bound the range is the whole axis. */
export interface Range {
  readonly lower?: Expression;
  readonly upper?: Expression;
}

export interface Index extends Formed<ExpressionForm> {
  readonly kind: 'index';
  readonly at: number;
  readonly name: string;
  readonly rows: Range;
  readonly cols: Range;
}

export interface Argument {
  readonly name?: string;
  readonly value: Expression;
}

export interface Call extends Formed<ExpressionForm> {
  readonly kind: 'call';
  readonly at: number;
  /** With its namespace, if it has one: `nn::forward`. */
  readonly name: string;
  readonly args: readonly Argument[];
}

export type Expression = Variable | Index | Call | ((Literal | Operation) & Formed<ExpressionForm>);

type Operation =
  /** `$name` or `$1`; with a fallback, `ifdef($name, fallback)`. */
  | { readonly kind: 'scriptArgument'; readonly at: number; readonly name: string; readonly fallback?: Expression }
  | { readonly kind: 'unary'; readonly at: number; readonly operator: '-' | '+' | '!'; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly at: number;
      readonly operator: BinaryOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** `[a, b]`, as in `stride=[1, 1]`. */
  | { readonly kind: 'vector'; readonly at: number; readonly items: readonly Expression[] };

/** `x += e` is read as `x = x + e`, and a call on its own as an assignment with no target. */
export interface Assignment extends Formed<StatementForm> {
  readonly kind: 'assign';
  readonly at: number;
  readonly targets: readonly (Variable | Index)[];
  readonly value: Expression;
}

export interface ForLoop extends Formed<StatementForm> {
  readonly kind: 'for' | 'parfor';
  readonly at: number;
  readonly variable: string;
  readonly from: Expression;
  readonly to: Expression;
  readonly step?: Expression;
  readonly options: readonly Argument[];
  readonly body: readonly Statement[];
}

interface WhileLoop extends Formed<StatementForm> {
  readonly kind: 'while';
  readonly at: number;
  readonly condition: Expression;
  readonly body: readonly Statement[];
}

export interface Branch extends Formed<StatementForm> {
  readonly kind: 'if';
  readonly at: number;
  readonly condition: Expression;
  readonly body: readonly Statement[];
  readonly otherwise: readonly Statement[];
}

export type Statement = Assignment | ForLoop | WhileLoop | Branch;

export type DeclaredType = 'int' | 'double' | 'boolean' | 'string' | 'matrix' | 'frame' | 'list' | 'tensor' | 'unknown';

export interface Parameter {
  readonly at: number;
  readonly name: string;
  readonly type: DeclaredType;
  readonly fallback?: Expression;
}

export interface FunctionDefinition extends Formed<FunctionForm> {
  readonly at: number;
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly results: readonly Parameter[];
  readonly body: readonly Statement[];
}

/** `source(path) as namespace`, with the folder that the last `setwd` before it named. */
export interface Import extends Formed<Comments> {
  readonly at: number;
  readonly path: string;
  readonly folder: string;
  readonly namespace: string;
}

export interface Script {
  readonly source: Source;
  readonly imports: readonly Import[];
  readonly functions: readonly FunctionDefinition[];
  readonly body: readonly Statement[];
}
