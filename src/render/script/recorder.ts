// The forward pass records statements into the block that is open. Conversion is synchronous, so that block is kept here
// and not passed to every function of the tensor algebra.
import type { FunctionDefinition } from '../../dml/syntax.ts';
import { printScript } from '../../dml/writing/printer.ts';
import { BYTES_A_NODE, claimHeap } from '../../memory.ts';
import { TooManySteps } from '../errors.ts';
import { LOCAL, type Target } from '../target.ts';
import { callCode, dml, expression, keyOf } from './code.ts';
import type { Expression, Operand, Variable, VariableType } from './code.ts';
import type { Action, Block, Constraint, Origin, Program, Statement, Stored } from './statement.ts';
import { Names } from './text.ts';

/** Statements, with the expressions already computed by them. */
export interface Scope {
  readonly statements: Statement[];
  readonly computed: Map<string, Variable>;
  /** The conditions on which they stop. */
  readonly checked: Set<string>;
  readonly parent: Scope | undefined;
  /** For the body of a loop, the variable that counts its turns. */
  readonly turn?: Variable;
}

interface Settings {
  /** Bounds the work, which doubles with each loop in a loop and each value of unknown rank. */
  readonly mostVariables?: number;
  readonly target?: Target;
}

interface Recording extends Required<Settings> {
  readonly header: Scope;
  readonly body: Scope;
  scope: Scope;
  origin: Origin | undefined;
  variables: number;
  readonly functions: Map<string, FunctionDefinition>;
  /** The name of each of those functions, by its text without that name. */
  readonly functionNames: Map<string, string>;
  readonly names: Names;
  readonly constraints: Constraint[];
}

let recording: Recording | undefined;

function current(): Recording {
  if (recording === undefined) throw new Error('No script is being recorded');
  return recording;
}

function newScope(parent: Scope | undefined): Scope {
  return { statements: [], computed: new Map(), checked: new Set(), parent };
}

export function record<T>(write: () => T, { mostVariables = Infinity, target = LOCAL }: Settings = {}): [Program, T] {
  const header = newScope(undefined);
  const body = newScope(header);
  const functions = new Map<string, FunctionDefinition>();
  const start = { origin: undefined, variables: 0, functions, functionNames: new Map(), names: new Names() };
  const constraints: Constraint[] = [];
  recording = { header, body, scope: body, constraints, mostVariables, target, ...start };
  try {
    return [{ header: header.statements, body: body.statements, functions, constraints }, write()];
  } finally {
    recording = undefined;
  }
}

function temporarily<K extends 'scope' | 'origin', T>(key: K, value: Recording[K], write: () => T): T {
  const state = current();
  const before = state[key];
  state[key] = value;
  try {
    return write();
  } finally {
    state[key] = before;
  }
}

/** A block inside the open one. It becomes part of the script only when a statement takes it. */
export function innerScope(turn?: Variable): Scope {
  return { ...newScope(current().scope), turn };
}

/** The counters of the loops around the open block, from the innermost. */
export function openTurns(scope: Scope = current().scope): Variable[] {
  return [...(scope.turn ? [scope.turn] : []), ...(scope.parent ? openTurns(scope.parent) : [])];
}

export function within<T>(scope: Scope, write: () => T): T {
  return temporarily('scope', scope, write);
}

/** Records at the top of the main function. Only parameters and other header variables may be used. */
export function inHeader<T>(write: () => T): T {
  return within(current().header, write);
}

/** The target that `record` was given. */
export function lowerings(): Target {
  return current().target;
}

export function isTopLevel(): boolean {
  return current().scope === current().body;
}

/** Inside a branch or a loop it would hold only for some inputs. */
export function constrain(constraint: Constraint): void {
  if (isTopLevel()) current().constraints.push(constraint);
}

export function from<T>(origin: Origin, write: () => T): T {
  return temporarily('origin', origin, write);
}

export function currentOrigin(): Origin | undefined {
  return current().origin;
}

