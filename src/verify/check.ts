// Runs a model's script on data sets, and compares its outputs.
import { loadOnEngine, withModel, type LoadedModel } from '../binding/loaded-model.ts';
import type { ConversionOptions } from '../binding/script-files.ts';
import type { Engine } from '../engines/engine.ts';
import { InputError } from '../errors.ts';
import { withEitherChannelBlock } from './channel-block.ts';
import { compareOutputs, type Tolerance } from './compare.ts';
import type { DataSet } from './data-sets.ts';
import { explain, type Mismatch } from './explain.ts';
import type { Subject } from './nodes/parts.ts';
import type { ModelFile } from './onnxruntime.ts';
import type { Outcome } from './outcome.ts';

export interface CheckOptions extends Tolerance {
  readonly conversion?: ConversionOptions;
  /** Hears of each data set before the script runs on it. The last of a case that fails is the one that failed. */
  readonly onRun?: (subject: Subject, dataSet: string) => void;
}

type DataSets = (model: LoadedModel) => Promise<Iterable<DataSet>>;

export function check(engine: Engine, file: ModelFile, options: CheckOptions, dataSets: DataSets): Promise<Outcome> {
  return withEitherChannelBlock(file.model.graph, file.path, () => checkOnce(engine, file, options, dataSets));
}

async function checkOnce(
  engine: Engine,
  file: ModelFile,
  { conversion, rtol, atol, onRun }: CheckOptions,
  dataSets: DataSets,
): Promise<Outcome> {
  const tolerance = { rtol, atol };
  const notes: string[] = [];
  let maxError = 0;
  let mismatch: Mismatch | undefined;
  const precision = await withModel(loadOnEngine(engine, file.model, file.path, conversion), async (model) => {
    const types = model.inference.typesIn(file.model.graph);
    for (const set of await dataSets(model)) {
      const { inputs, oracle } = set;
      const subject = {
        engine,
        precision: model.precision,
        path: file.path,
        model: file.model,
        types,
        conversion,
        inputs,
      };
      onRun?.(subject, set.name);
      const actual = await model.run(inputs);
      const stored = set.stored?.(actual);
      const comparisons = [
        stored && compareOutputs(stored.select(actual), stored.values, tolerance),
        oracle && !(oracle instanceof InputError) ? compareOutputs(actual, oracle, tolerance) : undefined,
      ];
      maxError = Math.max(maxError, ...comparisons.map((comparison) => comparison?.maxError ?? 0));
      notes.push(...(stored?.notes ?? []));
      if (comparisons.some((comparison) => comparison?.difference !== undefined)) {
        mismatch = { file: { ...file, types }, subject, name: set.name, actual, oracle, stored, tolerance };
        break;
      }
      if (oracle instanceof InputError) notes.push(`It was compared with ${stored!.source} alone: ${oracle.message}`);
    }
    return model.precision;
  });
  // The script has been released, so that its weights are not in memory twice.
  const outcome: Outcome = mismatch ? await explain(mismatch) : { status: 'passed' };
  notes.push(...(outcome.notes ?? []));
  return { ...outcome, precision, maxError, ...(notes.length > 0 && { notes }) };
}
