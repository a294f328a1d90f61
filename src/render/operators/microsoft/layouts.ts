// The orders in which onnxruntime's optimiser stores the channels of images. We compute with the channels first.
import * as D from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import * as t from '../../tensor/index.ts';
import type { Store, Tensor } from '../../tensor/index.ts';

/**
 * For the store of a rearranged image, the image with its channels first. The next node starts from that, and the two
 * rearrangements between them drop out of the script unless something else reads the value.
 */
const originals = new WeakMap<Store, { layout: Layout; dims: readonly D.Dim[]; original: Tensor }>();

/** Channels last, or in blocks of this many: [N, C / block, H, W, block] under the shape [N, C, H, W]. */
export type Layout = 'last' | number;

function blockCount(x: Tensor, block: number): D.Dim {
  return t.divided(x.dims[1], block, 'the channels');
}

function checkImage({ dims }: Tensor): void {
  if (dims.length < 3) throw new ShapeError(`${D.describe(dims)} must have a batch, a channel and a spatial axis`);
}

/** An image that has its channels first, in another layout. */
export function toLayout(x: Tensor, layout: Layout): Tensor {
  checkImage(x);
  const [batch, , ...size] = x.dims;
  const y =
    layout === 'last'
      ? t.moveAxis(x, 1, x.dims.length - 1)
      : t.reshape(t.moveAxis(t.reshape(x, [batch, blockCount(x, layout), layout, D.product(size)]), 2, 3), x.dims);
  originals.set(y.store, { layout, dims: y.dims, original: x });
  return y;
}

/** Undoes `toLayout`. */
export function fromLayout(x: Tensor, layout: Layout): Tensor {
  checkImage(x);
  const known = originals.get(x.store);
  if (known?.layout === layout && known.original.type === x.type && D.allSame(known.dims, x.dims))
    return known.original;
  if (layout === 'last') return t.moveAxis(x, x.dims.length - 1, 1);
  const blocks = t.reshape(x, [x.dims[0], blockCount(x, layout), D.product(x.dims.slice(2)), layout]);
  return t.reshape(t.moveAxis(blocks, 3, 2), x.dims);
}

/** Applies an operator on images to one that has its channels last. */
export function withChannelsFirst(x: Tensor, f: t.Unary): Tensor {
  return toLayout(f(fromLayout(x, 'last')), 'last');
}
