// Operators that onnxruntime had before ONNX did, and other ways to say what ONNX's own operators say.
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { constants } from '../constants.ts';
import { indexing } from '../indexing.ts';
import { carries, jumps, operator } from '../operator.ts';
import type { Conversion, Convert, Family, Operator } from '../operator.ts';
import { convTranspose } from '../overlap-add.ts';
import { padding } from '../padding.ts';
import { rearranging } from '../rearranging.ts';
import { sampling } from '../sampling.ts';
import { shapes } from '../shapes.ts';
import { WINDOWS } from './fused.ts';
import { strict } from './strict.ts';

/** One of ONNX's operators, as it is at `opset`. `inputsOf` gives the inputs that it would have there. */
function asOnnx(
  entry: Operator,
  opset: number,
  inputs: number,
  attributes: readonly string[] = [],
  inputsOf = (node: Call): Call['inputs'] => node.inputs,
): Conversion {
  const convert: Convert = (node) => entry.convert(node.restated({ opset, inputs: inputsOf(node) }));
  return { ...strict(inputs, attributes, convert), rounding: entry.rounding };
}

function unique(node: Call): Tensor[] {
  const x = node.tensor(0, 1);
  const [first, inverse, counts] = t.unique(x, 0, false);
  return [t.take(x, 0, first), inverse, counts];
}

/** Windows along one axis, whose cells become a new last axis. */
function unfold(node: Call): Tensor {
  const x = node.data(0);
  const [axis, size, step] = [
    node.axis('dim', x.dims.length, -1),
    node.count('size'),
    node.has('step') ? node.count('step') : 1,
  ];
  t.check(D.less(size - 1, x.dims[axis]), `axis ${axis} of ${D.describe(x.dims)} is shorter than one window`);
  const count = D.asSize(D.add(D.floorDiv(D.sub(x.dims[axis], size), step), 1));
  const places = t.add(t.unsqueeze(t.mul(t.range(count), step), 1), t.range(size));
  return t.moveAxis(t.take(x, axis, places), axis + 1, x.dims.length);
}

function convTransposeWithPads(node: Call): Tensor {
  const pads = node.integers('pads', 2, 2 * (node.tensor(0).dims.length - 2));
  return convTranspose(node, node.optional(3), pads);
}

export const forerunners: Family = {
  ConvTransposeWithDynamicPads: operator(
    { rows: R.byExample },
    strict(4, [...WINDOWS, 'group', 'output_padding'], convTransposeWithPads),
  ),
  ExpandDims: operator(
    { rows: R.reshaping },
    asOnnx(shapes.Unsqueeze, 13, 2, [], (node) => [node.data(0), t.reshape(node.tensor(1), [1])]),
  ),
  GatherND: operator({ rows: R.mixes }, asOnnx(indexing.GatherND, 11, 2)),
  GridSample: operator(
    { rows: sampling.GridSample.rows, interpolates: true },
    asOnnx(sampling.GridSample, 16, 2, ['align_corners', 'mode', 'padding_mode']),
  ),
  Pad: operator(
    { rows: R.padding },
    asOnnx(padding.Pad, 11, 3, ['mode'], (node) => [node.data(0), t.flatten(node.tensor(1)), node.optional(2)]),
  ),
  Range: operator(
    { rows: R.mixes },
    asOnnx(constants.Range, 11, 3, [], (node) => {
      const start = node.tensor(0);
      return [start, node.tensor(1), node.optional(2) ?? t.scalarOf(1, start.type)];
    }),
  ),
  SampleOp: operator({ rows: R.alongNoAxis }, asOnnx(shapes.Identity, 1, 1)),
  Trilu: operator({ rows: R.byMatrix }, asOnnx(rearranging.Trilu, 14, 2, ['upper'])),
  UnfoldTensor: carries({ rows: R.mixes }, strict(1, ['dim', 'size', 'step'], unfold)),
  Unique: jumps({ rows: R.mixes }, strict(1, [], unique)),
};
