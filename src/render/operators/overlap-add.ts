// Operators that lay windows back into an image: the reverse of a convolution or a pool.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { groupsOf } from './convolution.ts';
import { AFFINE_ROLES, carries, operator } from './operator.ts';
import type { Family } from './operator.ts';
import { autoPad, perAxis, spatialDims, windowsOf } from './window-attributes.ts';

/** A window for each cell of `counts`, and the size of the image that they cover. `given` replaces the node's pads. */
function windowsFrom(
  node: Call,
  counts: readonly Dim[],
  kernels: readonly Dim[],
  given?: readonly Dim[],
): (t.Window & { size: Dim })[] {
  const rank = counts.length;
  if (kernels.length !== rank)
    throw new ShapeError(`the kernel has ${kernels.length} axes, and the input ${rank} spatial ones`);
  const [strides, dilations] = ['strides', 'dilations'].map((name) => perAxis(node, name, rank, 1));
  const [extra, pads] = [perAxis(node, 'output_padding', rank, 0), given ?? perAxis(node, 'pads', 2 * rank, 0)];
  // Some exporters put the batch and the channels first.
  const asked = node.ints('output_shape', []).slice(node.ints('output_shape', []).length === rank + 2 ? 2 : 0);
  if (asked.length > 0 && asked.length !== rank)
    throw new ShapeError(`output_shape has ${asked.length} entries, but needs ${rank}`);
  const mode = autoPad(node);
  return counts.map((count, axis) => {
    const taps = { kernel: kernels[axis], stride: strides[axis], dilation: dilations[axis], count };
    const whole = D.add(D.mul(D.sub(count, 1), taps.stride), t.span(taps), extra[axis]);
    if (asked.length === 0 && !mode.startsWith('SAME')) {
      const [before, after] = mode === 'VALID' ? [0, 0] : [pads[axis], pads[axis + rank]];
      const size = D.sub(whole, D.add(before, after));
      t.check(D.less(-1, size), `the pads are larger than spatial axis ${axis} of the result`);
      return { ...taps, before, size: D.asSize(size) };
    }
    const size = asked.at(axis) ?? D.mul(count, taps.stride);
    const before = (mode === 'SAME_UPPER' ? D.floorDiv : D.ceilDiv)(D.max(D.sub(whole, size), 0), 2);
    return { ...taps, before, size };
  });
}

export function convTranspose(node: Call, bias: Tensor | undefined, pads?: readonly Dim[]): Tensor {
  const [x, filters] = [node.tensor(0), node.tensor(1)];
  const windows = windowsFrom(node, spatialDims(x), spatialDims(filters), pads);
  const groups = groupsOf(node);
  const [batch, channels] = [x.dims[0], filters.dims[0]];
  if (D.differ(x.dims[1], channels) || (D.isKnown(channels) && channels % groups !== 0)) {
    throw new ShapeError(
      `the filters ${D.describe(filters.dims)} with group ${groups} do not fit the input ${D.describe(x.dims)}`,
    );
  }
  // Each cell of the input first gives a whole window, with each tap of each filter as a channel of its own.
  const [depth, taps] = [D.floorDiv(channels, groups), D.product(filters.dims.slice(1))];
  const weights = t.transpose(t.reshape(filters, [groups, depth, taps]), [0, 2, 1]);
  const pixels = t.reshape(x, [batch, channels, D.product(spatialDims(x))]);
  const cells = t.mixChannels(pixels, t.reshape(weights, [D.mul(groups, taps), depth]), groups);
  const y = t.addWindows(
    cells,
    D.mul(filters.dims[1], groups),
    windows.map((window) => window.size),
    windows,
  );
  return t.addBias(y, bias);
}

function col2im(node: Call): Tensor {
  const x = node.tensor(0, 3);
  const [size, block] = [1, 2].map((input) => t.integers(node.tensor(input, 1)).map(D.asSize));
  const windows = windowsOf(node, size, block);
  const taps = D.product(block);
  t.check(D.less(0, taps), 'block_shape must be at least 1');
  const channels = D.floorDiv(x.dims[1], taps);
  const fits = D.min(
    D.equal(D.mul(channels, taps), x.dims[1]),
    D.equal(D.product(windows.map((window) => window.count)), x.dims[2]),
  );
  t.check(fits, `the input ${D.describe(x.dims)} does not hold the blocks of image_shape and block_shape`);
  const y = t.addWindows(x, channels, size, windows);
  return x.type === 'bool' ? t.notEqual(y, 0) : t.wrap(y);
}

/** For row-major places in planes of `size`: the plane, and the coordinate on each axis. */
function unravel(places: Tensor, size: readonly Dim[]): [Tensor, ...Tensor[]] {
  const before = (axis: number): Tensor => t.quotient(places, t.scalarOf(D.product(size.slice(axis))));
  return [before(0), ...size.map((length, axis) => t.remainder(before(axis + 1), t.scalarOf(length)))];
}

/**
 * MaxPool's indices count in its input, which has `size`, and onnxruntime reads them so. ONNX's own example counts in the
 * smallest image that the windows cover. That reading is taken where it alone puts every index inside its window.
 */
function unpooledPlaces(indices: Tensor, size: readonly Dim[], windows: ReturnType<typeof windowsFrom>): Tensor {
  const covered = windows.map((window) => window.size);
  if (D.allSame(size, covered)) return indices;
  const fitIn = (image: readonly Dim[]): Tensor => {
    const inside = unravel(indices, image)
      .slice(1)
      .map((at, axis) => {
        const { count, stride, before, kernel } = windows[axis];
        const tap = t.sub(t.add(at, t.scalarOf(before)), t.mul(t.steps(count, size.length - axis - 1), stride));
        return t.and(t.greaterOrEqual(tap, 0), t.less(tap, t.scalarOf(kernel)));
      });
    return t.min(t.flatten(inside.reduce((a, b) => t.and(a, b))), [0]);
  };
  const moved = unravel(indices, covered).reduce((place, at, i) => t.add(t.mul(place, t.scalarOf(size[i - 1])), at));
  return t.where(t.greater(fitIn(covered), fitIn(size)), moved, indices);
}

function maxUnpool(node: Call): Tensor {
  const [x, indices, shape] = [node.tensor(0), node.tensor(1), node.optional(2, 1)];
  const windows = windowsFrom(node, spatialDims(x), perAxis(node, 'kernel_shape', node.ints('kernel_shape').length, 1));
  t.check(D.equal(t.sizeOf(indices), t.sizeOf(x)), 'there must be one index for each cell');
  const dims = shape
    ? t.integers(t.withLength(shape, x.dims.length, 'output_shape')).map(D.asSize)
    : [...x.dims.slice(0, 2), ...windows.map((window) => window.size)];
  const places = unpooledPlaces(t.reshape(indices, x.dims), dims.slice(2), windows);
  const zeros = { ...t.full(x.type, [D.product(dims)], 0), exact: true };
  return t.reshape(t.scatter(zeros, t.flatten(places), t.flatten(x)), dims);
}

export const overlapAdd: Family = {
  ConvTranspose: operator({ rows: R.byExample, inputs: 3, roles: AFFINE_ROLES }, (node) =>
    convTranspose(node, node.optional(2)),
  ),
  Col2Im: operator({ rows: R.byExample, inputs: 3 }, col2im),
  MaxUnpool: carries({ rows: R.mixes, inputs: 3 }, maxUnpool),
};
