/** The arguments of DML's `read` and `write`, which must all be constants. */
import { unescape } from 'node:querystring';
import { InputError } from '../../errors.ts';
import type { Metadata } from '../../formats/metadata.ts';
import { isRemote, localPath, portablePath } from '../../paths.ts';
import { commas, constant, dml, isPrimitive, type Code } from './code.ts';
import { checkOptions } from './options.ts';

export interface WriteOptions {
  readonly format?: 'binary' | 'csv' | 'text' | 'mm' | 'libsvm' | 'parquet' | 'compressed';
  readonly header?: boolean;
  readonly sep?: string;
  readonly indSep?: string;
  readonly sparse?: boolean;
  readonly description?: string;
}

/** They override the entries of the .mtd file. */
export interface ReadOptions extends Omit<WriteOptions, 'sparse' | 'description'> {
  readonly dataType?: 'matrix' | 'frame' | 'scalar' | 'list';
  readonly valueType?: 'double' | 'int' | 'boolean' | 'string';
  readonly rows?: number;
  readonly cols?: number;
  /** The types of a frame's columns, as in `STRING,FP64`. */
  readonly schema?: string;
  readonly naStrings?: readonly string[];
  readonly fill?: boolean;
  readonly default?: number;
}

const SHARED = ['format', 'header', 'sep', 'indSep'];
const OPTIONS = {
  read: [...SHARED, 'dataType', 'valueType', 'rows', 'cols', 'schema', 'naStrings', 'fill', 'default'],
  write: [...SHARED, 'sparse', 'description'],
};
const SPELLINGS: Readonly<Record<string, string>> = { dataType: 'data_type', valueType: 'value_type' };

export function checkedPath(path: string): string {
  if (typeof path !== 'string' || path === '') throw new InputError('a path must be a string that is not empty');
  return portablePath(path);
}

export function pathCode(path: string): Code {
  // DML's URIs have no escapes. The scheme stays, since without one a cluster looks in its own file system.
  return constant(/^file:\//i.test(checkedPath(path)) ? unescape(path) : checkedPath(path));
}

function optionCode(name: string, value: unknown): Code {
  if (isPrimitive(value)) return constant(value);
  if (Array.isArray(value)) return dml`[${commas(value.map((item) => optionCode(name, item)))}]`;
  throw new InputError(`the option "${name}" must be a plain string, number or boolean`);
}

/** The options as DML spells them. Without a format among them, the end of the path tells it, or else `usualFormat`. */
export function fileParameters(
  builtin: keyof typeof OPTIONS,
  path: string,
  options: ReadOptions | WriteOptions,
  usualFormat?: string,
): Metadata & { readonly format?: string } {
  checkOptions(builtin, options, OPTIONS[builtin]);
  const format = options.format ?? /\.(csv|parquet)$/i.exec(path)?.[1].toLowerCase() ?? usualFormat;
  const given = Object.entries({ ...options, format }).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [SPELLINGS[name] ?? name, value]));
}

export function fileArguments(parameters: Metadata): Record<string, Code> {
  return Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, optionCode(name, value)]));
}

/** The path of a file that this process is to open. */
export function ownPath(path: string): string {
  if (isRemote(checkedPath(path)))
    throw new InputError(`${path}: this process reads and writes such a table itself, so it must be on this machine`);
  return localPath(path);
}
