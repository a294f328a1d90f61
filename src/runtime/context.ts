import type { Library } from '../dml/library.ts';
import type { Device } from './kernels/device.ts';
import type { Loops } from './parallel/loops.ts';
import type { Statistics } from './statistics.ts';
import { release, retain, type Scalar, type Value } from './values.ts';

/** Values that outlive the statement that made them. Its reference keeps them from being changed in place. */
export class ValueCache<Key> {
  private readonly entries = new Map<Key, { readonly version: string; readonly value: Value }>();

  /** The value under `key`, made anew unless it is there in this version. The caller owns the result. */
  get(key: Key, version: string, make: () => Value): Value {
    const entry = this.entries.get(key);
    if (entry?.version === version) return retain(entry.value);
    this.delete(key);
    const value = make();
    this.entries.set(key, { version, value });
    return retain(value);
  }

  delete(key: Key): void {
    release(this.entries.get(key)?.value);
    this.entries.delete(key);
  }

  clear(): void {
    for (const key of this.entries.keys()) this.delete(key);
  }
}

/** When matrices are compressed: where it pays, wherever one is made, or not at all. */
export type CompressMode = 'auto' | 'always' | 'never';

/** Whose numbers a seed gives. */
export type RandomSource = 'bundled' | 'systemds';

/** What one run of a script, or one loaded function, shares. */
export interface Context {
  readonly print: (line: string) => void;
  /** Says each thing once. */
  readonly warn: (text: string) => void;
  /** By name, without the `$`. */
  readonly scriptArguments: ReadonlyMap<string, Scalar>;
  readonly intrinsics: boolean;
  readonly compress: CompressMode;
  /** Whoever starts the script or calls the function does so inside its `run`. */
  readonly device: Device;
  readonly random: RandomSource;
  readonly loops: Loops;
  readonly library: Library;
  readonly statistics?: Statistics;
  /** Receives the plan of each body when it is compiled. */
  readonly explain?: (text: string) => void;
  /** Parsed `matrix("...")` literals, one for each place in the script. */
  readonly literals: ValueCache<object>;
  /** What `read` has loaded, by absolute path. */
  readonly files: ValueCache<string>;
  /** What `read` gives for these paths, which name no file: a model's weights. It owns a reference to each. */
  readonly weights: Map<string, Value>;
  /** Whether a file is worth keeping in `files`. Asking counts as a read of it. */
  readonly keepsFile: (path: string) => boolean;
  /** Whether it runs a converted model, which uses each one-hot block once and so gains nothing by compressing it. */
  readonly runsModel?: boolean;
}
