import type { Data, DataType } from '../data.ts';

export interface ScriptOptions {
  /** Values of `$name`. */
  readonly nvargs?: Readonly<Record<string, string>>;
  /** Values of `$1`, `$2` and so on. */
  readonly args?: readonly string[];
  /** Receives each line that the script prints. */
  readonly print?: (line: string) => void;
}

export interface RunOptions extends ScriptOptions {
  /** Receives a report of the heaviest operations once the script has ended. */
  readonly stats?: (report: string) => void;
}

/** A function of a script, ready to be called many times. */
export interface LoadedFunction {
  call(args: readonly Data[], resultTypes: readonly DataType[]): Promise<Data[]>;
  release(): Promise<void>;
}

/** Something that runs DML. A failure inside a script rejects with a ScriptError. */
export interface Engine {
  run(scriptPath: string, options?: RunOptions): Promise<void>;
  load(scriptPath: string, functionName: string, options?: ScriptOptions): Promise<LoadedFunction>;
  close(): Promise<void>;
}
