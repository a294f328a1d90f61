import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { DeclaredDim, Graph, TensorValue } from '../onnx/graph.ts';
import { elementCount, tensorOf } from '../onnx/tensor-data.ts';
import type { Port, TensorLayout } from '../render/signature.ts';

/** Sizes for free axes: the batch, the channels of an image, the last axis, and any other. */
type Sizes = readonly [batch: number, channels: number, middle: number, last: number];

/** The values to draw from, each less likely than the one before to be refused or to give NaN. */
interface Ranges {
  readonly floats: readonly [from: number, to: number];
  readonly integers: readonly [from: number, below: number];
}

// Unequal sizes come first, because they show mixed-up axes. Strided networks want multiples of 32.
const imageSizes: readonly Sizes[] = [
  [2, 3, 64, 96],
  [2, 3, 48, 192],
  [2, 1, 32, 32],
  [1, 3, 224, 224],
  [1, 3, 256, 256],
];
const otherSizes: readonly Sizes[] = [
  [2, 3, 5, 7],
  [2, 2, 8, 8],
  [2, 2, 2, 2],
  [2, 2, 2, 64],
  [2, 2, 2, 256],
  [2, 2, 2, 512],
  [1, 1, 1, 16000],
  [1, 1, 1, 1],
];
// Some operators take several new tokens only for one sample.
const cacheSizes: readonly Sizes[] = [
  [2, 2, 5, 3],
  [1, 2, 5, 3],
];
const ranges: readonly Ranges[] = [
  { floats: [-1, 1], integers: [1, 10] },
  { floats: [0.1, 0.9], integers: [0, 2] },
  { floats: [1, 2], integers: [1, 2] },
];
const largestInput = 2 ** 24;

/** Sets of inputs that fit the declared types, the most telling first. They are the same on every run. */
export function* seededInputs(
  ports: readonly Port[],
  graph: Graph,
  where: string,
): Generator<Map<string, TensorValue>> {
  const inputs = ports.flatMap(({ name, layout }) => {
    const inner = layout.kind === 'optional' ? layout.element : layout;
    if (inner.kind === 'tensor') return [{ name, layout: inner }];
    throw new InputError(`${where}: input "${name}" is a ${describeType(layout)}; verify the model as a case folder`);
  });
  const words = wordsOf(graph);
  for (const shapes of candidateShapes(inputs)) {
    for (const range of ranges) {
      const random = generator();
      yield new Map(inputs.map(({ name, layout }, i) => [name, fill(name, layout, shapes[i], range, words, random)]));
    }
  }
}

interface Input {
  readonly name: string;
  readonly layout: TensorLayout;
}

/**
 * For a language model that takes the keys and values of earlier tokens. Its mask covers those and the new ones, unless
 * another input has an axis of that name, as an encoder's output has.
 */
function* shapesWithCache(inputs: readonly Input[]): Generator<number[][]> {
  const declared = inputs.map(({ layout }) => layout.dims ?? []);
  const isMask = inputs.map(({ name }) => /mask/i.test(name));
  const cache = inputs.findIndex(({ name }, i) => /past|cache/i.test(name) && declared[i].length >= 4);
  const tokens = declared.findIndex((dims, i) => !isMask[i] && (dims.length === 2 || dims.length === 3));
  if (cache < 0 || tokens < 0) return;
  const isShared = (dim: DeclaredDim): boolean =>
    dim !== '' && declared.some((dims, i) => !isMask[i] && dims.includes(dim));
  for (const sizes of cacheSizes) {
    const shapes = chooseShapes(declared, sizes);
    const total = shapes[cache].at(-2)! + shapes[tokens][1];
    yield shapes.map((dims, i) => {
      const last = declared[i].at(-1);
      return isMask[i] && typeof last === 'string' && !isShared(last) ? dims.with(-1, total) : dims;
    });
  }
}

function* candidateShapes(inputs: readonly Input[]): Generator<number[][]> {
  yield* shapesWithCache(inputs);
  const tried = new Set<string>();
  for (const rank of [2, 4, 1, 3]) {
    const declared = inputs.map(({ layout }) => layout.dims ?? Array.from({ length: rank }, () => ''));
    const hasImage = declared.some((dims) => dims.length === 4);
    for (const sizes of hasImage ? [...imageSizes, ...otherSizes] : [...otherSizes, ...imageSizes]) {
      const shapes = chooseShapes(declared, sizes);
      const key = JSON.stringify(shapes);
      if (tried.has(key) || (tried.size > 0 && shapes.some((dims) => elementCount(dims) > largestInput))) continue;
      tried.add(key);
      yield shapes;
    }
  }
}

// Inputs that share a name get one size for it, which is the safer guess. Within one input a name is not trusted.
function chooseShapes(
  declared: readonly (readonly DeclaredDim[])[],
  [batch, channels, middle, last]: Sizes,
): number[][] {
  const named = new Map<string, number>();
  return declared.map((dims) => {
    const shape = dims.map((dim, axis) => {
      if (typeof dim === 'number') return dim;
      const size = named.get(dim);
      if (size !== undefined) return size;
      if (axis === 0 || /batch/i.test(dim)) return batch;
      if (axis === dims.length - 1) return last;
      return axis === 1 && dims.length > 3 ? channels : middle;
    });
    dims.forEach((dim, axis) => {
      if (typeof dim === 'string' && dim !== '' && !named.has(dim)) named.set(dim, shape[axis]);
    });
    return shape;
  });
}

function fill(
  name: string,
  { type }: TensorLayout,
  dims: readonly number[],
  { floats, integers }: Ranges,
  words: readonly string[],
  random: () => number,
): TensorValue {
  const length = elementCount(dims);
  if (type === 'string') {
    return {
      kind: 'tensor',
      type,
      dims,
      data: Array.from({ length }, () => words[Math.floor(random() * words.length)]),
    };
  }
  const between = ([from, to]: readonly [number, number]): number => from + random() * (to - from);
  const { kind } = elementTypes[type];
  const width = dims.at(-1) ?? 1;
  const cell = (i: number): number => {
    // A mask hides the last position of every second row, as padding would.
    if (/mask/i.test(name)) return Number(width === 1 || i % (2 * width) !== 2 * width - 1);
    if (kind === 'float') return between(floats);
    if (kind === 'bool' || /type_ids?$|segment/i.test(name)) return Math.floor(between([0, 2]));
    if (length === 1 && /^(sr|sampl(e|ing)_?rate)$/i.test(name)) return 16000;
    return Math.floor(between(type === 'uint8' && integers[1] > 2 ? [0, 256] : integers));
  };
  return tensorOf(
    type,
    dims,
    Float64Array.from({ length }, (_, i) => cell(i)),
  );
}

/** The categories and vocabulary that the model knows, since other strings would all give one answer. */
function wordsOf(graph: Graph): string[] {
  const lists = graph.nodes.flatMap((node) => [...node.attributes].filter(([name]) => /^(cats|keys|pool)_/.test(name)));
  return [...lists.flatMap(([, attribute]) => (attribute.kind === 'strings' ? attribute.value : [])), 'one', 'two'];
}

/** Park and Miller's generator, uniform in (0, 1). */
function generator(): () => number {
  let state = 20200601;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
