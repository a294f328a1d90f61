// Products with what follows them: a linear layer's bias, and a convolution's batch norm and activation.
import type { Node, TensorValue } from '../onnx/graph.ts';
import { attributeOf } from '../render/rows.ts';
import { ints } from './draft.ts';
import type { Draft, Pattern } from './draft.ts';
import { sameList } from './search.ts';
import type { Search } from './search.ts';

/** The two nodes stay, so that their templates still say what is written. */
export const linear: Pattern = (search, root, draft) => {
  const product = search.either(root.outputs[0], 'Add', (value, bias) => {
    const node = search.made(value, 'MatMul');
    const isLinear = node?.outputs[0] === value && search.isConstant(node.inputs[1]) && search.isConstant(bias);
    return isLinear && sameList(search.dims(value), search.dims(root.outputs[0])) ? node : undefined;
  });
  return product !== undefined && draft.finishWith(root, 'Linear', [product, root]);
};

/** A product of bytes as onnxruntime's `quantize_dynamic` writes it: made floats, scaled, and perhaps with a bias. */
export const quantizedLinear: Pattern = (search, root, draft) => {
  const direct = (name: string, opType: string): Node | undefined => {
    const node = search.producer(name);
    return node?.opType === opType && search.isOurs(node) ? node : undefined;
  };
  const scaled = (name: string): Node[] | undefined =>
    search.either(name, 'Mul', (value, scale) => {
      const [cast, scales] = [direct(value, 'Cast'), direct(scale, 'Mul')];
      const product = cast && direct(cast.inputs[0], 'MatMulInteger');
      const isLinear = product && scales && direct(name, 'Mul') && search.isConstant(product.inputs[1]);
      return isLinear ? [product, cast, scales, search.producer(name)!] : undefined;
    });
  const biased = search.either(root.outputs[0], 'Add', (value, bias) =>
    search.isConstant(bias) ? scaled(value) : undefined,
  );
  const nodes = biased ? [...biased, root] : scaled(root.outputs[0]);
  return nodes !== undefined && draft.finishWith(root, 'QuantizedLinear', nodes);
};

/** The transposed product of columns and rows, as rotary embeddings make their angles. It needs no loop over the batch. */
export const outerProduct: Pattern = (search, root, draft) => {
  const swap = [0, 2, 1];
  const product = sameList(attributeOf<readonly number[]>(root, 'perm', []), swap)
    ? search.made(root.inputs[0], 'MatMul')
    : undefined;
  const [left, right] = product?.inputs.map((input) => search.dims(input)) ?? [];
  if (!product || left?.length !== 3 || right?.length !== 3 || left[2] !== 1 || right[1] !== 1) return false;
  const repeated = search.made(product.inputs[0], 'Expand')?.inputs[0];
  const isShared = repeated !== undefined && left[0] === right[0] && sameList(search.dims(repeated), left.with(0, 1));
  const inputs = [product.inputs[1], isShared ? repeated : product.inputs[0]].map((input) =>
    draft.operand(root, { opType: 'Transpose', opset: 13, inputs: [input], attributes: { perm: ints(swap) } }),
  );
  draft.exclusive = [product];
  return draft.finish(root, { opType: 'Mul', opset: 13, inputs });
};

/** What becomes of a cell of each channel. */
interface Affine {
  readonly of: string;
  readonly factor: (channel: number) => number;
  readonly offset: (channel: number) => number;
}

const cellOf = ({ data }: TensorValue, channel: number): number => Number(data[data.length === 1 ? 0 : channel]);

function batchNorm(search: Search, name: string): Affine | undefined {
  const node = search.made(name, 'BatchNormalization');
  if (node?.outputs.length !== 1 || attributeOf<number>(node, 'training_mode', 0) !== 0) return undefined;
  const parameters = node.inputs.slice(1).map((input) => search.stored(input));
  if (!parameters.every((x) => x !== undefined)) return undefined;
  if (!parameters.every(({ dims }) => sameList(dims, search.dims(name)!.slice(1, 2)))) return undefined;
  const [scale, bias, mean, variance] = parameters;
  const epsilon = attributeOf(node, 'epsilon', 1e-5);
  const factor = (c: number): number => cellOf(scale, c) / Math.sqrt(cellOf(variance, c) + epsilon);
  return { of: node.inputs[0], factor, offset: (c) => cellOf(bias, c) - cellOf(mean, c) * factor(c) };
}

