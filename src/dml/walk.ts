import type { Call, Expression, FunctionDefinition, Range, Statement } from './syntax.ts';

function present(expressions: readonly (Expression | undefined)[]): Expression[] {
  return expressions.filter((expression) => expression !== undefined);
}

function operandsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'unary':
      return [expression.operand];
    case 'binary':
      return [expression.left, expression.right];
    case 'call':
      return expression.args.map((argument) => argument.value);
    case 'vector':
      return expression.items;
    case 'index':
      return present([expression.rows.lower, expression.rows.upper, expression.cols.lower, expression.cols.upper]);
    case 'scriptArgument':
      return present([expression.fallback]);
    default:
      return [];
  }
}

/**
 * Visits an expression and its parts from left to right, except below a node for which `visit` returns false.
 * It keeps its own stack, because a sum of many terms is a tree as deep as it is long.
 */
export function walkExpression(root: Expression, visit: (expression: Expression) => boolean | void): void {
  const pending = [root];
  for (let expression = pending.pop(); expression; expression = pending.pop()) {
    if (visit(expression) === false) continue;
    const operands = operandsOf(expression);
    for (let i = operands.length - 1; i >= 0; i--) pending.push(operands[i]);
  }
}

/** A copy in which each part is what `replace` gives for it, from left to right. An operand is replaced before its whole. */
export function mapExpression(root: Expression, replace: (part: Expression) => Expression): Expression {
  const map = (part: Expression): Expression => mapExpression(part, replace);
  const range = ({ lower, upper }: Range): Range => ({ lower: lower && map(lower), upper: upper && map(upper) });
  switch (root.kind) {
    case 'binary': {
      const chain = [root];
      for (let { left } = root; left.kind === 'binary'; { left } = left) chain.push(left);
      const first = map(chain.at(-1)!.left);
      return chain.reduceRight((left, link) => replace({ ...link, left, right: map(link.right) }), first);
    }
    case 'unary':
      return replace({ ...root, operand: map(root.operand) });
    case 'call':
      return replace({ ...root, args: root.args.map(({ name, value }) => ({ name, value: map(value) })) });
    case 'vector':
      return replace({ ...root, items: root.items.map(map) });
    case 'index': {
      const target = replace({ kind: 'variable', at: root.at, name: root.name });
      if (target.kind !== 'variable') throw new Error('DML indexes only names');
      return replace({ ...root, name: target.name, rows: range(root.rows), cols: range(root.cols) });
    }
    case 'scriptArgument':
      return replace({ ...root, fallback: root.fallback && map(root.fallback) });
    default:
      return replace(root);
  }
}

/** What a statement itself evaluates, without its nested statements. An indexed target is read before it is written. */
export function expressionsOf(statement: Statement): Expression[] {
  switch (statement.kind) {
    case 'assign':
      return [statement.value, ...statement.targets.filter((target) => target.kind === 'index')];
    case 'for':
    case 'parfor':
      return present([statement.from, statement.to, statement.step]);
    default:
      return [statement.condition];
  }
}

export function walkStatements(statements: readonly Statement[], visit: (statement: Statement) => void): void {
  for (const statement of statements) {
    visit(statement);
    if (statement.kind !== 'assign') walkStatements(statement.body, visit);
    if (statement.kind === 'if') walkStatements(statement.otherwise, visit);
  }
}

/** The variables that a statement itself sets. */
export function assignedBy(statement: Statement): string[] {
  if (statement.kind === 'assign') return statement.targets.map((target) => target.name);
  return statement.kind === 'for' || statement.kind === 'parfor' ? [statement.variable] : [];
}

/** Every call in a function, those in its defaults included, from first to last. */
export function callsIn({ parameters, body }: Pick<FunctionDefinition, 'parameters' | 'body'>): Call[] {
  const calls: Call[] = [];
  const search = (root: Expression): void =>
    walkExpression(root, (expression) => {
      if (expression.kind === 'call') calls.push(expression);
    });
  for (const { fallback } of parameters) if (fallback) search(fallback);
  walkStatements(body, (statement) => expressionsOf(statement).forEach(search));
  return calls;
}
