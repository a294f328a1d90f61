/**
 * A graph that grows at random. onnxruntime runs it after each step, on several sets of inputs. A step thus sees the real
 * shapes and values of its operands, and one that onnxruntime refuses is taken back.
 */
import ort from 'onnxruntime-node';
import type { ElementType } from '../../src/onnx/element-types.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { graph, model, node, type AttributeSpec, type NodeSpec } from './builder.ts';
import type { Draw } from './random-cases.ts';

export interface Wire {
  readonly name: string;
  readonly type: ElementType;
  readonly rank: number;
  /** Its value for each set of inputs. */
  readonly samples: readonly TensorValue[];
  /** Whether doubles and float32 agree on every bit of it, so that it may lead to a jump. */
  readonly exact: boolean;
  /** Inside a loop, the samples are those of the first turn only. */
  readonly varies: boolean;
  /** Whether a float's zeros are sure to be +0. */
  readonly positiveZeros?: boolean;
}

/** The name of a new value, with what its samples cannot show. Undefined where the step does not fit. */
export type Made = { name: string; inexact?: boolean; positiveZeros?: boolean } | undefined;
export type Step = (x: Wire, g: RandomGraph, draw: Draw) => Made | Promise<Made>;

export interface Input {
  readonly type: ElementType;
  readonly dims: readonly (number | string)[];
  readonly samples: readonly TensorValue[];
}

type TensorValues = Readonly<Record<string, TensorValue>>;

const MOST_CELLS = 400;

export const cellsOf = (x: Wire) => x.samples.flatMap(({ data }) => Array.from(data as ArrayLike<number>, Number));

export class RandomGraph {
  /** The values that the next step may use. */
  wires: Wire[];
  #nodes: { spec: NodeSpec; text: string }[] = [];
  readonly #initializers: Record<string, TensorValue> = {};
  #names = 0;
  #depth = 0;
  #inLoop = false;

  constructor(
    readonly inputs: Readonly<Record<string, Input>>,
    readonly steps: readonly Step[],
    readonly draw: Draw,
  ) {
    this.wires = Object.entries(inputs).map(([name, { type, dims, samples }]) => {
      return { name, type, rank: dims.length, samples, exact: true, varies: false, positiveZeros: true };
    });
  }

  get sets() {
    const entries = Object.entries(this.inputs);
    return entries[0][1].samples.map((_, i) => Object.fromEntries(entries.map(([name, x]) => [name, x.samples[i]])));
  }

