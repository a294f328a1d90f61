import type { Shapes } from '../binding/script-files.ts';
import { withEngine, type EngineOptions } from '../engines/index.ts';
import { localPath } from '../paths.ts';
import type { Tolerance } from '../verify/compare.ts';
import { verifyAll, type VerifyReport } from '../verify/index.ts';
import { valuesOfFeeds, type Feeds } from './values.ts';

export type { VerifyReport };

export interface VerifyOptions extends EngineOptions, Tolerance {
  /** The inputs for model files. Without them each model gets seeded ones that fit it. */
  readonly inputs?: Feeds;
  readonly shapes?: Shapes;
}

/** Compares model files with onnxruntime, and case folders with their stored outputs. Failures are in the report. */
export async function verify(targets: string | readonly string[], options: VerifyOptions = {}): Promise<VerifyReport> {
  const { inputs: feeds, shapes, rtol, atol } = options;
  return withEngine(options, (engine) =>
    verifyAll(engine, [targets].flat().map(localPath), {
      shapes,
      rtol,
      atol,
      inputs: feeds && (({ inputs }) => valuesOfFeeds(feeds, inputs)),
    }),
  );
}
