import type { Engine } from '../engines/engine.ts';
import { InputError, messageOf } from '../errors.ts';
import { cutAt } from '../onnx/cut.ts';
import { isFolder } from '../paths.ts';
import { dataSetsOfCase, findCases, modelOfCase, toleranceOfCase } from './case-folder.ts';
import { check, type CheckOptions } from './check.ts';
import { dataSetOfModel, type DataOptions } from './data-sets.ts';
import { readModelFile, type ModelFile } from './onnxruntime.ts';
import type { Outcome } from './outcome.ts';

export interface CaseResult extends Outcome {
  /** The model file or case folder. */
  readonly name: string;
  readonly passed: boolean;
  readonly seconds: number;
}

export interface VerifyReport {
  readonly passed: number;
  readonly failed: number;
  readonly cases: readonly CaseResult[];
}

export interface CaseOptions extends CheckOptions, DataOptions {
  /** Hears of each case as it ends, with the error if one ended it. */
  readonly onCase?: (result: CaseResult, error?: unknown) => void;
}

/** Verifies model files, case folders and folders of cases. A case that fails does not stop the others. */
export async function verifyAll(
  engine: Engine,
  targets: readonly string[],
  options: CaseOptions,
): Promise<VerifyReport> {
  for (const bound of ['rtol', 'atol'] as const) {
    if (!((options[bound] ?? 0) >= 0)) throw new InputError(`${bound} must be a number of 0 or more`);
  }
  if (targets.length === 0) throw new InputError('there is nothing to verify; name a model file or a case folder');
  const cases: CaseResult[] = [];
  for (const name of targets.flatMap(casesOf))
    cases.push(await runCase(name, options, () => verifyTarget(engine, name, options)));
  const passed = cases.filter((result) => result.passed).length;
  return { passed, failed: cases.length - passed, cases };
}

/** An error ends the case, and becomes its result. */
export async function runCase(
  name: string,
  { onCase }: CaseOptions,
  verify: () => Promise<Outcome>,
): Promise<CaseResult> {
  const start = performance.now();
  let failure: unknown;
  const outcome = await verify().catch((error: unknown): Outcome => {
    failure = error;
    const message = messageOf(error);
    return { status: error instanceof InputError ? 'refused' : 'error', message };
  });
  const seconds = Math.round(performance.now() - start) / 1000;
  const result = { name, passed: outcome.status === 'passed', ...outcome, seconds };
  onCase?.(result, failure);
  return result;
}

// A folder with no case stays in the list, so that it fails and does not pass as empty.
function casesOf(target: string): string[] {
  const found = isFolder(target) ? findCases(target) : [];
  return found.length > 0 ? found : [target];
}

/** onnxruntime gets the cut model too, since it may not know the operators beyond the cut either. */
export function cutFile(file: ModelFile, { conversion }: CaseOptions): ModelFile {
  const model = cutAt(file.model, conversion?.outputs, file.path);
  return model === file.model ? file : { path: file.path, model };
}

async function verifyTarget(engine: Engine, target: string, options: CaseOptions): Promise<Outcome> {
  if (!isFolder(target)) return verifyModel(engine, cutFile(readModelFile(target), options), options);
  if (options.conversion?.outputs)
    throw new InputError(`${target}: a case folder stores only the model's outputs; to compare others, name its model`);
  if (options.inputs)
    throw new InputError(`${target}: a case folder has its own inputs; to use others, name its model`);
  if (options.expect)
    throw new InputError(`${target}: a case folder has its own outputs; to expect others, name its model`);
  const file = readModelFile(modelOfCase(target));
  const stated = toleranceOfCase(target);
  const bounds = { ...options, rtol: options.rtol ?? stated.rtol, atol: options.atol ?? stated.atol };
  return check(engine, file, bounds, async () => dataSetsOfCase(target, file.model.graph));
}

/** Compares a model with onnxruntime, and with the predictions that the user expects. */
export function verifyModel(engine: Engine, file: ModelFile, options: CaseOptions): Promise<Outcome> {
  return check(engine, file, options, async (loaded) => [await dataSetOfModel(file, loaded, options)]);
}
