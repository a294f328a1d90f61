import type { Signature } from '../../dml/signature.ts';
import type { Source } from '../../dml/syntax.ts';
import { ScriptError } from '../../errors.ts';
import { arrayOf } from '../../memory.ts';
import { pathOfDml } from '../../paths.ts';
import type { CellOperation } from '../cellwise/operations.ts';
import type { Context } from '../context.ts';
import { generate } from '../generate.ts';
import { toCells, type Matrix } from '../matrix/matrix.ts';
import { asBoolean, asInteger, asNumber, asScalar, asString } from '../scalars.ts';
import { describe, isFrame, isList, isMatrix, isScalar, type Held, type Value } from '../values.ts';

export interface NamedValue {
  readonly name?: string;
  readonly value: Held;
}

/** One call in the text of a script. */
export interface Site {
  readonly context: Context;
  /** The function's name as the script wrote it. */
  readonly label: string;
  /** The names of the arguments. Only a variadic built-in needs them. */
  readonly names: readonly (string | undefined)[];
  readonly source: Source;
  readonly at: number;
  /** Calls a function by name. The arguments are borrowed, and may depend on the function's signature. */
  call(name: string, args: (callee: Signature) => NamedValue[]): Value[];
}

/** No result, one, or several in an array. The caller owns them. */
type Outcome = Held | Held[] | void;
export type Operation = (...args: (Value | undefined)[]) => Outcome;

interface Traits {
  /** Whether arguments may be given by name. Without it they go by position, whatever their names. */
  readonly named?: boolean;
  /** Whether two calls with the same arguments are two things: it prints, draws random numbers, reads a file. */
  readonly effects?: boolean;
  /** 1 unless stated. */
  readonly results?: number;
  /** How many of its first arguments it takes over instead of borrowing, so that it may change them in place. */
  readonly consumes?: number;
  /** Whether it is given compressed matrices as they are, as a function written in DML is, and what only passes them on. */
  readonly takesCompressed?: boolean;
  /** The cell-wise operations that it stands for, by arity. The compiler fuses these instead of calling it. */
  readonly cellwise?: readonly CellOperation[];
}

export interface Builtin extends Signature, Omit<Traits, 'named' | 'results'> {
  readonly overloads?: ReadonlyMap<number, Builtin>;
  link(site: Site): Operation;
}

/** Checks an argument, and converts it to what the built-in works with. `role` names the argument in an error. */
export type ParameterType<T> = ((value: Value, role: string) => T) & { readonly optional?: true };

/**
 * A built-in, from its parameters in order and a function of their values:
 *
 *     rev: builtin({ target: matrix }, ({ target }) => reverseRows(target))
 *
 * It borrows its arguments, so to return one it must `retain` it. A ScriptError that it throws gains its position.
 */
export function builtin<Args>(
  types: { readonly [Name in keyof Args]: ParameterType<Args[Name]> },
  run: (args: Args, site: Site) => Outcome,
  { named, ...traits }: Traits = {},
): Builtin {
  const entries = Object.entries<ParameterType<unknown>>(types);
  let adapter: ((site: Site, roles: string[]) => Operation) | undefined;
  // Generated, so that the argument object has one shape and the call can be inlined into a hot loop.
  const generateAdapter = (): NonNullable<typeof adapter> => {
    const fields = entries.map(([name], i) => `${JSON.stringify(name)}: type${i}(a${i}, roles[${i}])`);
    const bindings = Object.fromEntries(entries.map(([, type], i) => [`type${i}`, type]));
    const operation = `(${entries.map((_, i) => `a${i}`).join()}) => run({ ${fields.join()} }, site)`;
    return generate(`(site, roles) => ${operation}`, { ...bindings, run });
  };
  return {
    parameters: entries.map(([name, type]) => ({ name, optional: type.optional === true })),
    ignoresNames: !named,
    results: 1,
    ...traits,
    link: (site) =>
      (adapter ??= generateAdapter())(
        site,
        entries.map(([name]) => `the argument "${name}" of ${site.label}`),
      ),
  };
}

/** A built-in that takes at least `least` arguments of any kind, as they come. */
export function variadic(least: number, run: (values: Value[], site: Site) => Outcome, traits: Traits = {}): Builtin {
  return {
    least,
    results: 1,
    ...traits,
    link:
      (site) =>
      (...values) =>
        run(values as Value[], site),
  };
}

export function mismatch(role: string, expected: string, value: Value): ScriptError {
  return new ScriptError(`${role} must be ${expected}, but is ${describe(value)}`);
}

function checked<T extends Value>(test: (value: Value) => value is T, expected: string): ParameterType<T> {
  return (value, role) => {
    if (test(value)) return value;
    throw mismatch(role, expected, value);
  };
}

export const anything: ParameterType<Value> = (value) => value;
export const scalar = asScalar;
export const double = asNumber;
export const int = asInteger;
export const boolean = asBoolean;
export const string = asString;
export const matrix = checked(isMatrix, 'a matrix');
export const frame = checked(isFrame, 'a frame');
export const list = checked(isList, 'a list');

export const filePath: ParameterType<string> = (value, role) => pathOfDml(asString(value, role));

export const matrixOrNumber: ParameterType<Matrix | number> = (value, role) =>
  isScalar(value) ? asNumber(value, role) : matrix(value, role);

/** `[1, 2]`, the cells of a matrix, or one number. */
export const integers: ParameterType<number[]> = (value, role) => {
  const items = isList(value) ? value.items : isMatrix(value) ? toCells(value) : [value];
  return arrayOf(items.length, (i) => asInteger(items[i], role));
};

export function oneOf<const T extends string>(...choices: T[]): ParameterType<T> {
  return (value, role) => {
    const text = asString(value, role);
    const choice = choices.find((each) => each === text.toLowerCase());
    if (choice !== undefined) return choice;
    throw new ScriptError(`${role} must be one of ${choices.join(', ')}, but is ${JSON.stringify(text)}`);
  };
}

export function optional<T>(type: ParameterType<T>): ParameterType<T | undefined>;
export function optional<T>(type: ParameterType<T>, fallback: T): ParameterType<T>;
export function optional<T>(type: ParameterType<T>, fallback?: T): ParameterType<T | undefined> {
  const convert = (value: Value | undefined, role: string): T | undefined =>
    value === undefined ? fallback : type(value, role);
  return Object.assign(convert, { optional: true as const });
}
