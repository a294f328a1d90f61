import path from 'node:path';
import type { onnx } from 'onnx-proto';
import type * as Ort from 'onnxruntime-node';
import { describeValue } from '../binding/describe.ts';
import { recordsOf } from '../binding/outputs.ts';
import { packTensor, unpackTensor } from '../binding/packed-tensor.ts';
import { InputError, messageOf } from '../errors.ts';
import { asBuffer, readInput } from '../formats/files.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, Model, TensorValue, Value, ValueType } from '../onnx/graph.ts';
import { parseModel } from '../onnx/load.ts';
import { subgraphsOf } from '../onnx/order.ts';
import { messages } from '../onnx/proto.ts';
import { tensorOf } from '../onnx/tensor-data.ts';
import { recordOf } from '../render/operators/registry.ts';
import { encodeModel } from './encode.ts';

const { ModelProto, AttributeProto, TensorProto } = messages;
type NodeProto = onnx.INodeProto;
type Feeds = ReadonlyMap<string, Value>;

/** A model as we read it. External data lies beside `path`. */
export interface ModelFile {
  readonly path: string;
  /** What was read. Without them onnxruntime gets the model encoded anew. */
  readonly bytes?: Uint8Array;
  readonly model: Model;
  /** The types that conversion found, for outputs that declare none. */
  readonly types?: ReadonlyMap<string, ElementType>;
}

export function readModelFile(file: string): ModelFile {
  const bytes = readInput(file);
  return { path: file, bytes, model: parseModel(bytes, file, path.resolve(file)) };
}

/** onnxruntime loaded the model but would not run it on these inputs. Others may do. */
export class RejectedInputs extends InputError {}

