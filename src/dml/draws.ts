/** Finds, without running it, whether a call may give another result each time. */
import { ScriptError } from '../errors.ts';
import type { Library } from './library.ts';
import { findFunction, type UserFunction } from './modules.ts';
import { bindArguments, signatureOf } from './signature.ts';
import type { Call, Expression, FunctionDefinition, Statement } from './syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from './walk.ts';

/** As a seed it asks for a fresh one. */
export const NO_SEED = -1;

/** They read the clock, or call a function that is named only when they run. */
const UNPREDICTABLE = new Set(['time', 'eval', 'evalList', 'paramserv']);

/** Whether an expression may be `NO_SEED`, as the `unset` variables may. A seed that is computed is taken to be one. */
function mayBeUnset(expression: Expression | undefined, unset: ReadonlySet<string>): boolean {
  switch (expression?.kind) {
    case undefined:
    case 'scriptArgument':
      return true;
    case 'int':
    case 'double':
      return expression.value === NO_SEED;
    case 'unary':
      return expression.operator === '-' && 'value' in expression.operand && expression.operand.value === -NO_SEED;
    case 'variable':
    case 'index':
      return unset.has(expression.name);
    case 'call':
      return /^(?:ifelse|list|as\.\w+)$/.test(expression.name)
        ? expression.args.some(({ value }) => mayBeUnset(value, unset))
        : false;
    default:
      return false;
  }
}

function unsetVariables({ body }: FunctionDefinition, parameters: readonly string[]): Set<string> {
  const unset = new Set(parameters);
  for (let size = -1; size < unset.size;) {
    size = unset.size;
    walkStatements(body, (statement) => {
      if (statement.kind !== 'assign' || !mayBeUnset(statement.value, unset)) return;
      for (const { name } of statement.targets) unset.add(name);
    });
  }
  return unset;
}

/** A third and last argument of `sample` is its seed only if it is a number. */
function seedOf({ name, args }: Call): Expression | undefined {
  if (name !== 'sample') return args.find((argument) => argument.name === 'seed')?.value;
  return args.length === 3 && args[2].value.kind === 'int' ? args[2].value : args.at(3)?.value;
}

/** Counts the draws without a seed that functions make, through all that they call. */
export class DrawCounter {
  readonly #library: Library;
  readonly #counts = new Map<FunctionDefinition, Map<string, number>>();

  constructor(library: Library) {
    this.#library = library;
  }

  /** For a call in which the `unset` parameters are `NO_SEED`. Infinity stands for any number, as in a loop. */
  count(user: UserFunction, unset: readonly string[]): number {
    const { definition } = user;
    const counts = this.#counts.get(definition) ?? new Map<string, number>();
    this.#counts.set(definition, counts);
    const key = unset.join();
    if (!counts.has(key)) {
      // A recursion finds this, and so counts as drawing.
      counts.set(key, Infinity);
      counts.set(key, this.#inBlock(definition.body, user, unsetVariables(definition, unset)));
    }
    return counts.get(key)!;
  }

  #inBlock(statements: readonly Statement[], user: UserFunction, unset: ReadonlySet<string>): number {
    let total = 0;
    for (const statement of statements) {
      let count = 0;
      for (const root of expressionsOf(statement)) {
        walkExpression(root, (part) => {
          if (part.kind === 'call') count += this.#inCall(part, user, unset);
        });
      }
      if (statement.kind !== 'assign') count += this.#inBlock(statement.body, user, unset);
      if (statement.kind === 'if') count += this.#inBlock(statement.otherwise, user, unset);
      total += count > 0 && statement.kind !== 'assign' && statement.kind !== 'if' ? Infinity : count;
    }
    return total;
  }

  #inCall(call: Call, { module }: UserFunction, unset: ReadonlySet<string>): number {
    const own = findFunction(module, call.name);
    if (!own && /^(?:rand|Rand|sample)$/.test(call.name)) return Number(mayBeUnset(seedOf(call), unset));
    if (!own && UNPREDICTABLE.has(call.name)) return Infinity;
    const callee = own ?? this.#library.find(call.name)?.main;
    if (!callee) return 0;
    let args: (Expression | undefined)[];
    try {
      args = bindArguments(call.name, signatureOf(callee.definition), call.args);
    } catch (error) {
      if (error instanceof ScriptError) return Infinity;
      throw error;
    }
    const passed = callee.definition.parameters.filter(({ fallback }, i) => mayBeUnset(args[i] ?? fallback, unset));
    return this.count(
      callee,
      passed.map(({ name }) => name),
    );
  }
}

/** Whether a parameter's default may be `NO_SEED`. */
export function defaultsToNoSeed(fallback: Expression | undefined): boolean {
  return fallback !== undefined && mayBeUnset(fallback, new Set());
}
