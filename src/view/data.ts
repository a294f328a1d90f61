// What a page holds. The command writes it, and the front end in page/ reads it. Lists refer to each other by position.

/**
 * - `operator`: a node. If, Loop and Scan hold their subgraph's items, or a `branch` for each of several.
 * - `input`, `output`: of the model or of a subgraph. `inputs` and `outputs` hold many.
 * - `fused`: the nodes that the script computes as one operator.
 * - `function`: a call of one of the model's local functions.
 * - `layer`: one call of a DML function that the script has for a repeated layer.
 * - `repeat`: like groups in a row, or like nodes side by side.
 * - `sizes`: the nodes of a level that compute only sizes and constants. Their lines to other boxes are drawn on demand.
 * - `section`: a module, or a stretch, of a level that is too large to be drawn at once.
 */
export type Kind =
  | 'operator'
  | 'input'
  | 'output'
  | 'inputs'
  | 'outputs'
  | 'branch'
  | 'fused'
  | 'function'
  | 'layer'
  | 'repeat'
  | 'sizes'
  | 'section';

export type Fact = readonly [label: string, text: string];

/** Something that is drawn as a box. Each comes after the item that holds it. */
export interface Item {
  readonly kind: Kind;
  /** The operator, or what the group is. */
  readonly title: string;
  readonly name: string;
  /** -1 at the top. */
  readonly parent: number;
  readonly doc?: string;
  readonly reads?: readonly number[];
  readonly gives?: readonly number[];
  readonly attributes?: readonly Fact[];
  /** Attributes that hold weights. */
  readonly stored?: readonly number[];
  readonly forest?: ForestSummary;
  /** Why the node keeps the model from converting. */
  readonly problem?: string;
  /** That no output depends on it. */
  readonly unused?: boolean;
}

export interface ForestSummary {
  readonly facts: readonly Fact[];
  /** The features that the most branches test. */
  readonly features: readonly (readonly [feature: number, branches: number])[];
}

export interface ValueSummary {
  readonly name: string;
  /** Such as `float32[N, 8]`. */
  readonly type?: string;
  /** How it lies in DML. */
  readonly held?: string;
  /** The item that gives it. A constant has none. */
  readonly source?: number;
  readonly constant?: ConstantSummary;
}

export interface ConstantSummary {
  readonly values: number;
  readonly bytes: number;
  /** Only of a few, such as axes or a scale. */
  readonly cells?: string;
  readonly spread?: Spread;
}

/** Of the finite cells. */
export interface Spread {
  readonly min: number;
  readonly max: number;
  /** Bins of one width from `min` to `max`, each as a percentage of the fullest. */
  readonly bins: readonly number[];
  readonly notFinite?: number;
}

/** The script, its driver, or the start of a template. */
export interface Listing {
  readonly name: string;
  readonly text: string;
  /** For each line, from 0, the items that it is there for. */
  readonly owners: readonly (readonly number[])[];
}

/** A number for some of the items, by which they are coloured. */
export interface Measure {
  readonly kind: 'time' | 'distance';
  /** What was measured, on which inputs. */
  readonly about: string;
  /** Seconds, or the largest difference over the largest magnitude. */
  readonly amounts: readonly (readonly [item: number, amount: number])[];
  /** The nodes that differ by more than rounding. The page opens on the first. */
  readonly wrong?: readonly (readonly [item: number, how: string])[];
}

export interface Notice {
  readonly tone: 'good' | 'plain' | 'bad';
  readonly text: string;
}

export interface PageData {
  readonly title: string;
  readonly doc: string;
  readonly facts: readonly Fact[];
  readonly notices: readonly Notice[];
  readonly items: readonly Item[];
  readonly values: readonly ValueSummary[];
  readonly listings: readonly Listing[];
  readonly measures: readonly Measure[];
}
