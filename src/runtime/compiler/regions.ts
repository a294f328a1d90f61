import type { Assignment, Call, Expression, ForLoop as ForStatement, Statement } from '../../dml/syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from '../../dml/walk.ts';
import { BYTES_A_NODE, claimHeap } from '../../memory.ts';
import { limitsIn, type LoopLimit } from './loop-limit.ts';

/** A body as straight-line blocks and the control flow between them, with the places where each variable dies. */
export type Region = Block | Branch | WhileLoop | ForLoop;

export interface Block {
  readonly kind: 'block';
  readonly statements: Assignment[];
  /** The variables that the block reads before it sets them. */
  readonly reads: Set<string>;
  readonly writes: Set<string>;
  /** Those of `reads` and `writes` that nothing after the block reads. */
  readonly dead: Set<string>;
  /** The number of operands, operators and calls in its statements. */
  terms: number;
}

/** A path into or out of a region, with the variables that die on it. */
export interface Path {
  readonly regions: readonly Region[];
  dying: readonly string[];
}

interface Branch {
  readonly kind: 'if';
  readonly at: number;
  readonly body: Path;
  readonly otherwise: Path;
}

interface Loop {
  readonly at: number;
  readonly body: Path;
  readonly exit: Path;
  /** The variables that a round may read before it sets them. */
  reads?: ReadonlySet<string>;
}

interface WhileLoop extends Loop {
  readonly kind: 'while';
  readonly test: readonly Region[];
  readonly limits: readonly LoopLimit[];
}

interface ForLoop extends Loop {
  readonly kind: 'for';
  readonly variable: string;
  readonly bounds: readonly string[];
  readonly parallel?: ParallelLoop;
}

export interface ParallelLoop {
  readonly loop: ForStatement;
  /** The variables that are assigned before it, other than in another `parfor`. */
  readonly shared: ReadonlySet<string>;
  /** Those that a round may read before it sets them, and those that are read after the loop. */
  readonly reads: Set<string>;
  readonly liveAfter: Set<string>;
}

/** Conditions and bounds are computed by the block before them, into variables that no script can name. */
export const TEST = '%test';
const BOUNDS = ['%from', '%to', '%step'];

/** Bounds the size of a generated function, and how long a common subexpression holds its memory. */
export const MAX_BLOCK_STATEMENTS = 100;
const VARIABLES_A_STATEMENT = 10;
const TERMS_A_STATEMENT = 50;

/** A block's size in statements. Each variable and term takes room on the stack, and one call may have thousands. */
export function weightOf({ statements, reads, writes, terms }: Block): number {
  return Math.max(statements.length, (reads.size + writes.size) / VARIABLES_A_STATEMENT, terms / TERMS_A_STATEMENT);
}

export function assignment(name: string, value: Expression): Assignment {
  return { kind: 'assign', at: value.at, targets: [{ kind: 'variable', at: value.at, name }], value };
}

/** The variable that a call of `exists` asks about. */
export function existsSubject({ name, args }: Call): string | undefined {
  const subject = name === 'exists' ? args[0]?.value : undefined;
  return subject?.kind === 'variable' ? subject.name : subject?.kind === 'string' ? subject.value : undefined;
}

