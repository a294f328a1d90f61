/** Pieces of DML. A caller's values become literals or data files here, and never syntax. */
import { InputError } from '../../errors.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { isReserved, isWritable, numberLiteral, stringLiteral } from '../../render/script/text.ts';
import { currentCaller, type Caller } from './callers.ts';

export type Primitive = number | boolean | string;

/** One statement: `code` assigned to a new variable for each of `names`, which the script makes unique. */
export interface Step {
  readonly names: readonly string[];
  readonly code: Code;
  readonly caller: Caller;
  /** Variables of exactly these names, which are set just before it and which `code` may spell. */
  readonly aliases?: ReadonlyMap<string, Code>;
  /** The variables in `code` that are scalars on their way to a function. */
  readonly passedScalars?: readonly Variable[];
  /** Whether `code` is a variable whose rows SystemDS has counted wrongly. */
  readonly isMiscounted?: boolean;
  /** Whether it draws numbers without a seed, so that its results must be kept for later scripts. */
  readonly draws?: boolean;
  /** The local files that it reads. */
  readonly files?: readonly string[];
  /** The data that `code` reads, if that is all it does. */
  readonly given?: StoredData;
  /** Computes the results in this process, where DML cannot. `code` then only lists the operands. */
  readonly local?: (operands: readonly StoredData[]) => readonly StoredData[];
}

export type StepOptions = Omit<Step, 'names' | 'code' | 'caller'>;

export interface Variable {
  readonly kind: 'variable';
  readonly step: Step;
  readonly index: number;
}

/** A sourced file. It stands for its namespace, or with `forEval` for the string by which `eval` finds that function. */
export interface Import {
  readonly kind: 'import';
  readonly path: string;
  readonly name: string;
  readonly forEval?: string;
}

/** A value that reaches the script as a file. It stands for the path. */
interface Attachment {
  readonly kind: 'attachment';
  readonly data: StoredData;
}

/** The strings in it are syntax. */
export type Code = readonly (string | Variable | Import | Attachment)[];

export function dml(syntax: readonly string[], ...holes: readonly Code[]): Code {
  return syntax.flatMap((text, i) => [text, ...(holes[i] ?? [])]);
}

export function stepOf(names: readonly string[], code: Code, options?: StepOptions): Step {
  return { names, code, caller: currentCaller(), ...options };
}

export function assigned(name: string, code: Code, options?: StepOptions): Variable {
  return { kind: 'variable', step: stepOf([name], code, options), index: 0 };
}

export function checkName(name: string): void {
  if (/^[A-Za-z]\w*$/.test(name) && !isReserved(name)) return;
  throw new InputError(
    `${JSON.stringify(name)} is no DML name; use a letter, then letters, digits and _, and no keyword`,
  );
}

export function commas(items: readonly Code[]): Code {
  return items.flatMap((item, i) => (i === 0 ? item : [', ', ...item]));
}

/** A call. Named arguments that are undefined are left out. */
export function call(
  callee: Code,
  positional: readonly Code[],
  named: Readonly<Record<string, Code | undefined>> = {},
): Code {
  const pairs = Object.entries(named).flatMap(([name, value]) => (value ? [dml`${[name]}=${value}`] : []));
  return dml`${callee}(${commas([...positional, ...pairs])})`;
}

/** A literal, for where DML takes nothing else, as in the arguments of `read`. */
export function constant(value: Primitive): Code {
  if (typeof value === 'boolean') return [value ? 'TRUE' : 'FALSE'];
  if (typeof value === 'number') return [Object.is(value, -0) ? '-0.0' : numberLiteral(value)];
  const pieces = value.split('\t').map((piece) => stringLiteral(piece).slice(1, -1));
  return [`"${pieces.join('\\t')}"`];
}

export function attached(data: StoredData): Code {
  return dml`read(${[{ kind: 'attachment', data }]})`;
}

/** Any number, boolean or text. Text that DML cannot spell travels as the one cell of a frame. */
export function primitive(value: Primitive): Code {
  if (typeof value !== 'string' || isWritable(value)) return constant(value);
  const cell = attached({ kind: 'table', rows: 1, columns: [{ name: 'text', type: 'string', values: [value] }] });
  return [assigned('text', dml`as.scalar(${[assigned('cell', cell)]}[1, 1])`)];
}

export function isPrimitive(value: unknown): value is Primitive {
  return typeof value === 'number' || typeof value === 'boolean' || typeof value === 'string';
}
