/** The arguments of DML's `read` and `write`, which must all be constants. */
import { unescape } from 'node:querystring';
import { InputError } from '../../errors.ts';
import { portablePath } from '../../paths.ts';
import { commas, constant, dml, isPrimitive, type Code } from './code.ts';
import { checkOptions } from './options.ts';

export interface WriteOptions {
  readonly format?: 'binary' | 'csv' | 'text' | 'mm' | 'libsvm' | 'compressed';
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

/** Without a format among the options, a path that ends in .csv is CSV, and any other has `usualFormat`. */
export function fileArguments(
  builtin: keyof typeof OPTIONS,
  path: string,
  options: ReadOptions | WriteOptions,
  usualFormat?: string,
): Record<string, Code> {
  checkOptions(builtin, options, OPTIONS[builtin]);
  const format = options.format ?? (/\.csv$/i.test(path) ? 'csv' : usualFormat);
  const given = Object.entries({ ...options, format }).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [SPELLINGS[name] ?? name, optionCode(name, value)]));
}
