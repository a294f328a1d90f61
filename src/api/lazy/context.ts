// For `Symbol.asyncDispose`, in programs that lack Node's types.
/// <reference lib="esnext.disposable" preserve="true" />
import { NO_SEED } from '../../dml/draws.ts';
import { InputError } from '../../errors.ts';
import { readDml, type StoredData } from '../../formats/dml-io.ts';
import { readMetadata, textEntry } from '../../formats/metadata.ts';
import { readTypedTable } from '../../formats/typed-table.ts';
import { isRemote, localPath } from '../../paths.ts';
import { warn } from '../../warnings.ts';
import type { Algorithms } from './algorithm-types.ts';
import { algorithmsOf } from './algorithms.ts';
import { call, checkName, isPrimitive, primitive, type Primitive } from './code.ts';
import { freshSeed } from './draws.ts';
import { matrixOfInput, tableOfRecords, type MatrixInput } from './exchange.ts';
import { checkedPath, fileArguments, fileParameters, ownPath, pathCode, type ReadOptions } from './files.ts';
import type { Frame } from './frame.ts';
import type { DmlFunction } from './functions.ts';
import type { Argument, Lazy, Results, Value } from './lazy.ts';
import type { List } from './list.ts';
import type { Matrix } from './matrix.ts';
import { checkOptions, columnNames, withOptionsForFlags } from './options.ts';
import type { Scalar } from './scalar.ts';
import { modelFunction, sourcedFunctions, type ModelOptions, type SourcedFunction } from './sources.ts';
import { Workspace, type ContextOptions, type Kind } from './workspace.ts';

type Numeric = Scalar | number;

interface RandOptions {
  readonly min?: Numeric;
  readonly max?: Numeric;
  readonly pdf?: 'uniform' | 'normal' | 'poisson';
  readonly sparsity?: Numeric;
  readonly lambda?: Numeric;
  readonly seed?: Numeric;
}

interface TableOptions {
  /** The columns to read, in this order. By default all. */
  readonly columns?: readonly string[];
  /** Columns that are text, though they look like numbers. */
  readonly text?: readonly string[];
  /** The decimal mark, for a file whose numbers do not show it. */
  readonly decimal?: 'point' | 'comma';
}

const DECIMAL_MARKS = { point: '.', comma: ',' } as const;

const KINDS: readonly string[] = ['matrix', 'frame', 'scalar', 'list'] satisfies Kind[];

/** Makes lazy matrices, frames, scalars and lists. Their operations build a DML script, which `compute` runs. */
export class SystemDSContext {
  /** Every function of the algorithm library. They may be taken out of this object. */
  readonly algorithms: Algorithms;
  readonly #workspace: Workspace;