  get story() {
    const inputs = Object.entries(this.inputs).map(
      ([name, x]) =>
        `${name}: ${x.type}[${x.dims.join()}] as ${x.samples.map(({ dims }) => `[${dims.join()}]`).join()}`,
    );
    return [...inputs, ...this.#nodes.map(({ text }) => text)].join('\n');
  }

  get mayNest() {
    return this.#depth < 2;
  }

  /** With `sizes`, the inputs have that set's shapes in place of their symbols. */
  model(outputs: readonly string[], sizes?: TensorValues) {
    const declared = Object.entries(this.inputs).map(([name, x]) => [
      name,
      `${x.type}[${(sizes?.[name] ?? x).dims.join()}]`,
    ]);
    const nodes = this.#nodes.map(({ spec }) => spec);
    return model({ opset: 21, inputs: Object.fromEntries(declared), outputs, nodes, initializers: this.#initializers });
  }

  add(
    operator: string,
    operands: readonly (Wire | string | TensorValue)[],
    attributes: Readonly<Record<string, AttributeSpec>> = {},
    {
      outputs = 1,
      note = JSON.stringify(attributes, (key, value) => (key === 'data' ? [...value].join() : value)),
    } = {},
  ) {
    const name = `v${this.#names++}`;
    const shown: string[] = [];
    const inputs = operands.map((x, i) => {
      const isConstant = typeof x === 'object' && 'kind' in x;
      const input = isConstant ? `${name}_${i}` : typeof x === 'string' ? x : x.name;
      if (isConstant) this.#initializers[input] = x;
      shown.push(isConstant ? `${x.type}[${x.dims.join()}]{${[...x.data].join(' ')}}` : input);
      return input;
    });
    const names = Array.from({ length: outputs }, (_, i) => (i === 0 ? name : `${name}.${i}`));
    const text = `${name} = ${operator}(${shown.join(', ')}) ${note}`;
    this.#nodes.push({ spec: node(operator, inputs, names, attributes), text });
    return name;
  }

  /** Tries a step on `x`, and gives the new value if it holds. */
  async grow(x: Wire, step = this.draw.pick(this.steps)): Promise<Wire | undefined> {
    const [count, wires] = [this.#nodes.length, this.wires];
    const made = await step(x, this, this.draw);
    const samples = made && (await this.samplesOf(made.name));
    const added = this.#nodes.slice(count).map(({ text }) => text);
    const operands = wires.filter(({ name }) => added.some((text) => text.split(/[^\w.]/).includes(name)));
    const wire = made && samples && this.#wireOf(made, samples, operands);
    this.wires = wire ? [...wires, wire] : wires;
    if (!wire) this.#nodes.length = count;
    return wire;
  }

  /** Up to `length` steps, each on the last one's value. */
  async chain(x: Wire, length: number) {
    for (let tries = 0, made = 0; made < length && tries < 6 * length; tries++) {
      const next = await this.grow(x);
      if (next) [x, made] = [next, made + 1];
    }
    return x;
  }

  /**
   * A subgraph of what `write` adds. Its inputs are the given values under new names, so that its steps can be tried as
   * part of the main graph.
   */
  async subgraph(given: readonly Wire[], write: (...inputs: Wire[]) => Promise<readonly string[]>) {
    const [count, wires, inLoop] = [this.#nodes.length, this.wires, this.#inLoop];
    const inputs = given.map((x) => ({
      ...x,
      name: this.add('Identity', [x]),
      varies: true,
      exact: !x.type.startsWith('f'),
    }));
    this.wires = [...wires, ...inputs];
    this.#depth++;
    this.#inLoop ||= given.length > 0;
    const outputs = (await write(...inputs)).map((name) => this.add('Identity', [name]));
    this.#depth--;
    [this.wires, this.#inLoop] = [wires, inLoop];
    const body = this.#nodes.splice(count).slice(given.length);
    const declared = inputs.map(({ name, type, rank }) => [name, `${type}[${Array(rank).fill('?').join()}]`]);
    return {
      graph: graph({ inputs: Object.fromEntries(declared), outputs, nodes: body.map(({ spec }) => spec) }),
      text: `(${inputs.map(({ name }) => name).join(', ')}) { ${body.map(({ text }) => text).join('; ')} }`,
    };
  }

  #wireOf({ name, inexact, positiveZeros }: NonNullable<Made>, samples: TensorValue[], operands: Wire[]) {
    const { type, dims } = samples[0];
    if (dims.length > 4 || samples.some((y) => y.dims.length !== dims.length || y.data.length > MOST_CELLS)) return;
    const varies = this.#inLoop && operands.some((x) => x.varies);
    const wire = { name, type, rank: dims.length, samples, varies, positiveZeros, exact: true };
    const cells = cellsOf(wire).filter(Number.isFinite);
    const isPlain = !inexact && operands.every((x) => x.exact) && cells.every((cell) => Number.isInteger(cell * 64));
    wire.exact = !type.startsWith('float') || (isPlain && !varies);
    // Sums of large inexact numbers would lose the digits that the tolerance asks for.
    return cells.every((cell) => Math.abs(cell) <= (wire.exact ? 256 : 16)) ? wire : undefined;
  }

  /** Undefined if onnxruntime refuses the model. */
  async samplesOf(output: string, sized?: TensorValues) {
    const options = { graphOptimizationLevel: 'disabled', logSeverityLevel: 4, intraOpNumThreads: 1 } as const;
    let session: ort.InferenceSession | undefined;
    try {
      session = await ort.InferenceSession.create(this.model([output], sized), options);
      const samples: TensorValue[] = [];
      for (const set of sized ? [sized] : this.sets) {
        const feeds = Object.entries(set).map(([name, x]) => [
          name,
          new ort.Tensor(x.type as 'float32', x.data as Float32Array, x.dims),
        ]);
        const { type, dims, data } = (await session.run(Object.fromEntries(feeds)))[output];
        samples.push({ kind: 'tensor', type, dims, data } as TensorValue);
      }
      return samples;
    } catch {
      return undefined;
    } finally {
      await session?.release();
    }
  }
}
