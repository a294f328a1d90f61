// The attributes that convolutions and pools share.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';

/** The dimensions after the batch and channel axes. */
export function spatialDims(x: Tensor): readonly Dim[] {
  if (x.dims.length < 3) throw new ShapeError(`${D.describe(x.dims)} must have a batch, a channel and a spatial axis`);
  return x.dims.slice(2);
}

/** An attribute of `count` integers, none below `least`, which they are by default. */
export function perAxis(node: Call, name: string, count: number, least: number): readonly number[] {
  const values = node.ints(name, []);
  if (values.length === 0) return Array.from({ length: count }, () => least);
  if (values.length !== count) throw new ShapeError(`${name} has ${values.length} entries, but needs ${count}`);
  if (values.some((value) => value < least)) throw new InputError(`${name} must be at least ${least}`);
  return values;
}

export function autoPad(node: Call): 'NOTSET' | 'VALID' | 'SAME_UPPER' | 'SAME_LOWER' {
  if (node.attribute('auto_pad', 'string', '') === '') return 'NOTSET';
  return node.choice('auto_pad', ['NOTSET', 'VALID', 'SAME_UPPER', 'SAME_LOWER']);
}

/** The windows that a node's attributes lay over `size`, and the padding after each axis. */
export function windowsOf(node: Call, size: readonly Dim[], kernels: readonly Dim[]): (t.Window & { after: Dim })[] {
  const rank = size.length;
  if (kernels.length !== rank)
    throw new ShapeError(`the kernel has ${kernels.length} axes, and the input ${rank} spatial ones`);
  const [strides, dilations] = ['strides', 'dilations'].map((name) => perAxis(node, name, rank, 1));
  const mode = autoPad(node);
  const pads = perAxis(node, 'pads', 2 * rank, 0).map((pad) => (mode === 'NOTSET' ? pad : 0));
  return size.map((length, axis) => {
    const taps = { kernel: kernels[axis], stride: strides[axis], dilation: dilations[axis] };
    const { stride } = taps;
    if (mode === 'SAME_UPPER' || mode === 'SAME_LOWER') {
      const count = D.ceilDiv(length, stride);
      const total = D.max(D.add(D.mul(D.sub(count, 1), stride), t.span(taps), D.mul(length, -1)), 0);
      const before = (mode === 'SAME_UPPER' ? D.floorDiv : D.ceilDiv)(total, 2);
      return { ...taps, before, after: D.sub(total, before), count };
    }
    const [before, after] = [pads[axis], pads[axis + rank]];
    const room = D.sub(D.add(length, before, after, stride), t.span(taps));
    // With ceil_mode the last window may hang over the end, but it may not start in the padding there.
    const count = node.flag('ceil_mode')
      ? D.min(D.ceilDiv(room, stride), D.ceilDiv(D.add(length, before), stride))
      : D.floorDiv(room, stride);
    if (D.isKnown(count) && count < 1)
      throw new ShapeError(`spatial axis ${axis}, of size ${D.key(length)}, is smaller than one window`);
    return { ...taps, before, after, count: D.asSize(count) };
  });
}