function affineOf(search: Search, name: string): Affine | undefined {
  const dims = search.dims(name)!;
  const byChannel = (of: string, constant: string): ((channel: number) => number) | undefined => {
    const own = search.dims(constant);
    const fits = own?.every((dim, i) => dim === 1 || i - own.length + dims.length === 1);
    const reshaped = search.made(constant, 'Reshape', 'Unsqueeze')?.inputs[0];
    const value = fits && sameList(search.dims(of), dims) ? search.stored(reshaped ?? constant) : undefined;
    return value && ((channel) => cellOf(value, channel));
  };
  const sum = search.either(name, 'Add', (of, constant) => {
    const offset = byChannel(of, constant);
    return offset && { of, factor: () => 1, offset };
  });
  const product = search.either(name, 'Mul', (of, constant) => {
    const factor = byChannel(of, constant);
    return factor && { of, factor, offset: () => 0 };
  });
  return sum ?? product ?? batchNorm(search, name);
}

function lazyTensor(dims: readonly number[], compute: () => Float32Array): TensorValue {
  return {
    kind: 'tensor',
    type: 'float32',
    dims,
    get data() {
      return compute();
    },
  };
}

/** Exporters write a batch norm as one node, or as up to this many. */
const MOST_AFFINE_STEPS = 4;

/** The convolution that gives the value at once, with the steps after the model's own one in its weights. */
function foldedConvolution(search: Search, name: string, draft: Draft): Node | undefined {
  const steps: Affine[] = [];
  let value = name;
  while (!search.made(value, 'Conv')) {
    const step = steps.length < MOST_AFFINE_STEPS ? affineOf(search, value) : undefined;
    if (!step || search.isPrecise(search.producer(search.source(value))!)) return undefined;
    steps.unshift(step);
    value = step.of;
  }
  const conv = search.made(value, 'Conv')!;
  if (steps.length === 0) return conv;
  const [x, filterName, biasName = ''] = conv.inputs;
  const [filters, bias] = [search.stored(filterName), search.stored(biasName)];
  if (!filters || (biasName !== '' && !sameList(bias?.dims, filters.dims.slice(0, 1)))) return undefined;
  const channels = Array.from({ length: filters.dims[0] }, (_, channel) => channel);
  const factors = channels.map((c) => steps.reduce((total, step) => total * step.factor(c), 1));
  const offsets = channels.map((c) =>
    steps.reduce((total, step) => total * step.factor(c) + step.offset(c), bias ? cellOf(bias, c) : 0),
  );
  // An infinity inside the sum would give NaN where the model does not.
  if (![...factors, ...offsets].every((cell) => Number.isFinite(Math.fround(cell)))) return undefined;
  const scaled = lazyTensor(filters.dims, () => {
    const cells = filters.data as Float32Array;
    const size = cells.length / channels.length;
    return cells.map((cell, i) => cell * factors[Math.floor(i / size)]);
  });
  const shifted = lazyTensor([channels.length], () => Float32Array.from(offsets));
  const inputs = [x, draft.constant(filterName, scaled), draft.constant(biasName || `${conv.name}.bias`, shifted)];
  return { ...conv, inputs };
}

export const convolution: Pattern = (search, root, draft) => {
  const isActivated = root.opType === 'Relu' || root.opType === 'Clip';
  const conv = foldedConvolution(search, isActivated ? root.inputs[0] : root.outputs[0], draft);
  if (!conv) return false;
  if (!isActivated) return draft.finishWith(root, 'Conv', [{ ...conv, outputs: root.outputs }]);
  const inner = draft.fresh(conv.outputs[0]);
  return draft.finishWith(root, 'Conv', [
    { ...conv, outputs: [inner] },
    { ...root, inputs: root.inputs.with(0, inner) },
  ]);
};