export function variable(type: VariableType, hint?: string): Variable {
  const state = current();
  claimHeap(BYTES_A_NODE);
  if (state.variables >= state.mostVariables) {
    throw new TooManySteps(
      `converting it is beyond the limit of ${state.mostVariables} steps for a model of this size; nest fewer loops, or declare the ranks of its values, as --shape does for an input`,
    );
  }
  return { kind: 'variable', id: state.variables++, type, hint };
}

export function emit(action: Action, targets: readonly Variable[]): void {
  const { scope, origin } = current();
  scope.statements.push({ ...action, targets, origin });
}

/** `action`'s variable: the one that this block or an outer one already has for `key`, or else a new one. */
function once(key: string, action: Action, type: VariableType, hint: string | undefined): Variable {
  for (let scope: Scope | undefined = current().scope; scope; scope = scope.parent) {
    const known = scope.computed.get(key);
    if (known) return known;
  }
  const target = variable(type, hint);
  emit(action, [target]);
  current().scope.computed.set(key, target);
  return target;
}

/** A variable that holds a pure expression. */
export function define(type: VariableType, operand: Operand, hint?: string): Variable {
  const value = expression(operand);
  if (value.kind === 'variable' && value.type === type) return value;
  return once(type + keyOf(value), { kind: 'assign', value }, type, hint);
}

/** A variable for an expression that differs each time, such as `rand`. */
export function defineAfresh(type: VariableType, value: Expression): Variable {
  const target = variable(type);
  emit({ kind: 'assign', value }, [target]);
  return target;
}

type Arguments = Readonly<Record<string, Operand | readonly Operand[]>>;

function callOf(name: string, positional: readonly Operand[], named: Arguments): Action & { kind: 'assign' } {
  const byName = Object.entries(named).map(([key, value]) => ({
    name: key,
    value: Array.isArray(value) ? dml`list(${value})` : (value as Operand),
  }));
  const value = callCode(name, [...positional.map((item) => ({ value: item })), ...byName]);
  return { kind: 'assign', value, libraryFunction: name };
}

/**
 * Calls a function of templates/library. SystemDS takes all of a call's arguments by position or all by name; an array
 * becomes a `list`.
 */
export function call(name: string, args: readonly Operand[] | Arguments, type: VariableType = 'matrix'): Variable {
  const action = Array.isArray(args) ? callOf(name, args, {}) : callOf(name, [], args as Arguments);
  return once(keyOf(action.value), action, type, undefined);
}

/** Calls a library function that has several results. */
export function callMany(name: string, args: Arguments, types: readonly VariableType[]): Variable[] {
  const targets = types.map((type) => variable(type));
  emit(callOf(name, [], args), targets);
  return targets;
}

/**
 * Adds a function that is then called as those of the library are, and gives its name, which gains a number if another has
 * it. Equal ones are added once.
 */
export function defineFunction(definition: FunctionDefinition): string {
  const { functions, functionNames, names } = current();
  const key = printScript({ functions: [definition] }).text;
  const name = functionNames.get(key) ?? names.unique(definition.name);
  functionNames.set(key, name);
  if (!functions.has(name)) functions.set(name, { ...definition, name });
  return name;
}

/** A matrix or frame that the script reads from the folder of the weights. `key` is the same for the same data. */
export function weight(key: string, type: 'matrix' | 'frame', content: Stored, hint: string): Variable {
  return inHeader(() => once(`read ${key}`, { kind: 'read', content }, type, hint));
}

/** A variable for a matrix that `value` spells out. */
export function defineConstant(value: Expression, constant: Stored, hint: string): Variable {
  return once(`matrix${keyOf(value)}`, { kind: 'assign', value, constant }, 'matrix', hint);
}

/** Stops the script, where `condition` holds or else always. A condition that has been checked is not checked again. */
export function stop(message: string, condition?: Expression): void {
  const key = condition && keyOf(condition);
  for (let scope: Scope | undefined = current().scope; key && scope; scope = scope.parent)
    if (scope.checked.has(key)) return;
  if (key) current().scope.checked.add(key);
  emit({ kind: 'stop', condition, message }, []);
}

export function blockOf(scope: Scope, results: readonly Expression[], outlined?: Block['outlined']): Block {
  return { statements: scope.statements, results, outlined };
}
