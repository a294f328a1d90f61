// What a model is run on, and what its outputs are compared with.
import path from 'node:path';
import { describeValue } from '../binding/describe.ts';
import { bindInputs } from '../binding/inputs.ts';
import type { LoadedModel } from '../binding/loaded-model.ts';
import { InputError } from '../errors.ts';
import type { Graph, Value, ValueType } from '../onnx/graph.ts';
import type { Inference } from '../render/inferred.ts';
import type { Signature } from '../render/signature.ts';
import { matchPredictions } from './predictions/match.ts';
import type { Predictions } from './predictions/saved.ts';
import { RejectedInputs, withOracle, type ModelFile, type Oracle } from './onnxruntime.ts';
import { seededInputs } from './seeded-inputs.ts';

export type Values = ReadonlyMap<string, Value>;

/** Outputs that come from neither side: those of a case folder, or a framework's predictions. */
export interface Stored {
  /** What the report calls them. */
  readonly source: string;
  readonly values: Values;
  /** Those parts of a model's outputs that `values` has, in the same form and under the same names. */
  readonly select: (outputs: Values) => Values;
  readonly notes: readonly string[];
}

export interface DataSet {
  readonly name: string;
  readonly inputs: Values;
  /** onnxruntime's outputs, or why there are none. Left out where it is asked only to explain a mismatch. */
  readonly oracle?: Values | InputError;
  /** Takes the model's outputs, whose types and shapes tell how to read a file. */
  readonly stored?: (outputs: Values) => Stored;
}

export interface DataOptions {
  /** The inputs for a model file. Without them it gets seeded ones. */
  readonly inputs?: (signature: Signature, graph: Graph, inference: Inference) => Values;
  /** What the framework that trained the model predicts for those inputs. */
  readonly expect?: (signature: Signature) => readonly Predictions[];
}

/** onnxruntime's outputs, or its refusal, or that it is not installed. */
export function askOracle(file: ModelFile, inputs: Values): Promise<Values | InputError> {
  return withOracle(file, (oracle) => oracle.outputs(inputs)).catch((error: unknown) => {
    if (error instanceof InputError) return error;
    throw error;
  });
}

/** onnxruntime is asked for a sequence or an optional by its type, which a file need not declare for an inner value. */
function withOutputTypes(file: ModelFile, signature: Signature): ModelFile {
  const { graph } = file.model;
  const outputs = graph.outputs.map((info, i) => {
    const { layout } = signature.outputs[i];
    const isContainer = layout.kind === 'sequence' || layout.kind === 'optional';
    return info.type === undefined && isContainer ? { ...info, type: layout as ValueType } : info;
  });
  if (outputs.every((info, i) => info === graph.outputs[i])) return file;
  return { ...file, model: { ...file.model, graph: { ...graph, outputs } } };
}

export async function dataSetOfModel(
  read: ModelFile,
  { signature, inference }: LoadedModel,
  options: DataOptions,
): Promise<DataSet> {
  const { graph } = read.model;
  const file = { ...withOutputTypes(read, signature), types: inference.typesIn(graph) };
  const given = options.inputs?.(signature, graph, inference);
  if (!given && !options.expect)
    return withOracle(file, (oracle) => seededDataSet(oracle, signature, graph, file.path));
  if (!given && signature.inputs.length > 0) {
    throw new InputError(`${file.path}: predictions need the inputs that they were made from; give those with --input`);
  }
  const inputs = given ?? new Map();
  // Our account of an input that does not fit is clearer than onnxruntime's.
  bindInputs(signature, inputs, path.basename(file.path));
  const predictions = options.expect?.(signature);
  const oracle = await askOracle(file, inputs);
  if (oracle instanceof InputError && !predictions) throw oracle;
  const stored = predictions && ((outputs: Values): Stored => matchPredictions(predictions, outputs, graph));
  return { name: 'the given inputs', inputs, oracle, stored };
}

/** The first seeded inputs that onnxruntime takes. NaN proves little, so a few more are tried where it comes out. */
async function seededDataSet(oracle: Oracle, signature: Signature, graph: Graph, where: string): Promise<DataSet> {
  const accepted: DataSet[] = [];
  let rejection: RejectedInputs | undefined;
  for (const inputs of seededInputs(signature.inputs, graph, where)) {
    try {
      const outputs = await oracle.outputs(inputs);
      const name = [...inputs].map(([input, value]) => `${input} ${describeValue(value)}`).join(', ');
      const set = { name: `seeded inputs (${name})`, inputs, oracle: outputs };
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
