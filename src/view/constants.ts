// What a page tells of weights and attributes, in place of their cells.
import { describeType } from '../binding/describe.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Attribute, TensorValue } from '../onnx/graph.ts';
import { sizeOfTensor } from '../onnx/weight-size.ts';
import type { ConstantSummary, Spread } from './data.ts';
import { counted, shownName, shownNumber } from './text.ts';

/** Up to this many cells are a setting, such as axes or a scale, and are shown. */
const FEW_CELLS = 8;
/** More floats than this are weights. */
const FEW_FLOATS = 4;
/** An attribute's integers are pads, axes or labels more often than weights. */
const FEW_INTEGERS = 32;
const BINS = 32;
/** The bins are filled from about this many cells. */
const SAMPLE = 200_000;

type Cells = ArrayLike<number | bigint | string>;

function listed(cells: Cells): string {
  const show = (cell: Cells[number]): string => (typeof cell === 'string' ? `"${shownName(cell)}"` : shownNumber(cell));
  return Array.from(cells, show).join(', ');
}

function spreadOf(cells: ArrayLike<number | bigint>): Spread | undefined {
  let [min, max, notFinite] = [Infinity, -Infinity, 0];
  for (let i = 0; i < cells.length; i++) {
    const cell = Number(cells[i]);
    if (!Number.isFinite(cell)) {
      notFinite++;
      continue;
    }
    if (cell < min) min = cell;
    if (cell > max) max = cell;
  }
  if (min > max) return undefined;
  const counts = Array.from(
    { length: min === max ? 1 : Math.min(BINS, 2 * Math.ceil(Math.sqrt(cells.length))) },
    () => 0,
  );
  // A step that is no whole number does not keep to a few columns. Halves keep the width of the range finite.
  const step = cells.length > 2 * SAMPLE ? Math.floor(cells.length / SAMPLE) + Math.SQRT1_2 : 1;
  for (let at = 0; at < cells.length; at += step) {
    const cell = Number(cells[Math.floor(at)]);
    const share = (cell / 2 - min / 2) / (max / 2 - min / 2) || 0;
    if (Number.isFinite(cell)) counts[Math.min(counts.length - 1, Math.floor(share * counts.length))]++;
  }
  const fullest = Math.max(1, ...counts);
  return {
    min,
    max,
    bins: counts.map((count) => Math.ceil((100 * count) / fullest)),
    notFinite: notFinite || undefined,
  };
}

export function summariseConstant(tensor: TensorValue): ConstantSummary {
  const size = sizeOfTensor(tensor);
  if (tensor.type.startsWith('complex')) return size;
  const { data } = tensor;
  if (size.values <= (elementTypes[tensor.type].kind === 'float' ? FEW_FLOATS : FEW_CELLS))
    return { ...size, cells: tensor.dims.length === 0 ? listed(data) : `[${listed(data)}]` };
  return tensor.type === 'string' ? size : { ...size, spread: spreadOf(data as ArrayLike<number>) };
}

/** The tensor that an attribute is, if it is more than a setting. */
export function weightsIn({ kind, value }: Attribute): TensorValue | undefined {
  if (kind === 'tensor') return value;
  if (kind === 'floats' && value.length > FEW_FLOATS)
    return { kind: 'tensor', type: 'float32', dims: [value.length], data: Float32Array.from(value) };
  return undefined;
}

export function describeAttribute(attribute: Attribute): string {
  const { kind, value } = attribute;
  switch (kind) {
    case 'int':
    case 'float':
    case 'string':
      return listed([value]);
    case 'ints':
    case 'floats':
    case 'strings': {
      const cells = ('exact' in attribute && attribute.exact) || value;
      if (cells.length <= (kind === 'ints' ? FEW_INTEGERS : FEW_CELLS)) return `[${listed(cells)}]`;
      return `[${listed(cells.slice(0, 4))}, …], ${counted(cells.length, 'value')}`;
    }
    case 'tensor':
    case 'type':
      return shownName(describeType(value));
    case 'tensors':
    case 'types':
      return shownName(value.map(describeType).join(', '));
    case 'graph':
      return `a graph of ${counted(value.nodes.length, 'node')}`;
    case 'graphs':
      return counted(value.length, 'graph');
  }
}
