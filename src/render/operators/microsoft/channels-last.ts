// What onnxruntime's optimiser makes of convolutions and pools that run faster with their channels last.
import * as R from '../../rows.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { jumps, operator } from '../operator.ts';
import type { Convert, Family, Operator } from '../operator.ts';
import { pooling } from '../pooling.ts';
import { quantization } from '../quantization.ts';
import { FUSED_CONV, fusedConv, WINDOWS } from './fused.ts';
import { fromLayout, withChannelsFirst } from './layouts.ts';
import { strict } from './strict.ts';

/** Converts the node as one of ONNX's operators, with `x` for its first input. */
export function appliedTo(x: Tensor, entry: Operator, node: Call): Tensor {
  return [entry.convert(node.restated({ inputs: node.inputs.with(0, x) }))].flat()[0] as Tensor;
}

function transposed(entry: Operator): Convert {
  return (node) => withChannelsFirst(node.tensor(0), (x) => appliedTo(x, entry, node));
}

const quantizedConv: Convert = (node) =>
  (node.flag('channels_last') ? transposed(quantization.QLinearConv) : quantization.QLinearConv.convert)(node);

export const POOL = [...WINDOWS, 'ceil_mode'];

export const channelsLast: Family = {
  QLinearConv: jumps(
    { rows: R.byExample, quantized: true, oracle: { multipliesBytes: true } },
    strict(9, [...WINDOWS, 'group', 'channels_last'], quantizedConv),
  ),
  NhwcMaxPool: operator({ rows: R.byExample }, strict(1, POOL, transposed(pooling.MaxPool))),
  NhwcFusedConv: operator(
    { rows: R.convolutionPlus },
    strict(4, FUSED_CONV, (node) =>
      withChannelsFirst(node.tensor(0), (x) =>
        fusedConv(node, x, node.tensor(1), (addend) => fromLayout(addend, 'last')),
      ),
    ),
  ),
};

/** The domain com.ms.internal.nhwc, in which the pools of float16 networks are saved on ARM. */
export const internalChannelsLast: Family = {
  AveragePool: operator(
    { rows: R.byExample },
    strict(1, [...POOL, 'count_include_pad'], transposed(pooling.AveragePool)),
  ),
  GlobalAveragePool: operator({ rows: R.byExample }, strict(1, [], transposed(pooling.GlobalAveragePool))),
  MaxPool: operator({ rows: R.byExample }, strict(1, [...POOL, 'storage_order'], transposed(pooling.MaxPool))),
};
