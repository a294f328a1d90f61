import { describeNames } from '../binding/describe.ts';
import { loadForScoring } from '../binding/empty-batch.ts';
import type { LoadedModel } from '../binding/loaded-model.ts';
import type { ModelProfile } from '../binding/model-profile.ts';
import type { ConversionOptions } from '../binding/script-files.ts';
import type { Engine } from '../engines/engine.ts';
import { openEngine, type EngineOptions } from '../engines/index.ts';
import { cutAt } from '../onnx/cut.ts';
import type { Model, ValueType } from '../onnx/graph.ts';
import { parseModel, loadModel } from '../onnx/load.ts';
import { givenUp } from '../onnx/raw-data.ts';
import { localPath } from '../paths.ts';
import type { Layout } from '../render/signature.ts';
import { Turns } from '../turns.ts';
import type { Tensor } from './tensor.ts';
import { fromValue, valuesOfFeeds, type Feeds } from './values.ts';

/** onnxruntime's other options are accepted, and have no effect. */
interface SessionOptions extends EngineOptions, ConversionOptions {
  /** Measures each node and line, for `takeProfile`. */
  readonly profile?: boolean;
  /** onnxruntime's name for `threads`, where 0 is the default. */
  readonly intraOpNumThreads?: number;
  readonly [option: string]: unknown;
}

type ValueMetadata =
  | { readonly name: string; readonly isTensor: false }
  | {
      readonly name: string;
      readonly isTensor: true;
      readonly type: string;
      readonly shape: readonly (number | string)[];
    };

type Fetches = readonly string[] | Readonly<Record<string, Tensor | null>>;

/** A model, converted and loaded on an engine. It behaves as onnxruntime-node's class of this name. */
export class InferenceSession {
  readonly inputNames: readonly string[];
  readonly outputNames: readonly string[];
  readonly inputMetadata: readonly ValueMetadata[];
  readonly outputMetadata: readonly ValueMetadata[];
  readonly #engine: Engine;
  readonly #loaded: LoadedModel;
  #released = false;
  /** Calls take turns, and `release` waits for those before it. */
  readonly #turns = new Turns();

  private constructor(engine: Engine, loaded: LoadedModel, { graph }: Model) {
    const { inputs, outputs } = loaded.signature;
    this.#engine = engine;
    this.#loaded = loaded;
    this.inputNames = inputs.map(({ name }) => name);
    this.outputNames = outputs.map(({ name }) => name);
    this.inputMetadata = inputs.map(({ name, layout }) => metadataOf(name, layout));
    this.outputMetadata = outputs.map(({ name, layout }, i) => {
      const declared = graph.outputs[i].type;
      return metadataOf(name, declared?.kind === 'tensor' && declared.dims ? declared : layout);
    });
  }

  static create(model: string | Uint8Array | ArrayBufferLike, options?: SessionOptions): Promise<InferenceSession>;
  static create(
    buffer: ArrayBufferLike,
    byteOffset: number,
    byteLength?: number,
    options?: SessionOptions,
  ): Promise<InferenceSession>;
  static async create(source: string | Uint8Array | ArrayBufferLike, ...rest: unknown[]): Promise<InferenceSession> {
    const inBuffer = source instanceof ArrayBuffer || source instanceof SharedArrayBuffer;
    if (typeof source !== 'string' && !(source instanceof Uint8Array) && !inBuffer) {
      throw new TypeError("the first argument must be a model's path or its bytes");
    }
    const range = inBuffer && typeof rest[0] === 'number' ? (rest.splice(0, 2) as number[]) : [];
    const [options = {}] = rest as [SessionOptions?];
    if (typeof options !== 'object' || options === null) throw new TypeError("'options' must be an object");
    const name = typeof source === 'string' ? source : 'model.onnx';
    // The bytes are copied, since weights are decoded later and the caller may reuse its buffer.
    const whole =
      typeof source === 'string'
        ? loadModel(localPath(source))
        : parseModel(givenUp(new Uint8Array(inBuffer ? new Uint8Array(source, range[0], range[1]) : source)), name);
    const model = cutAt(whole, options.outputs, name);
    const engine = await openEngine({
      ...options,
      threads: options.threads ?? (options.intraOpNumThreads || undefined),
    });
    try {
      return new InferenceSession(engine, await loadForScoring(engine, model, name, options), model);
    } catch (error) {
      await engine.close();
      throw error;
    }
  }

  /** Outputs are tensors. For a model with sequences, maps or optionals among them, give their type as `Output`. */
  run<Output = Tensor>(
    feeds: Feeds,
    fetchesOrOptions?: Fetches | object,
    options?: object,
  ): Promise<Record<string, Output>>;
  async run(feeds: Feeds, fetches: Fetches | object = {}): Promise<Record<string, unknown>> {
    this.#refuseIfReleased();
    const values = valuesOfFeeds(feeds, this.#loaded.signature.inputs);
    // onnxruntime-node ignores further feeds, and programs pass it a tokenizer's whole output.
    for (const name of values.keys()) if (!this.inputNames.includes(name)) values.delete(name);
    const names = this.#namesToFetch(fetches);
    const results = await this.#turns.take(() => this.#loaded.run(values));
    return Object.fromEntries(names.map((name) => [name, fromValue(results.get(name)!, name)]));
  }

  /** Where the time went in the runs since the last call of this. */
  takeProfile(): ModelProfile {
    const profile = this.#loaded.takeProfile();
    if (!profile)
      throw new Error('nothing was measured; create the session on the bundled engine with { profile: true }');
    return profile;
  }

  async release(): Promise<void> {
    this.#refuseIfReleased();
    this.#released = true;
    await this.#turns.take(() => this.#loaded.release().finally(() => this.#engine.close()));
  }

  #refuseIfReleased(): void {
    if (this.#released) throw new Error('the session is already disposed; create a new one');
  }

  #namesToFetch(fetches: Fetches | object): readonly string[] {
    if (typeof fetches !== 'object' || fetches === null) throw new TypeError("'fetches' must be an array or an object");
    if (!Array.isArray(fetches)) {
      // An object that names no output holds run options.
      const named = this.outputNames.filter((name) => Object.hasOwn(fetches, name));
      return named.length > 0 ? named : this.outputNames;
    }
    if (fetches.length === 0) throw new TypeError("'fetches' cannot be an empty array");
    const unknown = fetches.filter((name) => !this.outputNames.includes(name));
    if (unknown.length === 0) return fetches;
    throw new RangeError(
      `'fetches' names ${describeNames(unknown)}, but the outputs are ${describeNames(this.outputNames)}`,
    );
  }
}

function metadataOf(name: string, type: ValueType | Layout): ValueMetadata {
  return type.kind === 'tensor'
    ? { name, isTensor: true, type: type.type, shape: type.dims ?? [] }
    : { name, isTensor: false };
}