async function importOnnxruntime(): Promise<typeof Ort> {
  // Unless told otherwise, onnxruntime reports to Microsoft on each model that it loads.
  process.env.ORT_DISABLE_TELEMETRY ??= '1';
  try {
    return await import('onnxruntime-node');
  } catch (cause) {
    const missing = (cause as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND';
    throw new InputError(
      `comparing with onnxruntime needs onnxruntime-node, which ${missing ? 'is not installed' : `did not load (${reasonOf(cause)})`}; ` +
        'add it beside onnx2sysds with `npm install onnxruntime-node --onnxruntime-node-install=skip`',
      { cause },
    );
  }
}

function reasonOf(error: unknown): string {
  return messageOf(error).replace(/\s+/g, ' ').trim();
}

/** onnxruntime on one model. It is the oracle only, and never computes a user's result. */
export class Oracle {
  readonly #file: ModelFile;
  #last: { readonly key: string; readonly session: Ort.InferenceSession } | undefined;

  constructor(file: ModelFile) {
    this.#file = file;
  }

  async outputs(feeds: Feeds): Promise<Map<string, Value>> {
    const { graph } = this.#file.model;
    const { outputs } = graph;
    for (const { name, type } of outputs) {
      const element = elementTypeOf(type) ?? this.#file.types?.get(name);
      if (element && !crossesToOracle(element)) throw this.#cannotReturn(name);
    }
    const isTensor = (type: ValueType | undefined): boolean => (type?.kind ?? 'tensor') === 'tensor';
    const names = outputs.filter(({ type }) => isTensor(type)).map(({ name }) => name);
    const tensors = await this.#fetch(feeds, names);
    const values = new Map<string, Value>();
    for (const { name, type } of outputs)
      values.set(name, tensors.get(name) ?? (await this.#unfold(feeds, name, type)));
    return values;
  }

  async release(): Promise<void> {
    await this.#last?.session.release();
    this.#last = undefined;
  }

  // onnxruntime-node gives only tensors, so nodes that we add to the graph take other values apart.
  async #unfold(feeds: Feeds, name: string, type: ValueType | undefined, nodes: NodeProto[] = []): Promise<Value> {
    const fetchOne = async (output: string, added: NodeProto[]): Promise<TensorValue> =>
      (await this.#fetch(feeds, [output], [...nodes, ...added])).get(output)!;
    const apply = (opType: string, ...more: string[]): NodeProto => ({
      opType,
      input: [name, ...more],
      output: [[name, opType, ...more].join('\t')],
    });
    const count = async (node: NodeProto): Promise<number> => Number((await fetchOne(node.output![0], [node])).data[0]);

    const zipped = zipMapOf(this.#file.model.graph, name);
    if (zipped) return recordsOf(zipped.keys, await fetchOne(zipped.input, []));
    if (type?.kind === 'tensor') return fetchOne(name, []);
    if (type?.kind === 'optional') {
      if ((await count(apply('OptionalHasElement'))) === 0) return { kind: 'optional', value: undefined };
      const node = apply('OptionalGetElement');
      return { kind: 'optional', value: await this.#unfold(feeds, node.output![0], type.element, [...nodes, node]) };
    }
    if (type?.kind === 'sequence' && type.element.kind === 'tensor') {
      const positions = Array.from({ length: await count(apply('SequenceLength')) }, (_, i) => `${name}\t${i}`);
      const picks = positions.map((position) => apply('SequenceAt', position));
      const outputs = picks.map((pick) => pick.output![0]);
      const items = await this.#fetch(feeds, outputs, [...nodes, ...positions.map(indexConstant), ...picks]);
      return { kind: 'sequence', items: outputs.map((output) => items.get(output)!) };
    }
    throw this.#cannotReturn(name);
  }

  #cannotReturn(name: string): InputError {
    return new InputError(`${this.#file.path}: onnxruntime-node cannot return output "${name}"; ${useCaseFolder}`);
  }

  async #fetch(feeds: Feeds, names: readonly string[], nodes: NodeProto[] = []): Promise<Map<string, TensorValue>> {
    if (names.length === 0) return new Map();
    const session = await this.#session(names, nodes);
    const tensors = [...feeds].map(([name, value]): [string, Ort.Tensor] => {
      if (value.kind !== 'tensor') {
        const what = `input "${name}" is a ${describeValue(value)}`;
        throw new InputError(`${this.#file.path}: ${what}, and onnxruntime-node takes only tensors; ${useCaseFolder}`);
      }
      // Not its own Tensor, which from Node 24 on makes float16 an array that its native part cannot read.
      return [name, { type: value.type, data: packTensor(value), dims: value.dims, location: 'cpu' } as Ort.Tensor];
    });
    try {
      const results = await session.run(Object.fromEntries(tensors), [...names]);
      // Older versions, up to 1.22 at least, give a subset of the outputs in its order but under the first outputs' names.
      const fetched = session.outputNames.filter((name) => names.includes(name));
      const keys = fetched.every((name) => results[name]) ? fetched : session.outputNames;
      return new Map(fetched.map((name, i) => [name, unpackTensor(results[keys[i]])]));
    } catch (cause) {
      throw new RejectedInputs(`${this.#file.path}: onnxruntime rejects the inputs: ${reasonOf(cause)}`, { cause });
    }
  }

  async #session(names: readonly string[], node: NodeProto[]): Promise<Ort.InferenceSession> {
    const { model } = this.#file;
    const declared = new Set(model.graph.outputs.map(({ name }) => name));
    const output = names.filter((name) => !declared.has(name)).map((name) => ({ name }));
    const key = JSON.stringify([output, node]);
    if (this.#last?.key === key) return this.#last.session;
    await this.release();
    const { InferenceSession, env } = await importOnnxruntime();
    const options: Ort.InferenceSession.SessionOptions = {
      // Fusions may change results, and the model as written is what we compare with.
      graphOptimizationLevel: 'disabled',
      intraOpNumThreads: dependsOnThreads(model.graph) ? 1 : 0,
      // An arena keeps its memory, which the script needs next.
      enableCpuMemArena: false,
      logSeverityLevel: 4,
      extra: { session: { model_external_initializers_file_folder_path: path.resolve(this.#file.path, '..') } },
    };
    // Version 1.20 ignores `extra`, and finds external data, whose key is "location", only beside a file that it reads.
    const { bytes } = this.#file;
    const missesData = bytes && env.versions.node?.startsWith('1.20.') && asBuffer(bytes).includes('location');
    // Protobuf merges messages that follow one another, so this extends the graph and leaves the file's bytes as they are.
    const extension = output.length > 0 ? [ModelProto.encode({ graph: { output, node } }).finish()] : [];
    try {
      const session = await (missesData && extension.length === 0
        ? InferenceSession.create(this.#file.path, options)
        : InferenceSession.create(
            Buffer.concat([bytes && !missesData ? bytes : encodeModel(model), ...extension]),
            options,
          ));
      this.#last = { key, session };
      return session;
    } catch (cause) {
      const remedy = `${useCaseFolder}, or with --input and --expect`;
      throw new InputError(`${this.#file.path}: onnxruntime cannot load it (${reasonOf(cause)}); ${remedy}`, { cause });
    }
  }
}

function dependsOnThreads({ nodes }: Graph): boolean {
  return nodes.some(
    (node) => recordOf(node)?.oracle?.needsOneThread === true || subgraphsOf(node).some(dependsOnThreads),
  );
}

const useCaseFolder = 'verify it as a case folder with stored outputs';

/** Whether onnxruntime-node takes and gives such tensors. It ends the whole process when asked for a 4-bit one. */
export function crossesToOracle(type: ElementType): boolean {
  const { kind, bits } = elementTypes[type];
  return kind === 'float' ? bits >= 32 || type === 'float16' : kind !== 'int' || bits >= 8;
}

function elementTypeOf(type: ValueType | undefined): ElementType | undefined {
  return type?.kind === 'tensor' ? type.type : type && elementTypeOf(type.kind === 'map' ? type.value : type.element);
}

/** Opens onnxruntime on a model for one piece of work, and releases it however that ends. */
export async function withOracle<T>(file: ModelFile, work: (oracle: Oracle) => Promise<T>): Promise<T> {
  const oracle = new Oracle(file);
  try {
    return await work(oracle);
  } finally {
    await oracle.release();
  }
}

/** Whether onnxruntime adds pairs of products of uint8 and int8 in 16 bits, as it does on x86 without VNNI. */
export async function saturatesBytes(): Promise<boolean> {
  const size = 32;
  const filled = (type: ElementType, cell: number): TensorValue =>
    tensorOf(type, [size, size], new Float64Array(size * size).fill(cell));
  const product = { name: '', opType: 'MatMulInteger', domain: '', opset: 13, inputs: ['a', 'b'], outputs: ['y'] };
  const graph: Graph = {
    name: '',
    doc: '',
    inputs: [],
    outputs: [{ name: 'y', type: undefined, doc: '' }],
    initializers: new Map(Object.entries({ a: filled('uint8', 255), b: filled('int8', 127) })),
    valueTypes: new Map(),
    nodes: [{ ...product, attributes: new Map(), doc: '' }],
  };
  const model: Model = { irVersion: 7, producer: '', doc: '', opsets: new Map(), metadata: new Map(), graph };
  const outputs = await withOracle({ path: '', model }, (oracle) => oracle.outputs(new Map()));
  return (outputs.get('y') as TensorValue).data[0] !== size * 255 * 127;
}

function indexConstant(output: string, index: number): NodeProto {
  const t = { dataType: TensorProto.DataType.INT64, int64Data: [index] };
  return {
    opType: 'Constant',
    output: [output],
    attribute: [{ name: 'value', type: AttributeProto.AttributeType.TENSOR, t }],
  };
}

/** The keys and the input of the ZipMap that makes a value. */
function zipMapOf(graph: Graph, name: string): { keys: TensorValue; input: string } | undefined {
  const node = graph.nodes.find(({ outputs }) => outputs.includes(name));
  if (node?.opType === 'Identity') return zipMapOf(graph, node.inputs[0]);
  if (node?.opType !== 'ZipMap') return undefined;
  const strings = node.attributes.get('classlabels_strings');
  const integers = node.attributes.get('classlabels_int64s');
  const [input] = node.inputs;
  if (strings?.kind === 'strings' && strings.value.length > 0) {
    return { input, keys: { kind: 'tensor', type: 'string', dims: [strings.value.length], data: strings.value } };
  }
  if (integers?.kind !== 'ints') return undefined;
  const data = BigInt64Array.from(integers.exact ?? integers.value.map(BigInt));
  return { input, keys: { kind: 'tensor', type: 'int64', dims: [data.length], data } };
}
