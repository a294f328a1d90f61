import { statSync } from 'node:fs';
import { withEngine, type EngineOptions } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { localPath } from '../paths.ts';
import { printLine } from '../standard-output.ts';
import { warn } from '../warnings.ts';

type Argument = string | number | boolean;

export interface RunScriptOptions extends EngineOptions {
  /** Values of `$name`. */
  readonly nvargs?: Readonly<Record<string, Argument>>;
  /** Values of `$1`, `$2` and so on. */
  readonly args?: readonly Argument[];
  /** Receives each line that the script prints. By default they go to standard output. */
  readonly print?: (line: string) => void;
  /** Receives a report of the heaviest operations once the script has ended. */
  readonly stats?: (report: string) => void;
  /** Receives the bundled engine's plan of each function when it is first called, and its decisions as it runs. */
  readonly explain?: (text: string) => void;
}

/** Runs a DML file. An error inside it rejects with a ScriptError. */
export async function runScript(script: string, options: RunScriptOptions = {}): Promise<void> {
  const scriptPath = localPath(script);
  if (!statSync(scriptPath, { throwIfNoEntry: false })?.isFile()) {
    throw new InputError(`${scriptPath}: there is no such file; give the path of a DML script`);
  }
  const { print = printLine, stats, explain } = options;
  const nvargs = spellAll(options.nvargs);
  await withEngine(options, (engine) =>
    engine.run(scriptPath, { nvargs, args: options.args?.map(spell), print, stats, explain, warn }),
  );
}

export function spellAll(nvargs: RunScriptOptions['nvargs'] = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(nvargs).map(([name, value]) => [name, spell(value)]));
}

function spell(value: Argument): string {
  return typeof value === 'boolean' ? String(value).toUpperCase() : String(value);
}