/** Splits statements into regions. `slots` gains a number for each variable that they name, and `assigned` those that they set. */
export function lower(
  statements: readonly Statement[],
  slots: Map<string, number>,
  assigned = new Set(slots.keys()),
): Region[] {
  const regions: Region[] = [];
  let open: Block | undefined;

  const declare = (name: string): string => {
    if (!slots.has(name)) slots.set(name, slots.size);
    return name;
  };
  const path = (body: readonly Statement[], known = assigned): Path => ({
    regions: lower(body, slots, known),
    dying: [],
  });
  const append = (statement: Assignment): void => {
    if (!open || weightOf(open) >= MAX_BLOCK_STATEMENTS) {
      open = { kind: 'block', statements: [], reads: new Set(), writes: new Set(), dead: new Set(), terms: 0 };
      regions.push(open);
    }
    const block = open;
    block.statements.push(statement);
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (expression) => {
        block.terms++;
        // Work is neither shared nor fused across a reading of the clock.
        if (expression.kind === 'call' && expression.name === 'time') open = undefined;
        const { kind } = expression;
        const name =
          kind === 'variable' || kind === 'index'
            ? expression.name
            : kind === 'call'
              ? existsSubject(expression)
              : undefined;
        if (name !== undefined && !block.writes.has(name)) block.reads.add(declare(name));
      });
    }
    for (const target of statement.targets) block.writes.add(declare(target.name));
    for (const target of statement.targets) assigned.add(target.name);
  };
  const close = (region: Region): void => {
    regions.push(region);
    open = undefined;
  };

  for (const statement of statements) {
    const { at } = statement;
    claimHeap(BYTES_A_NODE);
    if (statement.kind === 'assign') {
      append(statement);
    } else if (statement.kind === 'if') {
      append(assignment(TEST, statement.condition));
      close({
        kind: 'if',
        at: statement.condition.at,
        body: path(statement.body),
        otherwise: path(statement.otherwise),
      });
    } else if (statement.kind === 'while') {
      const { condition } = statement;
      if (condition.kind === 'boolean' && !condition.value) continue;
      const test = lower([assignment(TEST, condition)], slots, assigned);
      const limits = limitsIn(condition);
      close({ kind: 'while', at: condition.at, test, limits, body: path(statement.body), exit: path([]) });
    } else {
      const bounds = expressionsOf(statement);
      bounds.forEach((bound, i) => append(assignment(BOUNDS[i], bound)));
      const shared = statement.kind === 'parfor' ? new Set(assigned) : undefined;
      if (shared) walkStatements([statement], (inner) => 'variable' in inner && shared.delete(inner.variable));
      const variable = declare(statement.variable);
      close({
        kind: 'for',
        at,
        variable,
        parallel: shared && { loop: statement, shared, reads: new Set(), liveAfter: new Set() },
        bounds: BOUNDS.slice(0, bounds.length),
        body: path(statement.body, shared && new Set(assigned)),
        exit: path([]),
      });
    }
  }
  return regions;
}

function addAll(target: Set<string>, names: Iterable<string>): Set<string> {
  for (const name of names) target.add(name);
  return target;
}

/** The variables that some regions set. */
export function writesOf(regions: readonly Region[], names: Set<string> = new Set()): Set<string> {
  for (const region of regions) {
    if (region.kind === 'block') addAll(names, region.writes);
    else writesOf(region.body.regions, names);
    if (region.kind === 'if') writesOf(region.otherwise.regions, names);
    if (region.kind === 'for') names.add(region.variable);
  }
  return names;
}

function markDying(path: Path, before: ReadonlySet<string>, after: ReadonlySet<string>): void {
  path.dying = [...before].filter((name) => !after.has(name));
}

function readsOf(loop: WhileLoop | ForLoop): ReadonlySet<string> {
  if (loop.reads) return loop.reads;
  const reads = traceLiveness(loop.body.regions, new Set(), false);
  if (loop.kind === 'for') reads.delete(loop.variable);
  else traceLiveness(loop.test, reads.add(TEST), false);
  return (loop.reads = reads);
}

/**
 * Turns the set of variables that are live after the regions into those live before them, in place, and records on the
 * way where each dies. A loop's own reads are found by one pass that records nothing, so nesting is not exponential.
 */
export function traceLiveness(regions: readonly Region[], live: Set<string>, record = true): Set<string> {
  for (const region of regions.toReversed()) {
    if (region.kind === 'block') {
      if (record) for (const name of [...region.reads, ...region.writes]) if (!live.has(name)) region.dead.add(name);
      for (const name of region.writes) live.delete(name);
      addAll(live, region.reads);
    } else if (region.kind === 'if') {
      const paths = [region.body, region.otherwise];
      const needs = paths.map((path) => traceLiveness(path.regions, new Set(live), record));
      live.clear();
      for (const names of needs) addAll(live, names);
      if (record) paths.forEach((path, i) => markDying(path, live, needs[i]));
      live.add(TEST);
    } else {
      const after = new Set(live);
      addAll(live, readsOf(region));
      if (record) {
        const needs = traceLiveness(region.body.regions, new Set(live));
        const tested = region.kind === 'while' ? addAll(new Set(after), needs) : live;
        markDying(region.body, tested, region.kind === 'for' ? needs.add(region.variable) : needs);
        markDying(region.exit, tested, after);
        if (region.kind === 'for' && region.parallel) {
          addAll(region.parallel.reads, readsOf(region));
          addAll(region.parallel.liveAfter, after);
        }
        if (region.kind === 'while') traceLiveness(region.test, tested.add(TEST));
      }
      if (region.kind === 'for') addAll(live, region.bounds);
    }
  }
  return live;
}
