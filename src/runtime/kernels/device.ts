import { usableProcessors } from './processors.ts';

export type Precision = 'double' | 'single';

export interface DeviceOptions {
  readonly precision?: Precision;
  /** The most threads that a kernel runs on. By default, one for each processor that the process may use. */
  readonly threads?: number;
  /**
   * Whether, in single precision, the results of products may stay float32, and so may all that is computed from them. That
   * suits a converted model, and not a script that is written for doubles.
   */
  readonly roundsActivations?: boolean;
  /** Whether a product may wait for the steps after it. Its time then falls to a later line, which would mislead a profile. */
  readonly defers?: boolean;
  /** How many devices run iterations of one `parfor` at once, and so may each ask for the same memory. */
  readonly sharers?: number;
}

const MOST_THREADS_BY_DEFAULT = 32;

/**
 * How one script or session computes. Operations on matrices take no device as an argument: the runtime is synchronous, so
 * they ask for the one whose `run` they are in.
 */
export class Device {
  readonly precision: Precision;
  readonly roundsActivations: boolean;
  readonly sharers: number;
  readonly defers: boolean;
  #doublesDepth = 0;
  #threads: number | undefined;

  constructor({
    precision = 'double',
    threads,
    roundsActivations = false,
    sharers = 1,
    defers = false,
  }: DeviceOptions = {}) {
    this.precision = precision;
    this.roundsActivations = roundsActivations && precision === 'single';
    this.sharers = sharers;
    this.defers = defers;
    this.#threads = threads;
  }

  get threads(): number {
    return (this.#threads ??= Math.min(usableProcessors(), MOST_THREADS_BY_DEFAULT));
  }

  /** Whether cell-wise steps on float32 activations may run in float32 just now. */
  get roundsSteps(): boolean {
    return this.roundsActivations && this.#doublesDepth === 0;
  }

  /** For code that counts on the digits of doubles, as one that rounds by adding a large number does. */
  withStepsInDoubles<T>(work: () => T): T {
    this.#doublesDepth++;
    try {
      return work();
    } finally {
      this.#doublesDepth--;
    }
  }

  /** `work` must be synchronous. */
  run<T>(work: () => T): T {
    const outer = enter(this);
    try {
      return work();
    } finally {
      enter(outer);
    }
  }
}

let current = new Device();

/** Returns the device that was in use. */
function enter(device: Device): Device {
  const outer = current;
  current = device;
  return outer;
}

export function currentDevice(): Device {
  return current;
}
