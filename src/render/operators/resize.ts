// Resize and Upsample work one axis at a time: nearest neighbours are taken, and the other modes are sparse products.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { carries } from './operator.ts';
import type { Family } from './operator.ts';

/** How one axis changes. */
interface Stretch {
  readonly from: Dim;
  readonly to: Dim;
  readonly scale: Tensor;
  /** The new length before it is rounded to `to`. */
  readonly width: Tensor;
}

interface Axis extends Stretch {
  /** The start and the end of the part that is resized, as fractions of the whole. */
  readonly crop: readonly Tensor[];
}

/** Where in the input each index `i` of the result lies. `round` marks the steps that a float32 would round. */
type Transformation = (i: Tensor, axis: Axis, round: t.Unary) => Tensor;

/** onnxruntime takes a coordinate this close to a half for a half. */
const TIE = 1e-6;

const knownValue = (x: Tensor): number | undefined => t.knownCells(x)?.[0];
const last = ({ from }: Axis): Tensor => t.real(D.sub(from, 1));
const hasSeveral = ({ to }: Axis): Tensor => t.real(D.less(1, to));
const halfPixel: Transformation = (i, { scale }, round) => t.sub(round(t.div(t.add(i, 0.5), scale)), 0.5);

const transformations = {
  half_pixel: halfPixel,
  half_pixel_symmetric: (i, axis, round) => {
    const lost = t.sub(1, round(t.div(t.real(axis.to), round(axis.width))));
    return round(
      t.add(
        halfPixel(i, axis, (x) => x),
        round(t.mul(lost, t.div(t.real(axis.from), 2))),
      ),
    );
  },
  pytorch_half_pixel: (i, axis, round) => t.mul(halfPixel(i, axis, round), hasSeveral(axis)),
  align_corners: (i, axis) => t.div(t.mul(i, last(axis)), t.real(D.max(D.sub(axis.to, 1), 1))),
  asymmetric: (i, { scale }, round) => round(t.div(i, scale)),
  tf_half_pixel_for_nn: (i, { scale }, round) =>
    round(t.div(t.add(i, t.mul(t.real(t.notEqual(scale, 1)), 0.5)), scale)),
  // Always rounded, since the last bit decides whether an end of the crop is inside.
  tf_crop_and_resize: (i, axis) => {
    const [start, end] = axis.crop;
    const along = t.inFloat32(t.mul(t.inFloat32(t.mul(i, t.inFloat32(t.sub(end, start)))), last(axis)));
    const spread = t.add(
      t.inFloat32(t.div(along, t.real(D.max(D.sub(axis.to, 1), 1)))),
      t.inFloat32(t.mul(start, last(axis))),
    );
    return t.inFloat32(t.where(hasSeveral(axis), spread, t.mul(t.div(t.inFloat32(t.add(start, end)), 2), last(axis))));
  },
} satisfies Record<string, Transformation>;

const roundings = {
  round_prefer_floor: (at) => t.ceil(t.sub(at, 0.5 + TIE)),
  round_prefer_ceil: (at) => t.floor(t.add(at, 0.5 + TIE)),
  floor: t.floor,
  ceil: t.ceil,
} satisfies Record<string, t.Unary>;

type TransformationName = keyof typeof transformations;

const namesOf = <K extends string>(table: Record<K, unknown>): K[] => Object.keys(table) as K[];

function nearestIndex(node: Call, axis: Axis, name: TransformationName): Tensor {
  const mode = node.opset < 11 ? 'floor' : node.choice('nearest_mode', namesOf(roundings), 'round_prefer_floor');
  const i = t.steps(axis.to);
  const factor = knownValue(axis.scale) ?? NaN;
  const repeats = name === 'asymmetric' ? mode === 'floor' : name === 'half_pixel' && mode.startsWith('round');
  if (repeats && Number.isInteger(factor)) return t.quotient(i, factor);
  const at = transformations[name](i, axis, t.inFloat32);
  // Before opset 11, onnxruntime rounds up where an axis shrinks.
  const index = node.opset < 11 ? t.where(t.less(axis.scale, 1), t.ceil(at), t.floor(at)) : roundings[mode](at);
  return t.clip(index, 0, last(axis));
}