  /** The engine starts with the first `compute`. */
  constructor(options: ContextOptions = {}) {
    this.#workspace = new Workspace(options);
    this.algorithms = algorithmsOf(this.#workspace);
  }

  /** A copy of an array of rows, of one column, or of a tensor as its first axis by the product of the rest. */
  fromArray(values: MatrixInput): Matrix {
    return this.#workspace.given('matrix', matrixOfInput(values));
  }

  /** A frame with a column for each key, in order of appearance. Null and absent cells are missing. */
  fromRecords(records: readonly object[]): Frame {
    return this.#workspace.given('frame', tableOfRecords(records));
  }

  scalar(value: number): Scalar;
  scalar(value: boolean): Scalar<boolean>;
  scalar(value: string): Scalar<string>;
  scalar(value: Primitive): Scalar<Primitive> {
    if (!isPrimitive(value)) throw new InputError('a scalar is a number, a boolean or a string');
    return this.#workspace.value('scalar', primitive(value));
  }

  list(...items: readonly Argument[]): List {
    return this.#workspace.value('list', this.#workspace.callOf(['list'], items));
  }

  /** A list whose items have names. */
  dict(items: Readonly<Record<string, Argument>>): List {
    Object.keys(items).forEach(checkName);
    return this.#workspace.value('list', this.#workspace.callOf(['list'], [], items));
  }

  full([rows, cols]: readonly [rows: Numeric, cols: Numeric], value: Numeric): Matrix {
    return this.#matrix('matrix', [value], { rows, cols });
  }

  /** A column from `start` to `stop`, which it includes. */
  seq(start: Numeric, stop: Numeric, step?: Numeric): Matrix {
    return this.#matrix('seq', step === undefined ? [start, stop] : [start, stop, step]);
  }

  /** By default uniform between 0 and 1. Without a seed it picks one, so each `compute` gives the same numbers. */
  rand(rows: Numeric, cols: Numeric, options: RandOptions = {}): Matrix {
    checkOptions('rand', options, ['min', 'max', 'pdf', 'sparsity', 'lambda', 'seed']);
    const seed = (options.seed ?? NO_SEED) === NO_SEED ? freshSeed() : options.seed;
    return this.#matrix('rand', [], { rows, cols, ...options, seed });
  }

  /** Reads a file once computed. Its kind is `dataType`, else that in its .mtd file, else a matrix. */
  read(path: string, options: ReadOptions & { dataType: 'frame' }): Frame;
  read(path: string, options: ReadOptions & { dataType: 'list' }): List;
  read(path: string, options: ReadOptions & { dataType: 'scalar'; valueType: 'string' }): Scalar<string>;
  read(path: string, options: ReadOptions & { dataType: 'scalar'; valueType: 'boolean' }): Scalar<boolean>;
  read(path: string, options: ReadOptions & { dataType: 'scalar' }): Scalar;
  read<Result extends Value = Matrix>(path: string, options?: ReadOptions): Result;
  read(path: string, options: ReadOptions = {}): Value {
    const file = pathCode(path);
    const local = isRemote(path) ? undefined : localPath(path);
    const stated = (local !== undefined && readMetadata(local)) || {};
    const kind = options.dataType ?? textEntry(stated, 'data_type')?.toLowerCase() ?? 'matrix';
    if (!KINDS.includes(kind)) throw new InputError(`${path}: the data type "${kind}" is not ${KINDS.join(', ')}`);
    const format = options.format ?? (textEntry(stated, 'format') as ReadOptions['format']);
    const parameters = fileParameters('read', path, { ...options, format });
    if (this.#workspace.lacksFormat(parameters.format)) {
      const own = ownPath(path);
      return this.#workspace.local(kind as Kind, [], () => readDml(own, parameters), [own]);
    }
    const files = local === undefined ? [] : [local];
    return this.#workspace.value(kind as Kind, call(['read'], [file], fileArguments(parameters)), { files });
  }

  /**
   * Reads a table once computed: CSV as people save it, Parquet, Arrow, JSON Lines or xlsx, in files or folders of
   * parts. It finds the separator, the header and each column's type.
   */
  readTable(paths: string | readonly string[], options: TableOptions = {}): Frame {
    checkOptions('readTable', options, ['columns', 'text', 'decimal']);
    const files = [paths].flat().map(ownPath);
    if (files.length === 0) throw new InputError('readTable takes a path, or an array of one or more');
    if (options.decimal !== undefined && !Object.hasOwn(DECIMAL_MARKS, options.decimal))
      throw new InputError(`readTable: "decimal" must be 'point' or 'comma'`);
    const typing = {
      columns: options.columns && columnNames('readTable', options.columns),
      text: options.text?.length === 0 ? [] : options.text && columnNames('readTable', options.text),
      decimal: options.decimal && DECIMAL_MARKS[options.decimal],
    };
    const read = (): StoredData => withOptionsForFlags(() => readTypedTable(files, typing, warn));
    return this.#workspace.local('frame', [], read, files);
  }

  /** The functions of a DML file, by their names. `Functions` may state their types. */
  source<Functions = Readonly<Record<string, SourcedFunction>>>(path: string): Functions {
    return sourcedFunctions(this.#workspace, localPath(checkedPath(path))) as Functions;
  }

  /**
   * Converts a model, and gives its main function. A tensor is a matrix of its first axis by the product of the rest.
   * One frame may stand for all the inputs, which then take its columns by name.
   */
  onnx(modelPath: string, options: ModelOptions = {}): DmlFunction {
    return modelFunction(this.#workspace, localPath(modelPath), options);
  }

  /** Values and effects to compute in one script, in which the work that they share runs once. */
  combine<const T extends readonly Lazy[]>(...values: T): Results<T> {
    return this.#workspace.together(values);
  }

  /** Waits for what is being computed, then stops the engine and removes temporary files. */
  close(): Promise<void> {
    return this.#workspace.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #matrix(builtin: string, positional: readonly Argument[], named?: Record<string, Argument | undefined>): Matrix {
    return this.#workspace.value('matrix', this.#workspace.callOf([builtin], positional, named));
  }
}
