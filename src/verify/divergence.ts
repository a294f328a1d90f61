import { loadOnEngine, withModel } from '../binding/loaded-model.ts';
import type { Shapes } from '../binding/script-files.ts';
import type { Engine } from '../engines/engine.ts';
import { InputError, ScriptError } from '../errors.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Graph, Node, TensorValue, Value } from '../onnx/graph.ts';
import { namesReadBy } from '../onnx/order.ts';
import { compareValues, type Tolerance } from './compare.ts';
import { Oracle, type ModelFile } from './onnxruntime.ts';

/** The first node whose value differs from the oracle's. */
export interface Divergence {
  /** The node's name, or where it has none the name of its value. */
  readonly node: string;
  readonly opType: string;
  readonly value: string;
  readonly maxError: number;
  readonly difference: string;
  /** Where this difference is slight: the first later one that is not. */
  readonly grows?: Divergence;
}

/** An output that differs, and what it takes to compute it again. */
export interface Mismatch {
  readonly file: ModelFile;
  readonly shapes: Shapes | undefined;
  readonly inputs: ReadonlyMap<string, Value>;
  readonly output: string;
  readonly actual: Value;
  readonly expected: Value;
  readonly tolerance: Tolerance;
}

/**
 * Runs the model again on both sides, with the values that lead to the output as outputs too. Where those all agree, or
 * onnxruntime cannot give them, the first value known to diverge is the output itself.
 */
export async function findDivergence(engine: Engine, mismatch: Mismatch): Promise<Divergence | undefined> {
  const { file, output, tolerance } = mismatch;
  const { nodes, values } = ancestry(file.model.graph, output);
  const pairs = await innerPairs(engine, mismatch, values).catch((error: unknown) => {
    if (error instanceof InputError || error instanceof ScriptError) return new Map<string, [Value, Value]>();
    throw error;
  });
  pairs.set(output, [mismatch.actual, mismatch.expected]);
  let first: Divergence | undefined;
  for (const { name, opType, outputs } of nodes) {
    for (const value of outputs) {
      const pair = pairs.get(value);
      // A suite's atol is meant for its outputs, and would flag the rounding of inner values near 0.
      const bounds = value === output ? tolerance : { rtol: tolerance.rtol };
      const { maxError, difference } = pair ? compareValues(...pair, bounds) : { maxError: 0, difference: undefined };
      if (!pair || !difference) continue;
      const found = { node: name || value, opType, value, maxError, difference };
      if (!isSlight(...pair)) return first ? { ...first, grows: found } : found;
      first ??= found;
    }
  }
  return first;
}

/** Whether all the differences are small beside the largest value, as those of rounding are. */
function isSlight(actual: Value, expected: Value): boolean {
  if (expected.kind !== 'tensor' || elementTypes[expected.type].kind !== 'float') return false;
  const largest = (expected.data as Float32Array).reduce(
    (most, cell) => (Number.isFinite(cell) ? Math.max(most, Math.abs(cell)) : most),
    0,
  );
  return compareValues(actual, expected, { rtol: 0, atol: 1e-3 * largest }).difference === undefined;
}

async function innerPairs(
  engine: Engine,
  { file, shapes, inputs }: Mismatch,
  names: readonly string[],
): Promise<Map<string, [actual: Value, expected: Value]>> {
  if (names.length === 0) return new Map();
  const oracle = new Oracle(file);
  const fetched = await oracle.innerValues(inputs, names).finally(() => oracle.release());
  const expected = [...fetched].filter(([, tensor]) => fitsDoubles(tensor));
  if (expected.length === 0) return new Map();
  const outputs = expected.map(([name]) => ({ name, type: undefined, doc: '' }));
  const probed = { ...file.model, graph: { ...file.model.graph, outputs } };
  const actual = await withModel(loadOnEngine(engine, probed, file.path, shapes), (model) => model.run(inputs));
  return new Map(expected.map(([name, tensor]) => [name, [actual.get(name)!, tensor]]));
}

// Exporters write "to the end" as the largest int64, which could not be read back.
function fitsDoubles({ data }: TensorValue): boolean {
  if (!(data instanceof BigInt64Array || data instanceof BigUint64Array)) return true;
  return data.every((cell) => Number.isSafeInteger(Number(cell)));
}

/** The nodes that an output depends on, in order, and the computed values that pass between them. */
function ancestry(graph: Graph, output: string): { nodes: Node[]; values: string[] } {
  const needed = new Set([output]);
  const nodes: Node[] = [];
  for (const node of graph.nodes.toReversed()) {
    if (!node.outputs.some((name) => needed.has(name))) continue;
    nodes.push(node);
    for (const name of namesReadBy(node)) if (name !== '') needed.add(name);
  }
  const computed = nodes.reverse().flatMap((node) => (node.opType === 'Constant' ? [] : node.outputs));
  return { nodes, values: computed.filter((name) => name !== output && needed.has(name)) };
}
