import { basename } from 'node:path';
import type { Data, DataType } from '../data.ts';
import { place } from '../dml/diagnostics.ts';
import { Library, type AlgorithmChoice, type LibrarySnapshot } from '../dml/library.ts';
import { findFunction, functionNames, loadModule, type Module } from '../dml/modules.ts';
import { bindArguments, counted, signatureOf } from '../dml/signature.ts';
import { validate } from '../dml/validate.ts';
import { InputError, ScriptError } from '../errors.ts';
import { reportOf, type Profile } from '../profile.ts';
import { pathOfDml } from '../paths.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { Program } from '../runtime/compiler/program.ts';
import { callPlain } from '../runtime/compress/expand.ts';
import { ValueCache, type CompressMode, type Context, type RandomSource } from '../runtime/context.ts';
import { dataOfValue, valueOfData, weightOfData } from '../runtime/exchange.ts';
import { Device, type Precision } from '../runtime/kernels/device.ts';
import { backendName, findAddon } from '../runtime/kernels/native/addon.ts';
import { dropSpareBuffers } from '../runtime/kernels/native/buffers.ts';
import { dropSparseCopies } from '../runtime/kernels/sparse-thin.ts';
import { Loops } from '../runtime/parallel/loops.ts';
import { scriptArgument } from '../runtime/scalars.ts';
import { Statistics, type Measured } from '../runtime/statistics.ts';
import { release } from '../runtime/values.ts';
import { printLine } from '../standard-output.ts';
import { suggestion } from '../suggestion.ts';
import { warn } from '../warnings.ts';
import type { Engine, LoadedFunction, LoadOptions, RunOptions, ScriptOptions } from './engine.ts';
import { apacheScripts } from './systemds-scripts.ts';

export interface Settings {
  readonly intrinsics?: boolean;
  readonly compress?: CompressMode;
  readonly precision?: Precision;
  readonly threads?: number;
  readonly random?: RandomSource;
  readonly algorithms?: AlgorithmChoice;
}

interface Surroundings {
  readonly root: Module;
  readonly options: LoadOptions;
  readonly settings: Settings;
  readonly library: LibrarySnapshot;
}

/** Tells of a decision the first time that it is made at each place. */
function noteOnce(explain: (text: string) => void): (event: string, during?: Measured) => void {
  const told = new Map<Measured | undefined, Set<string>>();
  return (event, during) => {
    const events = told.get(during) ?? new Set();
    if (events.has(event)) return;
    told.set(during, events.add(event));
    const where = during && place({ ...during.source, path: basename(during.source.path) }, during.places.at(-1)!);
    explain(where ? `${where}: ${event}` : event);
  };
}

export function contextOf(
  options: LoadOptions & RunOptions,
  settings: Settings,
  keepsFile: Context['keepsFile'],
): Context {
  const { nvargs = {}, args = [], print, explain, profile, weights } = options;
  const { intrinsics = true, compress = 'auto', random = 'bundled', precision, threads, algorithms } = settings;
  // The library's bodies are written for doubles.
  const roundsActivations = weights !== undefined && intrinsics && findAddon() !== undefined;
  const library = new Library(apacheScripts, algorithms);
  const loops = new Loops((root): Surroundings => ({
    root,
    options: { nvargs, args, profile: profile || explain !== undefined },
    settings: { intrinsics, compress, random, precision, algorithms },
    library: library.snapshot(),
  }));
  const warnings = new Set<string>();
  const texts = [...Object.entries(nvargs), ...args.map((text, i) => [String(i + 1), text])];
  return {
    print: (text) => (loops.journal ? loops.journal.add({ kind: 'print', text }) : (print ?? printLine)(text)),
    warn(text) {
      if (loops.journal) return loops.journal.add({ kind: 'warn', text });
      if (!warnings.has(text)) (options.warn ?? warn)(text);
      warnings.add(text);
    },
    scriptArguments: new Map(texts.map(([name, text]) => [name, scriptArgument(text)])),
    intrinsics,
    compress,
    random,
    device: new Device({ precision, threads, roundsActivations, defers: !profile && !explain }),
    loops,
    library,
    statistics: profile || explain ? new Statistics(explain && noteOnce(explain)) : undefined,
    explain,
    literals: new ValueCache(),
    files: new ValueCache(),
    weights: new Map(),
    keepsFile,
    runsModel: weights !== undefined,
  };
}

