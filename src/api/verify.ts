import { unpackTensor, type PackedTensor } from '../binding/packed-tensor.ts';
import type { ConversionOptions } from '../binding/script-files.ts';
import { withEngine, type EngineOptions } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { withoutDropped } from '../onnx/cut.ts';
import { localPath } from '../paths.ts';
import type { Port } from '../render/signature.ts';
import type { Tolerance } from '../verify/compare.ts';
import { verifyAll, type VerifyReport } from '../verify/index.ts';
import { predictionsInJson } from '../verify/predictions/json.ts';
import { readPredictions } from '../verify/predictions/read.ts';
import type { Predictions } from '../verify/predictions/saved.ts';
import { isTensor, valuesOfFeeds, type Feeds } from './values.ts';

export type { VerifyReport };

export interface VerifyOptions extends EngineOptions, ConversionOptions, Tolerance {
  /** The inputs for model files. Without them each model gets seeded ones that fit it. */
  readonly inputs?: Feeds;
  /**
   * What the framework that trained the model predicts for `inputs`: files as `--expect` takes them, or tensors and nested
   * arrays by the names of outputs.
   */
  readonly expect?: string | readonly string[] | Readonly<Record<string, PackedTensor | ArrayLike<unknown>>>;
}

function predictionsOf(expect: NonNullable<VerifyOptions['expect']>, outputs: readonly Port[]): Predictions[] {
  if (typeof expect === 'string' || (Array.isArray(expect) && expect.every((file) => typeof file === 'string'))) {
    return [expect].flat().map((file: string) => readPredictions(file, outputs));
  }
  if (typeof expect !== 'object' || expect === null || Array.isArray(expect) || isTensor(expect)) {
    throw new InputError("expect must be the path of a file, or an object with the outputs' names as keys");
  }
  const entries = Object.entries(expect).map(([name, value]) => [name, isTensor(value) ? unpackTensor(value) : value]);
  return [{ source: 'the expected outputs', ...predictionsInJson(Object.fromEntries(entries)) }];
}

/** Compares model files with onnxruntime, and case folders with their stored outputs. Failures are in the report. */
export async function verify(targets: string | readonly string[], options: VerifyOptions = {}): Promise<VerifyReport> {
  const { inputs: feeds, expect, rtol, atol } = options;
  return withEngine(options, (engine) =>
    verifyAll(engine, [targets].flat().map(localPath), {
      conversion: options,
      rtol,
      atol,
      inputs: feeds && (({ inputs }, graph) => withoutDropped(valuesOfFeeds(feeds, inputs), graph)),
      expect: expect === undefined ? undefined : ({ outputs }) => predictionsOf(expect, outputs),
    }),
  );
}
