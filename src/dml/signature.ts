import { ScriptError } from '../errors.ts';
import { suggestion } from '../suggestion.ts';
import type { DeclaredType, FunctionDefinition } from './syntax.ts';

export interface Signature {
  /** Absent where any arguments are taken as they come. */
  readonly parameters?: readonly { readonly name: string; readonly optional: boolean; readonly type?: DeclaredType }[];
  /** Without `parameters`: the fewest arguments that will do. */
  readonly least?: number;
  /** Most of SystemDS's built-ins ignore the names of their arguments and go by position. */
  readonly ignoresNames?: boolean;
  readonly results: number;
  /** Only a function written in DML names its results. */
  readonly resultNames?: readonly string[];
  /** What the name means instead with a certain number of arguments. */
  readonly overloads?: ReadonlyMap<number, Signature>;
}

export function signatureOf({ parameters, results }: FunctionDefinition): Omit<Signature, 'overloads'> {
  return {
    parameters: parameters.map(({ name, type, fallback }) => ({ name, type, optional: fallback !== undefined })),
    results: results.length,
    resultNames: results.map(({ name }) => name),
  };
}

export function counted(count: number, noun: string): string {
  return `${count === 0 ? 'no' : count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Puts arguments in the order of the parameters, with gaps for those left out. Its errors carry no position. */
export function bindArguments<T>(
  callee: string,
  { parameters, least = 0, ignoresNames }: Signature,
  args: readonly { readonly name?: string; readonly value: T }[],
): (T | undefined)[] {
  if (args.length < least) throw new ScriptError(`${callee} needs at least ${counted(least, 'argument')}`);
  if (!parameters) return args.map((argument) => argument.value);
  const names = parameters.map((parameter) => parameter.name);
  const usage = `${callee}(${names.join(', ')})`;
  const bound: (T | undefined)[] = parameters.map(() => undefined);
  const positional: T[] = [];
  for (const { name, value } of args) {
    if (name === undefined || ignoresNames) {
      positional.push(value);
      continue;
    }
    const position = names.indexOf(name);
    if (position < 0) throw new ScriptError(`${usage} has no parameter "${name}"${suggestion(name, names)}`);
    if (bound[position] !== undefined) throw new ScriptError(`${usage} is given "${name}" twice`);
    bound[position] = value;
  }
  if (args.length > names.length) {
    throw new ScriptError(`${usage} takes ${counted(names.length, 'argument')}, but is given ${args.length}`);
  }
  for (const value of positional) bound[bound.indexOf(undefined)] = value;
  const missing = parameters.find(({ optional }, position) => !optional && bound[position] === undefined);
  if (missing) throw new ScriptError(`${usage} needs the argument "${missing.name}"`);
  return bound;
}
