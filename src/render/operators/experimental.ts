// The operators that ONNX called experimental and dropped at opset 10. Early exporters wrote them, and onnxruntime runs them.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { softplus } from './activations.ts';
import type { Call } from './call.ts';
import { ACTIVATIONS } from './named-activations.ts';
import { carries, operator, unary } from './operator.ts';
import type { Family } from './operator.ts';
import { shapes } from './shapes.ts';
import { slicing } from './slicing.ts';
import { perAxis } from './window-attributes.ts';

export function parametricSoftplus(x: Tensor, alpha: number, beta: number): Tensor {
  return t.mul(softplus(t.mul(x, beta)), alpha);
}

/** The product is rounded before the sum, where the last bit counts. */
function scaledAndShifted(node: Call, x: Tensor, scale: number, shift: t.TensorLike): Tensor {
  const scaled = t.mul(x, scale);
  return t.add(node.precise ? t.settle(scaled) : scaled, shift);
}

function imageScaler(node: Call): Tensor {
  const [x, bias] = [node.tensor(0, 4), node.optionalVector('bias')];
  if (bias) t.check(D.equal(t.sizeOf(bias), x.dims[1]), 'bias must have one entry for each channel');
  return scaledAndShifted(node, x, node.float('scale', 1), bias ? t.byChannel(bias, x) : 0);
}

/** `scale` is the height and the width of the result. Without it, the far borders decide. */
function crop(node: Call): Tensor {
  if (node.ints('border').length === 0) throw new InputError('border must have 4 entries');
  const [left, top, right, bottom] = perAxis(node, 'border', 4, 0);
  const size = node.ints('scale', []).length > 0 ? perAxis(node, 'scale', 2, 0) : undefined;
  const margins = [
    [top, bottom],
    [left, right],
  ];
  return margins.reduce(
    (x, [before, after], i) => {
      const room = D.sub(x.dims[i + 2], before + (size ? size[i] : after));
      t.check(D.less(-1, room), `the crop reaches beyond axis ${i + 2} of ${D.describe(x.dims)}`);
      return t.slice(x, i + 2, before, size?.[i] ?? D.asSize(room));
    },
    node.tensor(0, 4),
  );
}

export const experimental: Family = {
  Affine: carries(
    { rows: R.alongNoAxis },
    unary((x, node) => scaledAndShifted(node, x, node.float('alpha', 1), node.float('beta', 0))),
  ),
  Crop: carries({ rows: R.byExample }, crop),
  DynamicSlice: carries({ rows: R.slicing, inputs: 4 }, slicing.Slice.convert),
  ImageScaler: carries({ rows: R.byExample }, imageScaler),
  ParametricSoftplus: operator(
    { rows: R.alongNoAxis },
    unary((x, node) => parametricSoftplus(x, node.float('alpha'), node.float('beta'))),
  ),
  Scale: carries(
    { rows: R.alongNoAxis },
    unary((x, node) => t.mul(x, node.float('scale', 1))),
  ),
  ScaledTanh: operator(
    { rows: R.alongNoAxis },
    unary((x, node) => ACTIVATIONS.ScaledTanh.apply(x, node.float('alpha'), node.float('beta'))),
  ),
  // onnxruntime's own copies between devices, which a model that it saved may hold.
  MemcpyFromHost: carries({ rows: R.alongNoAxis, anyRank: true }, shapes.Identity.convert),
  MemcpyToHost: carries({ rows: R.alongNoAxis, anyRank: true }, shapes.Identity.convert),
};
