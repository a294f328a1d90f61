import { visitVariables } from './code.ts';
import type { Expression, Variable } from './code.ts';
import type { Liveness } from './liveness.ts';
import type { Block, Statement } from './statement.ts';

function operandsOf(statement: Statement, { captures }: Liveness): readonly Expression[] {
  switch (statement.kind) {
    case 'assign':
      return [statement.value];
    case 'read':
      return [];
    case 'stop':
      return statement.condition ? [statement.condition] : [];
    case 'if':
      return [statement.condition, ...statement.branches.flatMap((branch) => captures.get(branch) ?? [])];
    case 'while':
      return [statement.condition, ...statement.initial, ...(captures.get(statement.body) ?? [])];
  }
}

/** Moves each of the first `count` statements of a pruned block down, to just before the first that needs it. */
export function sinkToFirstUse(block: Block, count: number, liveness: Liveness): void {
  const body = block.statements.splice(count);
  const header = block.statements.splice(0);
  const waiting = new Map<Variable, Statement>(
    header.flatMap((statement) => statement.targets.map((target) => [target, statement])),
  );
  function provide(value: Expression): void {
    visitVariables(value, (variable) => {
      const statement = waiting.get(variable);
      if (statement) place(statement);
    });
  }
  function place(statement: Statement): void {
    for (const target of statement.targets) waiting.delete(target);
    operandsOf(statement, liveness).forEach(provide);
    block.statements.push(statement);
  }
  header.filter(({ targets }) => targets.length === 0).forEach(place);
  body.forEach(place);
  block.results.forEach(provide);
}