function tapsOf(node: Call, kernel: t.Kernel, axis: Axis, at: Tensor): t.Taps {
  const [antialias, excludes] = [node.flag('antialias'), node.flag('exclude_outside')];
  const scale = antialias ? t.minimum(axis.scale, 1) : t.real(1);
  const taps = t.tapsAround(at, kernel, t.sizeFrom(t.ceil(t.div(kernel.radius, scale))), scale);
  const { index, weights } = (excludes ? t.zeroPadded : t.clamped)(taps, axis.from);
  return { index, weights: antialias || excludes ? t.div(weights, t.sum(weights, [0])) : weights };
}

function byScale(from: Dim, scale: Tensor): Stretch {
  const factor = knownValue(scale);
  t.check(t.integer(t.greater(scale, 0)), 'a scale must be greater than 0');
  const width = t.mul(t.real(from), scale);
  // Whole factors and halvings keep the size a polynomial, so that later nodes see which sizes agree.
  if (factor !== undefined && Number.isInteger(factor)) return { from, to: D.mul(from, factor), scale, width };
  if (factor !== undefined && Number.isInteger(1 / factor))
    return { from, to: D.floorDiv(from, 1 / factor), scale, width };
  // In float32, 10 * 0.7 is 7 and not just below it.
  return { from, to: t.sizeFrom(t.floor(t.inFloat32(width))), scale, width };
}

function bySizes(node: Call, lengths: readonly Dim[], sizes: readonly Dim[]): Stretch[] {
  const stretches = lengths.map((from, i) => {
    t.check(D.less(-1, sizes[i]), 'a size is negative');
    const to = D.asSize(sizes[i]);
    const scale = D.same(from, sizes[i]) ? t.real(1) : t.inFloat32(t.div(t.real(to), t.real(D.max(from, 1))));
    return { from, to: D.same(from, sizes[i]) ? from : to, scale, width: t.real(to) };
  });
  const policy = node.choice('keep_aspect_ratio_policy', ['stretch', 'not_larger', 'not_smaller'], 'stretch');
  if (policy === 'stretch') return stretches;
  const choose = policy === 'not_larger' ? t.minimum : t.maximum;
  const scale = stretches.map((stretch) => stretch.scale).reduce((a, b) => choose(a, b));
  return lengths.map((from) => {
    const to = t.sizeFrom(t.floor(t.add(t.inFloat32(t.mul(t.real(from), scale)), 0.5)));
    return { from, to, scale, width: t.real(to) };
  });
}

/** The `count` cells of a list of floats, each as a scalar. */
function cellsOf(list: Tensor, count: number, name: string): Tensor[] {
  const cells = t.withLength(t.real(t.settle(list)), count, name);
  return Array.from({ length: count }, (_, i) => t.reshape(t.slice(cells, 0, i, 1), []));
}

function scalesOf(node: Call): Tensor | undefined {
  if (node.opset >= 9) return node.optional(node.opset >= 11 ? 2 : 1);
  const scales =
    node.opset < 7
      ? [1, 1, ...['height_scale', 'width_scale'].map((name) => node.attribute(name, 'float'))]
      : node.attribute('scales', 'floats');
  return t.constant('float32', [scales.length], scales);
}

function stretchesOf(node: Call, lengths: readonly Dim[]): Stretch[] {
  // An empty tensor stands for an input that is left out.
  const [scales, sizes] = [scalesOf(node), node.optional(3)].map((x) => (x && t.sizeOf(x) !== 0 ? x : undefined));
  if (sizes && !(scales && D.isKnown(t.sizeOf(scales)))) {
    return bySizes(node, lengths, t.integers(t.withLength(sizes, lengths.length, 'sizes')));
  }
  if (!scales || (sizes && D.isKnown(t.sizeOf(sizes)))) throw new InputError('it needs either scales or sizes');
  return cellsOf(scales, lengths.length, 'scales').map((scale, i) => byScale(lengths[i], scale));
}

