/** Functions written in DML, as functions on lazy values. */
import type { UserFunction } from '../../dml/modules.ts';
import { bindArguments, signatureOf } from '../../dml/signature.ts';
import type { DeclaredType, FunctionDefinition, Parameter } from '../../dml/syntax.ts';
import { walkExpression } from '../../dml/walk.ts';
import { miscountsRows } from '../../dml/writing/guards.ts';
import { InputError, ScriptError } from '../../errors.ts';
import { assigned, call, isPrimitive, type Code, type Primitive, type Variable } from './code.ts';
import { seeded } from './draws.ts';
import { Lazy, ORIGIN, type Argument } from './lazy.ts';
import type { Matrix } from './matrix.ts';
import type { Kind, Workspace } from './workspace.ts';

type Named = Readonly<Record<string, Argument | undefined>>;

/**
 * Takes its arguments in order, and then perhaps an object of others by name. It gives one lazy value, an array of
 * several, or for no results something to compute. `Result` tells TypeScript which.
 */
export type DmlFunction = <Result = Matrix>(...args: readonly (Argument | Named | undefined)[]) => Result;

export interface Callee {
  /** For errors. */
  readonly name: string;
  readonly code: Code;
  readonly definition: FunctionDefinition;
  /** The function that the engine will run, with all that it can call. */
  readonly linked: () => UserFunction | undefined;
}

const SCALARS: Partial<Record<DeclaredType, readonly [wanted: string, fits: (value: unknown) => boolean]>> = {
  int: ['a whole number', Number.isSafeInteger],
  double: ['a number', (value) => typeof value === 'number'],
  boolean: ['a boolean', (value) => typeof value === 'boolean'],
  string: ['a string', (value) => typeof value === 'string'],
};

function kindOf(type: DeclaredType): Kind | undefined {
  if (type === 'matrix' || type === 'frame' || type === 'list') return type;
  return SCALARS[type] && 'scalar';
}

function isNamed(value: unknown): value is Named {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function checkArgument(callee: string, { name, type }: Parameter, value: Argument): void {
  const kind = kindOf(type);
  const given = value instanceof Lazy ? value[ORIGIN].kind : Array.isArray(value) ? 'list' : undefined;
  const [wanted = `a ${kind}`, fits] = SCALARS[type] ?? [];
  if (kind === undefined || given === kind || fits?.(value)) return;
  const shown = isPrimitive(value) ? JSON.stringify(value) : value instanceof Lazy ? `a ${given}` : 'no lazy value';
  const advice = kind === 'matrix' && !(value instanceof Lazy) ? '; make one with fromArray' : '';
  throw new InputError(`${callee}: "${name}" must be ${wanted}, but is ${shown}${advice}`);
}

function bound({ name, definition }: Callee, args: readonly unknown[]): (Argument | undefined)[] {
  const last = args.at(-1);
  const positional = args.slice(0, isNamed(last) ? -1 : args.findLastIndex((value) => value !== undefined) + 1);
  const named = Object.entries(isNamed(last) ? last : {}).filter(([, value]) => value !== undefined);
  try {
    // By name, so that a parameter given both ways is an error, and an undefined one keeps its place.
    return bindArguments(name, signatureOf(definition), [
      ...positional.map((value, i) => ({ name: definition.parameters[i]?.name, value: value as Argument })),
      ...named.map(([key, value]) => ({ name: key, value })),
    ]);
  } catch (cause) {
    throw cause instanceof ScriptError ? new InputError(cause.message) : cause;
  }
}

function constantDefault({ fallback }: Parameter): Primitive | undefined {
  return fallback && 'value' in fallback ? fallback.value : undefined;
}

/** SystemDS looks up the names in a default, as in `n = ncol(X)`, among the caller's variables that the call is given. */
function aliasesFor(parameters: readonly Parameter[], given: ReadonlyMap<string, Code>): Map<string, Code> {
  const mentioned = new Set<string>();
  for (const root of parameters.flatMap(({ fallback }) => fallback ?? [])) {
    walkExpression(root, (part) => {
      if (part.kind === 'variable' || part.kind === 'index') mentioned.add(part.name);
    });
  }
  return new Map([...given].filter(([name]) => mentioned.has(name)));
}

/**
 * SystemDS loses the defaults of a function that it inlines, so the constant ones are passed. It also compares a
 * function's calls place by place, whatever the names, and compiles in the scalars that they seem to share. So those go
 * through variables, which a guard hides. Text stays literal, as `read` needs its path to be, and has the same place in
 * every call, because the arguments that a call may lack come last.
 */
function argumentsFor(workspace: Workspace, callee: Callee, args: readonly (Argument | undefined)[]) {
  const [always, optional] = [new Map<string, Code>(), new Map<string, Code>()];
  const scalars: Variable[] = [];
  args.forEach((argument, i) => {
    const parameter = callee.definition.parameters[i];
    if (argument !== undefined) checkArgument(callee.name, parameter, argument);
    const fallback = constantDefault(parameter);
    const value = argument ?? fallback;
    if (value === undefined) return;
    const mayLack = parameter.fallback !== undefined && fallback === undefined;
    let code = workspace.codeOf(value);
    const isScalar = isPrimitive(value) || (value instanceof Lazy && value[ORIGIN].kind === 'scalar');
    if (isScalar && (typeof value !== 'string' || mayLack)) {
      scalars.push(assigned(parameter.name, code));
      code = scalars.slice(-1);
    }
    (mayLack ? optional : always).set(parameter.name, code);
  });
  return { given: new Map([...always, ...optional]), scalars };
}

function withFixedDraws(workspace: Workspace, callee: Callee, args: readonly (Argument | undefined)[]) {
  try {
    const user = callee.linked();
    return user ? seeded(workspace.drawCounter, callee.definition, user, args) : { args, draws: false };
  } catch (error) {
    // A file that cannot be sourced here is for the engine to find or to report. It may hold anything.
    if (error instanceof ScriptError || error instanceof InputError) return { args, draws: true };
    throw error;
  }
}

export function callFunction(workspace: Workspace, callee: Callee, args: readonly unknown[]): unknown {
  const { parameters, results } = callee.definition;
  const fixed = withFixedDraws(workspace, callee, bound(callee, args));
  const { given, scalars } = argumentsFor(workspace, callee, fixed.args);
  const aliases = aliasesFor(parameters, given);
  const options = { aliases, passedScalars: scalars, draws: fixed.draws && results.length > 0 };
  for (const name of aliases.keys()) given.set(name, [name]);
  const code = call(callee.code, [], Object.fromEntries(given));
  if (results.length === 0) return workspace.effect(code, options);
  const kinds = results.map(({ name, type }) => {
    const kind = kindOf(type);
    if (kind) return { name, kind };
    throw new InputError(`${callee.name}: declare its result "${name}" as a matrix, a frame, a list or a scalar`);
  });
  const isMiscounted = miscountsRows(callee.definition);
  const values = workspace.results(kinds, code, options).map((value, i) => {
    if (!isMiscounted || kinds[i].kind !== 'matrix') return value;
    return workspace.value('matrix', workspace.codeOf(value as Matrix), { isMiscounted });
  });
  return values.length === 1 ? values[0] : workspace.together(values);
}

export function lazyFunction(workspace: Workspace, callee: Callee): DmlFunction {
  return ((...args) => callFunction(workspace, callee, args)) as DmlFunction;
}
