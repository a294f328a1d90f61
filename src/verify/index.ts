import path from 'node:path';
import { describeValue } from '../binding/describe.ts';
import { bindInputs } from '../binding/inputs.ts';
import { loadOnEngine, withModel } from '../binding/loaded-model.ts';
import type { Shapes } from '../binding/script-files.ts';
import type { Engine } from '../engines/engine.ts';
import { InputError, messageOf } from '../errors.ts';
import type { Graph, Value } from '../onnx/graph.ts';
import { isFolder } from '../paths.ts';
import type { Signature } from '../render/signature.ts';
import { dataSetsOfCase, findCases, modelOfCase, toleranceOfCase, type DataSet } from './case-folder.ts';
import { likelyCause } from './causes.ts';
import { withEitherChannelBlock } from './channel-block.ts';
import { compareOutputs, type Tolerance } from './compare.ts';
import { findDivergence, type Divergence } from './divergence.ts';
import { Oracle, readModelFile, RejectedInputs, type ModelFile } from './onnxruntime.ts';
import { seededInputs } from './seeded-inputs.ts';

export interface CaseResult {
  /** The model file or case folder. */
  readonly name: string;
  readonly passed: boolean;
  /** `error`: the script failed. `refused`: a bad file, an unsupported model, or nothing to compare with. */
  readonly status: 'passed' | 'mismatch' | 'error' | 'refused';
  /** Why it did not pass. */
  readonly message?: string;
  /** The largest absolute difference in any output that was compared. */
  readonly maxError?: number;
  readonly divergence?: Divergence;
  readonly seconds: number;
}

export interface VerifyReport {
  readonly passed: number;
  readonly failed: number;
  readonly cases: readonly CaseResult[];
}

export interface CaseOptions extends Tolerance {
  readonly shapes?: Shapes;
  /** The inputs for a model file. Without them it gets seeded ones. */
  readonly inputs?: (signature: Signature, graph: Graph) => ReadonlyMap<string, Value>;
  /** Hears of each case as it ends, with the error if one ended it. */
  readonly onCase?: (result: CaseResult, error?: unknown) => void;
}

type Outcome = Omit<CaseResult, 'name' | 'passed' | 'seconds'>;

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
  for (const name of targets.flatMap(casesOf)) {
    const start = performance.now();
    let failure: unknown;
    const outcome = await verifyTarget(engine, name, options).catch((error: unknown): Outcome => {
      failure = error;
      const message = messageOf(error);
      return { status: error instanceof InputError ? 'refused' : 'error', message };
    });
    const seconds = Math.round(performance.now() - start) / 1000;
    const result = { name, passed: outcome.status === 'passed', ...outcome, seconds };
    cases.push(result);
    options.onCase?.(result, failure);
  }
  const passed = cases.filter((result) => result.passed).length;
  return { passed, failed: cases.length - passed, cases };
}

// A folder with no case stays in the list, so that it fails and does not pass as empty.
function casesOf(target: string): string[] {
  const found = isFolder(target) ? findCases(target) : [];
  return found.length > 0 ? found : [target];
}

async function verifyTarget(engine: Engine, target: string, options: CaseOptions): Promise<Outcome> {
  if (!isFolder(target)) return verifyModel(engine, readModelFile(target), options);
  if (options.inputs)
    throw new InputError(`${target}: a case folder has its own inputs; to use others, name its model`);
  const file = readModelFile(modelOfCase(target));
  const stated = toleranceOfCase(target);
  const bounds = { ...options, rtol: options.rtol ?? stated.rtol, atol: options.atol ?? stated.atol };
  return check(engine, file, bounds, async () => dataSetsOfCase(target, file.model.graph));
}

/** Compares a model with onnxruntime. */
export function verifyModel(engine: Engine, file: ModelFile, options: CaseOptions): Promise<Outcome> {
  return check(engine, file, options, async (signature) => {
    const oracle = new Oracle(file);
    try {
      const inputs = options.inputs?.(signature, file.model.graph);
      if (!inputs) return [await seededDataSet(oracle, signature, file.model.graph, file.path)];
      // Our account of an input that does not fit is clearer than onnxruntime's.
      bindInputs(signature, inputs, path.basename(file.path));
      return [{ name: 'the given inputs', inputs, outputs: await oracle.outputs(inputs) }];
    } finally {
      await oracle.release();
    }
  });
}

/** The first seeded inputs that onnxruntime takes. NaN proves little, so a few more are tried where it comes out. */
async function seededDataSet(oracle: Oracle, signature: Signature, graph: Graph, where: string): Promise<DataSet> {
  const accepted: DataSet[] = [];
  let rejection: RejectedInputs | undefined;
  for (const inputs of seededInputs(signature.inputs, graph, where)) {
    try {
      const outputs = await oracle.outputs(inputs);
      const name = [...inputs].map(([input, value]) => `${input} ${describeValue(value)}`).join(', ');
      const set = { name: `seeded inputs (${name})`, inputs, outputs };
      if (![...outputs.values()].some(holdsNaN)) return set;
      if (accepted.push(set) === 3) break;
    } catch (error) {
      if (!(error instanceof RejectedInputs)) throw error;
      rejection ??= error;
    }
  }
  if (accepted.length > 0) return accepted[0];
  throw new InputError(
    `${rejection?.message}\nNo seeded inputs suit this model; give some with --input, or their sizes with --shape`,
  );
}

function holdsNaN(value: Value): boolean {
  return value.kind === 'tensor' && (value.data as readonly unknown[]).includes(NaN);
}

const check: typeof compareOnce = (engine, file, ...rest) =>
  withEitherChannelBlock(file.model.graph, file.path, () => compareOnce(engine, file, ...rest));

function compareOnce(
  engine: Engine,
  file: ModelFile,
  { shapes, rtol, atol }: CaseOptions,
  dataSets: (signature: Signature) => Promise<Iterable<DataSet>>,
): Promise<Outcome> {
  return withModel(loadOnEngine(engine, file.model, file.path, shapes), async (model): Promise<Outcome> => {
    const tolerance = { rtol, atol };
    let maxError = 0;
    for (const { name, inputs, outputs } of await dataSets(model.signature)) {
      const results = await model.run(inputs);
      const { output, difference, maxError: error } = compareOutputs(results, outputs, tolerance);
      maxError = Math.max(maxError, error);
      if (output === undefined) continue;
      const [actual, expected] = [results.get(output)!, outputs.get(output)!];
      const divergence = await findDivergence(engine, { file, shapes, inputs, output, actual, expected, tolerance });
      const cause = likelyCause(file.model.graph, expected.kind === 'tensor' ? expected.type : undefined, divergence);
      const message = `on ${name}, ${difference}${describeDivergence(divergence, output)}${cause ? `\n${cause}` : ''}`;
      return { status: 'mismatch', message, maxError, divergence };
    }
    return { status: 'passed', maxError };
  });
}

function describeDivergence(divergence: Divergence | undefined, output: string, how = ''): string {
  if (!divergence) return '';
  const { node, opType, value, difference, grows } = divergence;
  const detail = value === output ? '' : `: its value "${value}" ${difference}`;
  return `\nThe first node to diverge${how} is "${node}" (${opType})${detail}${describeDivergence(grows, output, ' widely')}`;
}