/** The axes that change, with the last first: moving single cells costs most, and most resizing enlarges. */
function axesOf(node: Call, x: Tensor, crops: boolean): [number, Axis][] {
  const axes = (node.has('axes') ? node.ints('axes') : [...x.dims.keys()]).map((axis) =>
    checkedAxis(axis, x.dims.length),
  );
  if (new Set(axes).size < axes.length) throw new ShapeError('an axis is named twice');
  const roi = crops ? cellsOf(node.tensor(1), 2 * axes.length, 'roi') : [];
  const isWhole = (i: number): boolean =>
    !crops || (knownValue(roi[i]) === 0 && knownValue(roi[i + axes.length]) === 1);
  return stretchesOf(
    node,
    axes.map((axis) => x.dims[axis]),
  )
    .flatMap((stretch, i): [number, Axis][] =>
      knownValue(stretch.scale) === 1 && isWhole(i)
        ? []
        : [[axes[i], { ...stretch, crop: [roi[i], roi[i + axes.length]] }]],
    )
    .toSorted(([a], [b]) => b - a);
}

function resize(node: Call): Tensor {
  const mode = node.choice(
    'mode',
    node.opset < 7 ? ['nearest', 'bilinear'] : ['nearest', 'linear', 'cubic'],
    'nearest',
  );
  const name =
    node.opset < 11
      ? 'asymmetric'
      : node.choice('coordinate_transformation_mode', namesOf(transformations), 'half_pixel');
  const crops = name === 'tf_crop_and_resize';
  const x = mode === 'nearest' && !crops ? node.data(0) : node.tensor(0);
  const kernel = mode === 'cubic' ? t.cubicKernel(node.float('cubic_coeff_a', -0.75)) : t.linearKernel;
  const axes = axesOf(node, x, crops);
  const coordinates = (axis: Axis): Tensor => transformations[name](t.steps(axis.to), axis, (at) => at);
  let y = x;
  for (const [place, axis] of axes) {
    y =
      mode === 'nearest'
        ? t.take(y, place, t.retype(nearestIndex(node, axis, name), 'int64'))
        : t.resample(y, place, tapsOf(node, kernel, axis, coordinates(axis)));
  }
  for (const [place, axis] of crops ? axes : []) {
    const at = t.reshape(coordinates(axis), [axis.to, ...x.dims.slice(place + 1).map(() => 1)]);
    y = t.where(t.or(t.less(at, 0), t.greater(at, last(axis))), node.float('extrapolation_value', 0), y);
  }
  if (t.isFloat(x.type) || (mode === 'nearest' && !crops)) return y;
  // ONNX does not say how integers are rounded, so this follows onnxruntime. The factor keeps 6.999... from becoming 6.
  const truncates = mode !== 'cubic' && !node.flag('antialias');
  return t.saturate(truncates ? t.trunc(t.mul(t.real(y), 1 + 2 ** -45)) : t.round(t.real(y)), x.type);
}

/** These settings move the cells along an axis even if its size stays, or tie its size to the others. */
const resizesRowsAlone = R.when(
  (node) =>
    !R.attributeOf<string>(node, 'coordinate_transformation_mode', '').startsWith('tf_') &&
    R.attributeOf<string>(node, 'keep_aspect_ratio_policy', 'stretch') === 'stretch',
  R.stretching,
);

export const resizing: Family = {
  Resize: carries({ rows: resizesRowsAlone, inputs: 4, interpolates: true }, resize),
  Upsample: carries({ rows: resizesRowsAlone, inputs: 2, interpolates: true }, resize),
};
