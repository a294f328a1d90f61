import type { Data, DataType } from '../data.ts';
import type { Profile } from '../profile.ts';
import type { Precision } from '../runtime/kernels/device.ts';

export type { Precision };

export interface ScriptOptions {
  /** Values of `$name`. */
  readonly nvargs?: Readonly<Record<string, string>>;
  /** The names in `nvargs` whose values are folders of this machine. A cluster gets copies, and returns new files. */
  readonly localFolders?: readonly string[];
  /** Whether the script has operations that must not be forced onto Spark. */
  readonly hybrid?: boolean;
  /** Values of `$1`, `$2` and so on. */
  readonly args?: readonly string[];
  /** Receives each line that the script prints. */
  readonly print?: (line: string) => void;
  /** Receives the bundled engine's plan of each function when it is first called, and its decisions as it runs. */
  readonly explain?: (text: string) => void;
}

export interface RunOptions extends ScriptOptions {
  /** Receives a report of the heaviest operations once the script has ended. */
  readonly stats?: (report: string) => void;
  /** Receives doubts about the script. Only if it is given does one that SystemDS would miscompile run with a guard. */
  readonly warn?: (text: string) => void;
}

export interface LoadOptions extends ScriptOptions {
  /** The precision that suits the function. One that the user gave the engine comes first. */
  readonly precision?: Precision;
  /** Marks a converted model, on an engine that `takesWeights`. They stand in for files, by the path that it reads. */
  readonly weights?: ReadonlyMap<string, () => Data>;
  /** Whether the bundled engine measures each operation, for `takeProfile`. */
  readonly profile?: boolean;
  /** Receives SystemDS's own statistics after each call. */
  readonly stats?: (report: string) => void;
}

/** A function of a script, ready to be called many times. */
export interface LoadedFunction {
  /** That of its large products. An engine that has only doubles leaves it out. */
  readonly precision?: Precision;
  call(args: readonly Data[], resultTypes: readonly DataType[]): Promise<Data[]>;
  /** What has been measured since the last time, if it was loaded with `profile`. */
  takeProfile?(): Profile | undefined;
  release(): Promise<void>;
}

/** Options are names and values in turn. A view is a name for later queries. */
type TableRequest =
  /** Gives the schema, as Spark's JSON. */
  | readonly ['open', view: string, format: string, place: string, ...options: string[]]
  /** Gives a line for each row, from a query of one column of text. */
  | readonly ['query', sql: string]
  /** These add a column `place`, which counts from 1. A line is the column `value`. */
  | readonly ['numberRows', view: string, sql: string]
  | readonly ['numberLines', view: string, place: string]
  /** Writes SystemDS's binary frame without its .mtd file, and gives the number of rows. */
  | readonly ['writeFrame', sql: string, place: string]
  /** `partitions` names the columns that become folders, with NUL between them. */
  | readonly ['write', sql: string, format: string, place: string, partitions: string, ...options: string[]];

/** The files that a cluster sees, by path or Hadoop URI. */
export interface Storage {
  /** The one URI of a place, however it is spelled. */
  qualify(place: string): Promise<string>;
  kind(place: string): Promise<'missing' | 'file' | 'empty' | 'folder'>;
  /**
   * Copies the first lines of a file, or of a part in a folder or below it, to a local file. Parts count from 0, but not
   * empty ones. It gives the part's path from that folder.
   */
  sample(place: string, file: string, part?: number): Promise<string>;
  /** Copies a local file. */
  put(file: string, place: string): Promise<void>;
  /** A new place that all machines see, and that goes when the engine ends. */
  scratch(): Promise<string>;
  /** Has Spark SQL work on a table. Errors name `place`. */
  tables(place: string, request: TableRequest): Promise<string>;
  /** Has the place removed when the engine ends, however it does. */
  temporary(place: string): Promise<void>;
  /** Replaces whatever is at `to`. */
  move(from: string, to: string): Promise<void>;
}

/** Something that runs DML. A failure inside a script rejects with a ScriptError. */
export interface Engine {
  /** Whether models are to be converted in the forms that Spark distributes. */
  readonly distributed?: boolean;
  /** Whether a matrix without rows may give a wrong result, unless the script was written for one. */
  readonly mistakesNoRows?: boolean;
  /** Whether `load` takes a model's weights in memory, and so needs no files of them. */
  readonly takesWeights?: boolean;
  readonly storage?: Storage;
  run(scriptPath: string, options?: RunOptions): Promise<void>;
  load(scriptPath: string, functionName: string, options?: LoadOptions): Promise<LoadedFunction>;
  close(): Promise<void>;
}
