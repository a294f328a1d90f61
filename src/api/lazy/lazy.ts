import { writeDml, type StoredData } from '../../formats/dml-io.ts';
import { call, dml, type Code, type Primitive, type Variable } from './code.ts';
import { fileArguments, fileParameters, ownPath, pathCode, type WriteOptions } from './files.ts';
import { checkOptions } from './options.ts';
import type { Scalar } from './scalar.ts';
import type { Kind, Values, Workspace } from './workspace.ts';

/** The key of what a lazy value is made of. The package does not export it. */
export const ORIGIN = Symbol('origin');

export interface Origin {
  readonly workspace: Workspace;
  /** A `result` is no operand: it is an effect such as `write`, or another form of a value. */
  readonly kind: Kind | 'result';
  readonly variable: Variable;
  /** Turns the file that the script wrote into the computed value. */
  readonly read: (file: string) => unknown;
}

/** What may stand for a DML value. An array is a list. */
export type Argument = Value | Primitive | readonly Argument[];

/** Several lazy values, to take apart or to compute in one script. */
export type Results<T extends readonly Lazy[]> = Readonly<T> & {
  compute(): Promise<{ -readonly [I in keyof T]: T[I] extends Lazy<infer Computed> ? Computed : never }>;
  toDml(): string;
};

/** Something that a script can compute. Nothing runs before `compute`. */
export class Lazy<T = unknown> {
  readonly [ORIGIN]: Origin;

  constructor(origin: Origin) {
    this[ORIGIN] = origin;
  }

  /** Runs all that this depends on. Only what was drawn at random or marked by `cache` is kept for the next call. */
  async compute(): Promise<T> {
    const [value] = await this[ORIGIN].workspace.compute([this]);
    return value as T;
  }

  /** The script that `compute` runs. What this process computes, as it does a join, shows as a `read`. */
  toDml(): string {
    return this[ORIGIN].workspace.script([this]).text;
  }
}

interface TextOptions {
  readonly rows?: number;
  readonly cols?: number;
  readonly decimal?: number;
  readonly sparse?: boolean;
  readonly sep?: string;
  readonly linesep?: string;
}

/** What matrices, frames, scalars and lists share. */
export class Value<T = unknown> extends Lazy<T> {
  /** Keeps it once a script has computed it, so that later scripts start from there. It returns this same value. */
  cache(): this {
    this[ORIGIN].workspace.cache(this);
    return this;
  }

  /** Writes it and its .mtd file, once computed. The format is `binary`, or `csv` or `parquet` for a path that ends so. */
  write(path: string, options: WriteOptions = {}): Lazy<void> {
    const { workspace } = this[ORIGIN];
    const parameters = fileParameters('write', path, options, 'binary');
    if (!workspace.lacksFormat(parameters.format))
      return workspace.effect(call(['write'], [this.code(), pathCode(path)], fileArguments(parameters)));
    const file = ownPath(path);
    function local([data]: readonly StoredData[]): [] {
      writeDml(file, data, parameters);
      return [];
    }
    return workspace.effect(this.code(), { local });
  }

  /** Prints it as DML does, once computed. */
  print(): Lazy<void> {
    return this[ORIGIN].workspace.effect(dml`print(${this.code(this.toText())})`);
  }

  /** DML's `toString`, which by default shows 100 rows and columns, with 3 decimals. */
  toText(options: TextOptions = {}): Scalar<string> {
    checkOptions('toText', options, ['rows', 'cols', 'decimal', 'sparse', 'sep', 'linesep']);
    if (this[ORIGIN].kind === 'scalar') return this.derive('scalar', dml`"" + ${this.code()}`) as Scalar<string>;
    return this.apply('scalar', 'toString', [this], { ...options }) as Scalar<string>;
  }

  protected code(value: Argument = this): Code {
    return this[ORIGIN].workspace.codeOf(value);
  }

  protected derive<K extends Kind>(kind: K, code: Code): Values[K] {
    return this[ORIGIN].workspace.value(kind, code);
  }

  /** The result of a built-in function, by default of this value alone. */
  protected apply<K extends Kind>(
    kind: K,
    builtin: string,
    positional: readonly Argument[] = [this],
    named: Readonly<Record<string, Argument | undefined>> = {},
  ): Values[K] {
    return this.derive(kind, this[ORIGIN].workspace.callOf([builtin], positional, named));
  }
}
