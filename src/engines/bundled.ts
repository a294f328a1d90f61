import type { Data, DataType } from '../data.ts';
import { suggestion } from '../dml/diagnostics.ts';
import { findFunction, functionNames, loadModule } from '../dml/modules.ts';
import { bindArguments, counted, signatureOf } from '../dml/signature.ts';
import { validate } from '../dml/validate.ts';
import { ScriptError } from '../errors.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { Program } from '../runtime/compiler/program.ts';
import { ValueCache, type Context } from '../runtime/context.ts';
import { dataOfValue, valueOfData } from '../runtime/exchange.ts';
import { scriptArgument } from '../runtime/scalars.ts';
import { Statistics } from '../runtime/statistics.ts';
import { release } from '../runtime/values.ts';
import type { Engine, LoadedFunction, RunOptions, ScriptOptions } from './engine.ts';

function contextOf(
  { nvargs = {}, args = [], print, stats }: RunOptions,
  intrinsics: boolean,
  keepsFile: Context['keepsFile'],
): Context {
  const texts = [...Object.entries(nvargs), ...args.map((text, i) => [String(i + 1), text])];
  return {
    print: print ?? ((line) => void process.stdout.write(`${line}\n`)),
    scriptArguments: new Map(texts.map(([name, text]) => [name, scriptArgument(text)])),
    intrinsics,
    statistics: stats && new Statistics(),
    literals: new ValueCache(),
    files: new ValueCache(),
    keepsFile,
  };
}

function dispose({ literals, files }: Context): void {
  literals.clear();
  files.clear();
}

function runScript(path: string, options: RunOptions, intrinsics: boolean): void {
  // A file read once may be the script's large input, whose memory must not outlive its use.
  const read = new Set<string>();
  const context = contextOf(options, intrinsics, (file) => read.has(file) || !read.add(file));
  const module = loadModule(path);
  validate(module, { builtins: BUILTINS, scriptArguments: context.scriptArguments });
  try {
    new Program(module, context).run();
  } finally {
    dispose(context);
  }
  if (context.statistics) options.stats?.(context.statistics.report());
}

function loadFunction(path: string, name: string, options: ScriptOptions, intrinsics: boolean): LoadedFunction {
  const context = contextOf(options, intrinsics, () => true);
  const module = loadModule(path);
  validate(module, { builtins: BUILTINS, scriptArguments: context.scriptArguments }, { functionsOnly: true });
  const user = findFunction(module, name);
  if (!user) throw new ScriptError(`${path} has no function "${name}"${suggestion(name, functionNames(module))}`);
  const signature = signatureOf(user.definition);
  let invoke: ReturnType<Program['invocation']> | undefined = new Program(module, context).invocation(user);
  return {
    async call(args: readonly Data[], resultTypes: readonly DataType[]): Promise<Data[]> {
      if (!invoke) throw new ScriptError(`${name} has been released; load it again`);
      if (resultTypes.length > signature.results) {
        throw new ScriptError(`${name} returns ${counted(signature.results, 'result')}, not ${resultTypes.length}`);
      }
      const bound = bindArguments(
        name,
        signature,
        args.map((value) => ({ value })),
      );
      const results = invoke(bound.map((data) => data && valueOfData(data)));
      try {
        return resultTypes.map((type, i) => dataOfValue(results[i], type, `result ${i + 1} of ${name}`));
      } finally {
        results.forEach(release);
      }
    },
    async release(): Promise<void> {
      invoke = undefined;
      dispose(context);
    },
  };
}

/** Runs DML in this process. With `intrinsics: false`, the tensor library's functions run as they are written. */
export function bundledEngine({ intrinsics = true }: { intrinsics?: boolean } = {}): Engine {
  return {
    run: async (path, options = {}) => runScript(path, options, intrinsics),
    load: async (path, name, options = {}) => loadFunction(path, name, options, intrinsics),
    close: async () => {},
  };
}