/** A context like the one that described these surroundings, for a thread that runs iterations of its `parfor`. */
export function openSurroundings({ root, options, settings, library }: Surroundings): {
  root: Module;
  context: Context;
} {
  const context = contextOf(options, settings, () => false);
  context.library.restore(library);
  return { root, context };
}

function takeProfile({ statistics, device }: Context): Profile {
  return { ...statistics!.take(), kernels: `${backendName()}, on ${counted(device.threads, 'thread')} at most` };
}

export function dispose({ literals, files, weights, loops }: Context): void {
  weights.forEach(release);
  weights.clear();
  loops.close();
  literals.clear();
  files.clear();
  dropSparseCopies();
  dropSpareBuffers();
}

function runScript(path: string, options: RunOptions, settings: Settings): void {
  // A file read once may be the script's large input, whose memory must not outlive its use.
  const read = new Set<string>();
  const start = performance.now();
  const context = contextOf(
    { ...options, profile: options.stats !== undefined },
    settings,
    (file) => read.has(file) || !read.add(file),
  );
  const module = loadModule(path, apacheScripts);
  validate(module, { ...context, builtins: BUILTINS });
  try {
    context.device.run(() => new Program(module, context).run());
  } finally {
    dispose(context);
  }
  options.stats?.(reportOf(takeProfile(context), performance.now() - start));
}

function loadWeights(context: Context, weights: LoadOptions['weights']): void {
  try {
    context.device.run(() =>
      weights?.forEach((data, path) => context.weights.set(pathOfDml(path), weightOfData(data()))),
    );
  } catch (error) {
    dispose(context);
    throw error;
  }
}

function loadFunction(path: string, name: string, options: LoadOptions, settings: Settings): LoadedFunction {
  const precision = settings.precision ?? options.precision;
  const context = contextOf(options, { ...settings, precision }, () => true);
  const module = loadModule(path, apacheScripts);
  validate(module, { ...context, builtins: BUILTINS }, { functionsOnly: true });
  const user = findFunction(module, name);
  if (!user) throw new ScriptError(`${path} has no function "${name}"${suggestion(name, functionNames(module))}`);
  const signature = signatureOf(user.definition);
  let invoke: ReturnType<Program['invocation']> | undefined = new Program(module, context).invocation(user);
  loadWeights(context, options.weights);
  return {
    precision,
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
      const results = context.device.run(() => invoke!(bound.map((data) => data && valueOfData(data))));
      try {
        return resultTypes.map((type, i) => {
          const role = `result ${i + 1} of ${name}`;
          // A result that has waited is computed as it is read.
          return context.device.run(() =>
            callPlain((value) => dataOfValue(value, type, role), [results[i]], role, context),
          );
        });
      } finally {
        results.forEach(release);
      }
    },
    takeProfile: () => (options.profile ? takeProfile(context) : undefined),
    async release(): Promise<void> {
      invoke = undefined;
      dispose(context);
    },
  };
}

/** Lends a script's validated functions to `use`, with a context in which built-ins can run on plain matrices. */
export function withFunctions<T>(
  path: string,
  options: ScriptOptions,
  use: (module: Module, context: Context) => T,
): T {
  const context = contextOf(options, { compress: 'never' }, () => true);
  const module = loadModule(path, apacheScripts);
  validate(module, { ...context, builtins: BUILTINS }, { functionsOnly: true });
  try {
    return use(module, context);
  } finally {
    dispose(context);
  }
}

export function checkAlgorithms({ algorithms }: Settings): void {
  const absence = algorithms === 'apache' ? apacheScripts().absence : undefined;
  if (absence !== undefined) throw new InputError(`Apache's algorithms are asked for: ${absence}`);
}

/** Runs DML in this process. With `intrinsics: false`, the tensor library's functions run as they are written. */
export function bundledEngine(settings: Settings = {}): Engine {
  checkAlgorithms(settings);
  return {
    takesWeights: true,
    run: async (path, options = {}) => runScript(path, options, settings),
    load: async (path, name, options = {}) => loadFunction(path, name, options, settings),
    close: async () => {},
  };
}
