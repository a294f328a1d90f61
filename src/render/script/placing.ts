// Rearranges a very large model for SystemDS, whose compiler is slower than linear in two ways.
import { visitVariables } from './code.ts';
import type { Variable } from './code.ts';
import { prune } from './liveness.ts';
import type { Liveness } from './liveness.ts';
import { blocksOf, expressionsOf } from './statement.ts';
import type { Block, Statement } from './statement.ts';

/** It compares the constants of a block pair by pair, again and again: 10,000 take it many minutes. */
const LONGEST_HEADER = 500;
/** It keeps a copy of a function's variables for each of its blocks: 100,000 statements fill gigabytes. */
const LONGEST_BODY = 4000;
const STATEMENTS_A_PART = 1000;
/** A part that passes more variables saves little, and its call would strain the stack. */
const MOST_PASSED = 300;

function visitOperands(statement: Statement, { captures }: Liveness, visit: (variable: Variable) => void): void {
  const captured = blocksOf(statement).flatMap((block) => captures.get(block) ?? []);
  for (const operand of [...captured, ...expressionsOf(statement)]) visitVariables(operand, visit);
}

/** Moves each statement that `sinks` down, to just before the first that needs it. */
function sinkToFirstUse(block: Block, sinks: (statement: Statement) => boolean, liveness: Liveness): void {
  const statements = block.statements.splice(0);
  const waiting = new Map<Variable, Statement>();
  const operandsOf = (statement: Statement): Variable[] => {
    const operands: Variable[] = [];
    visitOperands(statement, liveness, (variable) => operands.push(variable));
    return operands.reverse();
  };
  // With a stack of its own, since a chain of waiting statements may be as long as the model.
  const provide = (variable: Variable): void => {
    const pending: (Variable | Statement)[] = [variable];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const statement = next.kind === 'variable' ? waiting.get(next) : undefined;
      if (next.kind !== 'variable') block.statements.push(next);
      if (!statement) continue;
      for (const target of statement.targets) waiting.delete(target);
      pending.push(statement);
      for (const operand of operandsOf(statement)) pending.push(operand);
    }
  };
  for (const statement of statements) {
    if (statement.targets.length > 0 && sinks(statement)) {
      for (const target of statement.targets) waiting.set(target, statement);
    } else {
      visitOperands(statement, liveness, provide);
      block.statements.push(statement);
    }
  }
  for (const result of block.results) visitVariables(result, provide);
}

/** The most variables of its own that a block holds at once. */
function mostAlive(block: Block, liveness: Liveness): number {
  const own = new Set(block.statements.flatMap((statement) => statement.targets));
  const alive = new Set<Variable>();
  const use = (variable: Variable): void => {
    if (own.has(variable)) alive.add(variable);
  };
  for (const result of block.results) visitVariables(result, use);
  let most = 0;
  for (const statement of block.statements.toReversed()) {
    visitOperands(statement, liveness, use);
    most = Math.max(most, alive.size);
    for (const target of statement.targets) alive.delete(target);
  }
  return most;
}

/** Runs of statements that end where a node does, unless the node is very long. */
function runsOf(statements: readonly Statement[]): Statement[][] {
  const runs: Statement[][] = [[]];
  for (const statement of statements) {
    const run = runs.at(-1)!;
    const most = statement.origin === run.at(-1)?.origin ? 2 * STATEMENTS_A_PART : STATEMENTS_A_PART;
    if (run.length < most) run.push(statement);
    else runs.push([statement]);
  }
  return runs;
}

/** Makes each long body, here or further in, a row of calls. Gives whether there was one. */
function splitIntoParts(block: Block, liveness: Liveness): boolean {
  const inner = block.statements.flatMap(blocksOf).map((body) => splitIntoParts(body, liveness));
  if (block.statements.length <= LONGEST_BODY) return inner.includes(true);
  // A model may compute all of a node's inputs before it joins any. Each is then computed just before it is joined.
  if (mostAlive(block, liveness) > MOST_PASSED) sinkToFirstUse(block, () => true, liveness);
  const usedLater = new Set<Variable>();
  const use = (variable: Variable): void => void usedLater.add(variable);
  for (const result of block.results) visitVariables(result, use);
  const parts = runsOf(block.statements.splice(0))
    .reverse()
    .map((statements): Statement[] => {
      const defined = new Set(statements.flatMap((statement) => statement.targets));
      const targets = [...defined].filter((target) => usedLater.has(target));
      const operands = new Set<Variable>();
      for (const statement of statements) visitOperands(statement, liveness, (variable) => operands.add(variable));
      operands.forEach(use);
      const parameters = [...operands].filter((variable) => !defined.has(variable));
      if (targets.length === 0 || targets.length + parameters.length > MOST_PASSED) return statements;
      const body = { statements, results: targets, outlined: { name: 'part', doc: '' } };
      return [{ kind: 'part', body, targets, origin: undefined }];
    });
  for (const statement of parts.reverse().flat()) block.statements.push(statement);
  return true;
}

/** Prunes the main block, whose first statements are those of `header`, and rearranges it if it is very large. */
export function arrange(main: Block, header: ReadonlySet<Statement>): Liveness {
  const liveness = prune(main);
  const headerLength = main.statements.filter((statement) => header.has(statement)).length;
  if (headerLength > LONGEST_HEADER || main.statements.length > LONGEST_BODY)
    sinkToFirstUse(main, (statement) => header.has(statement), liveness);
  return splitIntoParts(main, liveness) ? prune(main) : liveness;
}
