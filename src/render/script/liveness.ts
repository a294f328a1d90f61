// The backward pass: from the outputs, in reverse dependency order, it keeps the statements that matter and learns how
// each variable is used.
import { visitVariables } from './code.ts';
import type { Expression, Variable } from './code.ts';
import { blocksOf, expressionsOf } from './statement.ts';
import type { Block, Statement } from './statement.ts';

interface Usage {
  count: number;
  /** The statement that holds all of its uses, if there is one and it could take an expression in its place. */
  onlyUser: Statement | undefined;
  indexed: boolean;
  /** Whether a block inside its own uses it, which may be a function of its own. */
  captured: boolean;
}

export interface Liveness {
  readonly usage: ReadonlyMap<Variable, Usage>;
  /** The outer variables that each block uses, oldest first. */
  readonly captures: ReadonlyMap<Block, readonly Variable[]>;
  readonly libraryFunctions: ReadonlySet<string>;
}

function expressionsWithin(statement: Statement): Expression[] {
  const inner = blocksOf(statement).flatMap((block) => [
    ...block.results,
    ...block.statements.flatMap(expressionsWithin),
  ]);
  return [...expressionsOf(statement), ...inner];
}

/** Keeps of a loop's state what is needed after it, and what that, its condition or its checks depend on. */
function withLiveState(loop: Statement & { kind: 'while' }, needed: ReadonlySet<Variable>): Statement {
  const { targets, initial, condition, body } = loop;
  const sources = new Map(targets.map((target, i) => [target, body.results.slice(i, i + 1)]));
  const roots = [condition, ...targets.filter((target) => needed.has(target))];
  for (const statement of body.statements) {
    const expressions = expressionsWithin(statement);
    if (statement.kind === 'stop') roots.push(...expressions);
    for (const target of statement.targets) sources.set(target, expressions);
  }
  // The loop also visits what it adds to the set.
  const live = new Set<readonly Expression[]>([roots]);
  for (const expressions of live) {
    for (const value of expressions) visitVariables(value, (variable) => live.add(sources.get(variable) ?? roots));
  }
  const isLive = (_: unknown, i: number): boolean => live.has(sources.get(targets[i])!);
  const results = body.results.filter(isLive);
  return { ...loop, targets: targets.filter(isLive), initial: initial.filter(isLive), body: { ...body, results } };
}

/** Removes dead statements from `main` and the blocks inside it. */
export function prune(main: Block): Liveness {
  const usage = new Map<Variable, Usage>();
  const captures = new Map<Block, Variable[]>();
  const libraryFunctions = new Set<string>();

  function pruneBlock(block: Block): Variable[] {
    const needed = new Set<Variable>();
    const use = (value: Expression, user?: Statement): void =>
      visitVariables(value, (variable, indexed) => {
        needed.add(variable);
        const known = usage.get(variable) ?? { count: 0, onlyUser: user, indexed, captured: false };
        known.count++;
        known.indexed ||= indexed;
        if (known.onlyUser !== user) known.onlyUser = undefined;
        usage.set(variable, known);
      });
    const capture = (variable: Variable): void => {
      use(variable);
      usage.get(variable)!.captured = true;
    };

    block.results.forEach((result) => use(result));
    const kept: Statement[] = [];
    for (const whole of block.statements.toReversed()) {
      if (whole.kind !== 'stop' && !whole.targets.some((target) => needed.has(target))) continue;
      const statement = whole.kind === 'while' ? withLiveState(whole, needed) : whole;
      kept.push(statement);
      if (statement.kind === 'assign') {
        use(statement.value, statement);
        if (statement.libraryFunction) libraryFunctions.add(statement.libraryFunction);
      } else if (statement.kind === 'while') {
        statement.initial.forEach((value) => use(value, statement));
        use(statement.condition);
        pruneBlock(statement.body).forEach(capture);
      } else if (statement.kind === 'part') {
        pruneBlock(statement.body).forEach(capture);
      } else if (statement.kind !== 'read' && statement.condition) {
        use(statement.condition, statement);
        if (statement.kind === 'if') statement.branches.flatMap(pruneBlock).forEach(capture);
      }
      statement.targets.forEach((target) => needed.delete(target));
    }
    block.statements.length = 0;
    for (const statement of kept.reverse()) block.statements.push(statement);
    const captured = [...needed].sort((a, b) => a.id - b.id);
    captures.set(block, captured);
    return captured;
  }

  pruneBlock(main);
  return { usage, captures, libraryFunctions };
}
