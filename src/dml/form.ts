/** What a syntax tree may hold beside its meaning: how to print it, and what its writer knows that SystemDS mistakes. */

export interface ExpressionForm {
  /** A literal as it is written. A string has its double quotes. */
  readonly spelling?: string;
  /** It keeps its parentheses even where they are not needed. */
  readonly isGrouped?: boolean;
  /** An index without a comma, as a list takes it. */
  readonly hasOneAxis?: boolean;
}

export interface Comments {
  /** Whole lines, each with its `#`. An empty one is a blank line. */
  readonly above?: readonly string[];
  /** It goes at the end of the line, or above it if there is no room. */
  readonly beside?: string;
}

/** By default a body has braces and lines of its own. A `bare` one of one statement has no braces. */
export type BodyStyle = 'bare' | 'one line';

export interface StatementForm extends Comments {
  readonly body?: BodyStyle;
  readonly otherwise?: BodyStyle;
  /** One target in brackets, which takes the first of a call's results. */
  readonly isBracketed?: boolean;
  /** What its lines are there for, and those of inner statements that have no origin. */
  readonly origin?: object;
  readonly hazards?: StatementHazards;
}

export interface FunctionForm extends Comments {
  readonly hazards?: FunctionHazards;
}

/** For guards.ts. The tree has no types and no sizes, so it does not show these. */
interface StatementHazards {
  /** It computes with a variable that holds a string. */
  readonly readsString?: boolean;
  /** It is among the constants and sizes at the top of a function, which form no long chain. */
  readonly isDeclaration?: boolean;
  /** A `while` that may end before its first turn. */
  readonly maySkip?: boolean;
  /** Scalar variables on their way to a function that is not in this script, and so has no guard of its own. */
  readonly passedScalars?: readonly string[];
  /** A matrix variable whose rows SystemDS has counted wrongly. */
  readonly miscounted?: string;
}

interface FunctionHazards {
  /** Other scripts call it. */
  readonly isPublic?: boolean;
  /** Its matrices may change in size from call to call. */
  readonly takesAnySize?: boolean;
  /** The runtime knows it by its body, so only its first statement may be a guard. */
  readonly isLibrary?: boolean;
  /** A parameter that Spark should cache. */
  readonly cached?: string;
}
