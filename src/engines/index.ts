import { inspect } from 'node:util';
import type { AlgorithmChoice } from '../dml/library.ts';
import { InputError } from '../errors.ts';
import type { CompressMode, RandomSource } from '../runtime/context.ts';
import type { Engine, Precision } from './engine.ts';
import type { SparkOptions } from './spark-launch.ts';

export type EngineName = 'bundled' | 'systemds' | 'spark';

export interface EngineOptions extends SparkOptions {
  /** What runs the DML. The default is `bundled`. */
  readonly engine?: EngineName;
  /** False makes the bundled engine run the DML body of each tensor-library function, not its native version. */
  readonly intrinsics?: boolean;
  /** When the bundled engine compresses matrices. The default is `auto`, where it pays. */
  readonly compress?: CompressMode;
  /** `single` lets the bundled engine run large products and convolutions in float32. A model has a default of its own. */
  readonly precision?: Precision;
  /** The most threads that the bundled engine computes on. The default is one for each processor that it may use. */
  readonly threads?: number;
  /** `apache` makes the bundled engine prefer the algorithms of an installed SystemDS to ours, which is `bundled`. */
  readonly algorithms?: AlgorithmChoice;
  /** `systemds` makes a seeded `rand` or `sample` give the numbers that Apache SystemDS gives. The default is `bundled`. */
  readonly random?: RandomSource;
}

// Each engine is imported when it is asked for, so that commands start fast.
const engines: Readonly<Record<EngineName, (options: EngineOptions) => Promise<Engine>>> = {
  bundled: async (options) => (await import('./bundled.ts')).bundledEngine(options),
  systemds: async () => (await import('./systemds.ts')).systemdsEngine(),
  spark: async (options) => (await import('./spark.ts')).sparkEngine(options),
};

/** The options that take one of a few words. */
export const engineChoices = {
  engine: Object.keys(engines) as EngineName[],
  compress: ['auto', 'always', 'never'],
  precision: ['double', 'single'],
  algorithms: ['bundled', 'apache'],
  random: ['bundled', 'systemds'],
  exec: ['spark', 'hybrid'],
} satisfies { readonly [Option in keyof EngineOptions]: readonly EngineOptions[Option][] };

const MOST_THREADS = 256;

export function checkEngineOptions(options: EngineOptions): void {
  for (const [option, allowed] of Object.entries<readonly unknown[]>(engineChoices)) {
    const value: unknown = Reflect.get(options, option);
    if (value === undefined || allowed.includes(value)) continue;
    const choices = `${allowed.slice(0, -1).join(', ')} or ${String(allowed.at(-1))}`;
    throw new InputError(`${option} ${JSON.stringify(value)} is unknown; use ${choices}`);
  }
  const { threads = 1 } = options;
  if (!Number.isInteger(threads) || threads < 1 || threads > MOST_THREADS) {
    throw new InputError(`threads is ${inspect(threads)}; give a whole number from 1 to ${MOST_THREADS}`);
  }
  const name = options.engine ?? 'bundled';
  const misplaced = (['master', 'conf', 'exec'] as const).find((option) => options[option] !== undefined);
  if (misplaced && name !== 'spark') throw new InputError(`"${misplaced}" is for Spark; choose the engine spark`);
}

export async function openEngine(options: EngineOptions): Promise<Engine> {
  checkEngineOptions(options);
  return engines[options.engine ?? 'bundled'](options);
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
