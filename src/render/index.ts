import type { FrameData, MatrixData } from '../data.ts';
import type { DeclaredDim } from '../onnx/graph.ts';
import type { Signature } from './signature.ts';

export interface RenderOptions {
  /** The model's file name without its folder, for the header and for errors. */
  readonly sourceName: string;
  /** The default folder of the weights, as the script is to spell it. */
  readonly weightsPath: string;
  /** Replaces the declared dimensions of the named inputs. */
  readonly shapes?: ReadonlyMap<string, readonly DeclaredDim[]>;
}

/** A file in the folder of the weights. It is decoded on demand, so that one at a time is in memory. */
export interface WeightFile {
  readonly name: string;
  data(): MatrixData | FrameData;
}

export interface Rendering {
  readonly script: string;
  readonly weights: readonly WeightFile[];
  readonly signature: Signature;
}
