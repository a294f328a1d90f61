import { writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { DrawCounter } from '../../dml/draws.ts';
import { Library } from '../../dml/library.ts';
import type { Engine, RunOptions } from '../../engines/engine.ts';
import { openEngine, type EngineOptions } from '../../engines/index.ts';
import { apacheScripts } from '../../engines/systemds-scripts.ts';
import { InputError, ScriptError } from '../../errors.ts';
import { writeDml, type StoredData } from '../../formats/dml-io.ts';
import { portablePath } from '../../paths.ts';
import { temporaryFolder, type TemporaryFolder } from '../../temporary-folder.ts';
import { Turns } from '../../turns.ts';
import { atCaller } from './callers.ts';
import {
  assigned,
  attached,
  call,
  isPrimitive,
  primitive,
  stepOf,
  type Code,
  type Primitive,
  type Step,
  type StepOptions,
  type Variable,
} from './code.ts';
import { Computation } from './computation.ts';
import type { Kept } from './draws.ts';
import { readComputed } from './exchange.ts';
import { Frame } from './frame.ts';
import { Lazy, ORIGIN, type Argument, type Origin, type Results } from './lazy.ts';
import { List } from './list.ts';
import { Matrix } from './matrix.ts';
import { Scalar } from './scalar.ts';
import { FOLDER_ARGUMENT, type Script } from './script.ts';

export interface Values {
  matrix: Matrix;
  frame: Frame;
  scalar: Scalar<Primitive>;
  list: List;
}

export type Kind = keyof Values;

export interface ContextOptions extends EngineOptions, Pick<RunOptions, 'print' | 'stats' | 'explain'> {}

const CLASSES: { readonly [K in Kind]: new (origin: Origin) => Values[K] } = {
  matrix: Matrix,
  frame: Frame,
  scalar: Scalar,
  list: List,
};
const VARIABLE_NAMES: Readonly<Record<Kind, string>> = { matrix: 'M', frame: 'F', scalar: 's', list: 'L' };

/** What the values of one context share: it makes them, and computes them on its engine. */
export class Workspace {
  readonly options: ContextOptions;
  /** The algorithms that the engine runs, which on SystemDS are Apache's. */
  readonly library: Library;
  readonly drawCounter: DrawCounter;
  readonly #kept = new WeakMap<Step, Kept>();
  readonly #cached = new WeakSet<Step>();
  readonly #folders: TemporaryFolder[] = [];
  #engine: Promise<Engine> | undefined;
  /** Scripts take turns, and `close` waits for those before it. */
  readonly #turns = new Turns();
  #closed: Promise<void> | undefined;

  constructor(options: ContextOptions) {
    this.options = options;
    const { engine = 'bundled', algorithms } = options;
    this.library = new Library(apacheScripts, engine === 'bundled' ? algorithms : 'apache');
    this.drawCounter = new DrawCounter(this.library);
  }

  value<K extends Kind>(kind: K, code: Code, options?: StepOptions): Values[K] {
    return this.#held(kind, assigned(VARIABLE_NAMES[kind], code, options));
  }

  /** A value that this process has already. */
  given<K extends Kind>(kind: K, data: StoredData): Values[K] {
    return this.value(kind, attached(data), { given: data });
  }

  /** A value that this process computes from those of `operands`. */
  local<K extends Kind>(
    kind: K,
    operands: readonly Lazy[],
    compute: (operands: readonly StoredData[]) => StoredData,
    files?: readonly string[],
  ): Values[K] {
    const code = operands.flatMap((operand) => this.codeOf(operand as Argument));
    return this.value(kind, code, { local: (data) => [compute(data)], files });
  }

  /** Whether a file of this format must pass through this process, since the engine does not know the format. */
  lacksFormat(format: string | undefined): boolean {
    return format === 'parquet' && (this.options.engine ?? 'bundled') !== 'bundled';
  }

  /** A statement without results. */
  effect(code: Code, options?: StepOptions): Lazy<void> {
    const variable: Variable = { kind: 'variable', step: stepOf([], code, options), index: 0 };
    return new Lazy({ workspace: this, kind: 'result', variable, read: () => undefined });
  }

  /** The results of one call, which runs once however many of them are used. */
  results(
    results: readonly { readonly name: string; readonly kind: Kind }[],
    code: Code,
    options?: StepOptions,
  ): Results<Lazy[]> {
    const step = stepOf(
      results.map(({ name }) => name),
      code,
      options,
    );
    return this.together(results.map(({ kind }, index) => this.#held(kind, { kind: 'variable', step, index })));
  }

  together<T extends readonly Lazy[]>(values: T): Results<T> {
    values.forEach((value) => this.#originOf(value));
    return Object.defineProperties([...values], {
      compute: { value: () => this.compute(values) },
      toDml: { value: () => this.script(values).text },
    }) as unknown as Results<T>;
  }

  codeOf(value: Argument): Code {
    if (isPrimitive(value)) return primitive(value);
    if (Array.isArray(value)) return [assigned(VARIABLE_NAMES.list, this.callOf(['list'], value))];
    const { kind, variable } = this.#originOf(value);
    if (kind === 'result') throw new InputError('what write, print and toTensor give can be computed, but not used');
    return [variable];
  }

  callOf(
    callee: Code,
    positional: readonly Argument[],
    named: Readonly<Record<string, Argument | undefined>> = {},
  ): Code {
    const pairs = Object.entries(named).filter(([, value]) => value !== undefined);
    return call(
      callee,
      Array.from(positional, (value) => this.codeOf(value)),
      Object.fromEntries(pairs.map(([name, value]) => [name, this.codeOf(value!)])),
    );
  }

  /** Has the next script that computes this value keep it, with the other results of its call. */
  cache(value: Lazy): void {
    this.#cached.add(this.#originOf(value).variable.step);
  }

  /** A new folder that lasts until `close`. */
  folder(): string {
    this.#refuseIfClosed();
    this.#folders.push(temporaryFolder());
    return this.#folders.at(-1)!.path;
  }

  script(values: readonly Lazy[]): Script {
    return this.#computationOf(values).script();
  }

  async compute(values: readonly Lazy[]): Promise<unknown[]> {
    this.#refuseIfClosed();
    return this.#turns.take(() => this.#computationOf(values).run((script, collect) => this.#run(script, collect)));
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#turns.take(async () => {
      for (const folder of this.#folders) folder.remove();
      // An engine that failed to open has told `compute` so.
      await (await this.#engine?.catch(() => undefined))?.close();
    }));
  }

  #computationOf(values: readonly Lazy[]): Computation {
    const isToKeep = (step: Step): boolean => step.draws === true || this.#cached.has(step);
    return new Computation(
      { kept: this.#kept, isToKeep },
      values.map((value) => value[ORIGIN]),
    );
  }

  async #run<T>({ text, inputs, stepOfLine }: Script, collect: (file: (name: string) => string) => T): Promise<T> {
    const engine = await (this.#engine ??= openEngine(this.options));
    const { print, stats, explain } = this.options;
    const { path: folder, remove } = temporaryFolder();
    try {
      const script = join(folder, 'script.dml');
      writeFileSync(script, text);
      for (const [file, data] of inputs) writeDml(join(folder, file), data, { format: 'binary' });
      const nvargs = { [FOLDER_ARGUMENT]: portablePath(folder) };
      await engine.run(script, { nvargs, localFolders: [FOLDER_ARGUMENT], print, stats, explain });
      return collect((name) => join(folder, name));
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      // Our folders mean nothing to the caller.
      const folders = [folder, ...this.#folders.map(({ path }) => path)];
      const message = folders.reduce((text, each) => text.replaceAll(each + sep, ''), error.message);
      throw atCaller(message, (line) => stepOfLine[line - 1]?.caller);
    } finally {
      remove();
    }
  }

  #held<K extends Kind>(kind: K, variable: Variable): Values[K] {
    return new CLASSES[kind]({ workspace: this, kind, variable, read: readComputed });
  }

  #originOf(value: unknown): Origin {
    if (!(value instanceof Lazy)) {
      const shown = value instanceof Promise ? 'a promise' : value === null ? 'null' : typeof value;
      throw new InputError(`expected a lazy value, but got ${shown}; data enters through fromArray or fromRecords`);
    }
    if (value[ORIGIN].workspace !== this) throw new InputError('this value belongs to another SystemDSContext');
    return value[ORIGIN];
  }

  #refuseIfClosed(): void {
    if (this.#closed) throw new InputError('this SystemDSContext is closed; create a new one');
  }
}
