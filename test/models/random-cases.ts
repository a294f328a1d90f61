/**
 * Seeded differential tests of single operators:
 *
 *   agreesWithOnnxruntime('Trilu', (draw) => ({ inputs: [draw.tensor(draw.dims(2, 4))], attributes: { upper: draw.int(0, 1) } }));
 *
 * Each input becomes a constant, an input of fixed shape or one of symbolic dimensions, at random. TEST_CASES sets how
 * many cases an operator gets.
 */
import fc from 'fast-check';
import { test } from 'vitest';
import type { ElementType } from '../../src/onnx/element-types.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import type { Tolerance } from '../../src/verify/compare.ts';
import { model, node, tensor, type AttributeSpec, type ModelSpec } from './builder.ts';
import { expectSameAsOnnxruntime, runModel } from './compare.ts';

const FORMS = ['constant', 'fixed', 'symbolic'] as const;
const WORDS = ['', 'a', 'b', 'B', 'ab', '10', '9', 'é', 'a b'];

export interface Case {
  operator?: string;
  opset?: ModelSpec['opset'];
  inputs: readonly (TensorValue | undefined)[];
  attributes?: Readonly<Record<string, AttributeSpec>>;
  outputs?: number;
  /** The inputs that never get symbolic dimensions, where onnxruntime will not load the model with them. */
  sized?: readonly number[];
}

export class Draw {
  readonly #generate: fc.GeneratorValue;

  constructor(generate: fc.GeneratorValue) {
    this.#generate = generate;
  }

  int(min: number, max: number): number {
    return this.#generate(fc.integer, { min, max });
  }

  pick<const T>(options: readonly T[]): T {
    return options[this.int(0, options.length - 1)];
  }

  maybe<T>(make: () => T): T | undefined {
    return this.int(0, 1) ? make() : undefined;
  }

  dims(minRank: number, maxRank: number, minSize = 1, maxSize = 4): number[] {
    const size = () => (minSize === 0 && this.int(0, 7) === 3 ? 0 : this.int(Math.max(minSize, 1), maxSize));
    return Array.from({ length: this.int(minRank, maxRank) }, size);
  }

  /** The position as it is, or counted from the end. */
  signed(position: number, length: number): number {
    return position - this.int(0, 1) * length;
  }

  shuffled(length: number): number[] {
    const rest = Array.from({ length }, (_, i) => i);
    return rest.slice().flatMap(() => rest.splice(this.int(0, rest.length - 1), 1));
  }

  /** Few distinct values, so that there are ties and zeros. `special` ones are mixed into some float tensors. */
  tensor(dims: readonly number[], type: ElementType = 'float32', special: readonly number[] = []): TensorValue {
    if (type === 'string') return tensor(type, dims, () => this.pick(WORDS));
    if (type === 'bool') return tensor(type, dims, () => this.int(0, 1));
    if (!type.startsWith('float')) return tensor(type, dims, () => this.int(type.startsWith('u') ? 0 : -5, 5));
    const isOdd = special.length > 0 && this.int(0, 1) === 1;
    return tensor(type, dims, () => (isOdd && this.int(0, 3) === 1 ? this.pick(special) : this.int(-6, 6) / 4));
  }

  /** For operators that only move cells: any kind of type, with NaN and Inf. */
  data(dims: readonly number[], type = this.type()): TensorValue {
    return this.tensor(dims, type, [NaN, Infinity, -Infinity]);
  }

  type(): ElementType {
    return this.pick(['float32', 'float32', 'float64', 'int64', 'int32', 'bool', 'string']);
  }
}

/** The model of one node, and its inputs. `formOf` says how each input gets there. */
export function modelOf(spec: Case & { operator: string }, formOf: (input: number) => (typeof FORMS)[number]) {
  const [inputs, initializers, feeds]: [Record<string, string>, ...Record<string, TensorValue>[]] = [{}, {}, {}];
  const names = spec.inputs.map((value, i) => {
    if (value === undefined) return '';
    const [name, form] = [`x${i}`, formOf(i)];
    const dims = value.dims.map((dim, axis) => (form === 'fixed' ? dim : `${name}_${axis}`));
    if (form !== 'constant') inputs[name] = `${value.type}[${dims.join(',')}]`;
    (form === 'constant' ? initializers : feeds)[name] = value;
    return name;
  });
  const outputs = Array.from({ length: spec.outputs ?? 1 }, (_, i) => `y${i}`);
  const nodes = [node(spec.operator, names, outputs, spec.attributes)];
  return [model({ opset: spec.opset ?? 21, inputs, initializers, outputs, nodes }), feeds] as const;
}

/** The first output of that model, for what onnxruntime does not implement or take. */
export async function outputOf(spec: Case & { operator: string }, form: (typeof FORMS)[number] = 'fixed') {
  return (await runModel(...modelOf(spec, () => form))).y0 as TensorValue;
}

/** `share` is the part of the usual number of cases that an operator with few forms needs. */
export function agreesWithOnnxruntime(operator: string, make: (draw: Draw) => Case, tolerance?: Tolerance, share = 1) {
  const numRuns = Number(
    process.env.TEST_CASES ?? Math.ceil(share * (process.env.TEST_ENGINE === 'systemds' ? 8 : 30)),
  );
  test(`${operator} agrees with onnxruntime`, { timeout: 60_000 + numRuns * 3000 }, async () => {
    const property = fc.asyncProperty(fc.gen(), fc.context(), async (generate, context) => {
      const draw = new Draw(generate);
      const spec = { operator, ...make(draw) };
      const forms = spec.inputs.map((_, i) => draw.pick(spec.sized?.includes(i) ? FORMS.slice(0, 2) : FORMS));
      const shown = spec.inputs.map((x, i) => x && `${forms[i]} ${x.type}[${x.dims.join()}] ${[...x.data].join(' ')}`);
      context.log(JSON.stringify({ ...spec, inputs: shown }));
      await expectSameAsOnnxruntime(...modelOf(spec, (input) => forms[input]), tolerance);
    });
    await fc.assert(property, { seed: 4, numRuns, unbiased: true, endOnFailure: true });
  });
}
