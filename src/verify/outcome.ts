import type { Precision } from '../engines/engine.ts';
import type { Divergence } from './nodes/findings.ts';

/**
 * Why outputs differ.
 * - `node`: a node is wrong, on onnxruntime's own inputs to it.
 * - `script`: each node is right alone, but one is wrong in the whole script.
 * - `rounding`: every node is right both ways, and their rounding grew.
 * - `random`: a node draws other random numbers than onnxruntime's.
 * - `expected`: we agree with onnxruntime, and both differ from the predictions or the stored outputs.
 * - `unknown`: none of these could be shown.
 */
export type Cause = 'node' | 'script' | 'rounding' | 'random' | 'expected' | 'unknown';

/** The size of rounding that grew, in the first output where it passes the tolerance. */
export interface Rounding {
  readonly output: string;
  /** The largest absolute difference from onnxruntime. */
  readonly maxError: number;
  /** That, over the output's largest magnitude. Only floats have it. */
  readonly relativeError?: number;
  /** How many of its values differ, and the worst. */
  readonly difference: string;
  /** How many nodes were judged. */
  readonly nodes: number;
}

export interface Outcome {
  /** `error`: the script failed. `refused`: a bad file, an unsupported model, or nothing to compare with. */
  readonly status: 'passed' | 'mismatch' | 'error' | 'refused';
  /** Why it did not pass. */
  readonly message?: string;
  /** What else the user should know, whether it passed or not. */
  readonly notes?: readonly string[];
  /** The precision that the script's large products ran in. */
  readonly precision?: Precision;
  /** The largest absolute difference in any output that was compared. */
  readonly maxError?: number;
  readonly cause?: Cause;
  /** For a mismatch: the wrong or random node, and else the one that gives the output which differs. */
  readonly divergence?: Divergence;
  readonly rounding?: Rounding;
}
