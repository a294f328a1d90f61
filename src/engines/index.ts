import type { AlgorithmChoice } from '../dml/library.ts';
import { InputError } from '../errors.ts';
import type { CompressMode } from '../runtime/context.ts';
import type { Precision } from '../runtime/kernels/precision.ts';
import type { Engine } from './engine.ts';
import type { SparkOptions } from './spark-launch.ts';

export type { Precision };
export type EngineName = 'bundled' | 'systemds' | 'spark';

export interface EngineOptions extends SparkOptions {
  /** What runs the DML. The default is `bundled`. */
  readonly engine?: EngineName;
  /** False makes the bundled engine run the DML body of each tensor-library function, not its native version. */
  readonly intrinsics?: boolean;
  /** When the bundled engine compresses matrices. The default is `auto`, where it pays. */
  readonly compress?: CompressMode;
  /** `single` lets the bundled engine run large products and convolutions in float32. */
  readonly precision?: Precision;
  /** `apache` makes the bundled engine prefer the algorithms of an installed SystemDS to ours, which is `bundled`. */
  readonly algorithms?: AlgorithmChoice;
}

// Each engine is imported when it is asked for, so that commands start fast.
const engines: Readonly<Record<EngineName, (options: EngineOptions) => Promise<Engine>>> = {
  bundled: async (options) => (await import('./bundled.ts')).bundledEngine(options),
  systemds: async () => (await import('./systemds.ts')).systemdsEngine(),
  spark: async (options) => (await import('./spark.ts')).sparkEngine(options),
};

export const engineNames = Object.keys(engines) as readonly EngineName[];

export const compressModes: readonly CompressMode[] = ['auto', 'always', 'never'];

export const execModes = ['spark', 'hybrid'] as const;

export const precisions: readonly Precision[] = ['double', 'single'];

export async function openEngine(options: EngineOptions): Promise<Engine> {
  const { precision = 'double' } = options;
  if (!precisions.includes(precision)) {
    throw new InputError(`precision "${precision}" is unknown; use ${precisions.join(' or ')}`);
  }
  const { compress = 'auto' } = options;
  if (!compressModes.includes(compress))
    throw new InputError(`compress "${compress}" is unknown; use auto, always or never`);
  const name = options.engine ?? 'bundled';
  if (!engineNames.includes(name)) throw new InputError(`engine "${name}" is unknown; use ${engineNames.join(' or ')}`);
  const misplaced = (['master', 'conf', 'exec'] as const).find((option) => options[option] !== undefined);
  if (misplaced && name !== 'spark') throw new InputError(`"${misplaced}" is for Spark; choose the engine spark`);
  if (!execModes.includes(options.exec ?? 'spark'))
    throw new InputError(`exec "${options.exec}" is unknown; use ${execModes.join(' or ')}`);
  return engines[name](options);
}

/** Opens an engine for one piece of work, and closes it however that ends. */
export async function withEngine<T>(options: EngineOptions, work: (engine: Engine) => Promise<T>): Promise<T> {
  const engine = await openEngine(options);
  try {
    return await work(engine);
  } finally {
    await engine.close();
  }
}
