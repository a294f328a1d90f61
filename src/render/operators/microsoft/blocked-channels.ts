// The domain com.microsoft.nchwc, in which onnxruntime saves float convolutions and pools at its default level. Images and
// filters keep their usual shapes, but have their channels in blocks, and zeros fill the last block.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { groupsOf } from '../convolution.ts';
import { AFFINE_ROLES, carries, operator } from '../operator.ts';
import type { Conversion, Convert, Family } from '../operator.ts';
import { pooling } from '../pooling.ts';
import { resizing } from '../resize.ts';
import { channelBlockOf, filterAxes } from './channel-block.ts';
import { appliedTo, POOL } from './channels-last.ts';
import { FUSED_CONV, fusedConv } from './fused.ts';
import { fromLayout, toLayout } from './layouts.ts';
import { strict } from './strict.ts';

function reorderInput(node: Call): Tensor {
  const block = channelBlockOf(node.graph);
  const x = node.flag('channels_last') ? fromLayout(node.tensor(0, 4), 'last') : node.tensor(0, 4);
  return toLayout(t.pad(x, 1, 0, D.asSize(D.sub(D.mul(D.ceilDiv(x.dims[1], block), block), x.dims[1]))), block);
}

function reorderOutput(node: Call): Tensor {
  const [x, channels] = [fromLayout(node.tensor(0, 4), channelBlockOf(node.graph)), node.count('channels')];
  t.check(D.less(channels - 1, x.dims[1]), `the input has fewer than ${channels} channels`);
  const y = t.slice(x, 1, 0, channels);
  return node.flag('channels_last') ? toLayout(y, 'last') : y;
}

function conv(node: Call): Tensor {
  const block = channelBlockOf(node.graph);
  const [input, stored] = [node.tensor(0, 4), node.tensor(1, 4)];
  if (!D.allKnown(stored.dims)) throw new InputError('the filters must have a fixed shape');
  const { dims, order } = filterAxes(stored.dims, block);
  if (!dims.every(Number.isInteger))
    throw new InputError(`the filters ${D.describe(stored.dims)} are not in blocks of ${block}`);
  const filters = t.reshape(t.transpose(t.reshape(stored, dims), order), stored.dims);
  // An image of fewer channels than a block is read as it is.
  const x = groupsOf(node) * stored.dims[1] < block ? input : fromLayout(input, block);
  return toLayout(
    fusedConv(node, x, filters, (addend) => fromLayout(addend, block)),
    block,
  );
}

function onBlocks(f: (x: Tensor, node: Call) => Tensor): Convert {
  return (node) => {
    const block = channelBlockOf(node.graph);
    return toLayout(f(fromLayout(node.tensor(0, 4), block), node), block);
  };
}

function pool(name: string, attributes: readonly string[] = []): Conversion {
  return strict(
    1,
    attributes,
    onBlocks((x, node) => appliedTo(x, pooling[name], node)),
  );
}

function upsample(x: Tensor, node: Call): Tensor {
  const scales = node.ints('scales');
  if (scales.length !== 4 || scales[0] !== 1 || scales[1] !== 1)
    throw new InputError('scales must be 1, 1 and two more');
  const transformation = node.choice(
    'coordinate_transformation_mode',
    ['asymmetric', 'align_corners', 'half_pixel'],
    'asymmetric',
  );
  const resize = node.restated({
    opset: 13,
    inputs: [x, undefined, t.constant('float32', [4], scales)],
    attributes: {
      coordinate_transformation_mode: { kind: 'string', value: transformation },
      nearest_mode: { kind: 'string', value: 'floor' },
    },
  });
  return appliedTo(x, resizing.Resize, resize);
}

export const blockedChannels: Family = {
  AveragePool: operator({ rows: R.byExample }, pool('AveragePool', [...POOL, 'count_include_pad'])),
  Conv: operator({ rows: R.convolutionPlus, roles: AFFINE_ROLES }, strict(4, FUSED_CONV, conv)),
  GlobalAveragePool: operator({ rows: R.byExample }, pool('GlobalAveragePool')),
  GlobalMaxPool: operator({ rows: R.byExample }, pool('GlobalMaxPool')),
  MaxPool: operator({ rows: R.byExample }, pool('MaxPool', [...POOL, 'storage_order'])),
  ReorderInput: carries({ rows: R.byExample }, strict(1, ['channels_last'], reorderInput)),
  ReorderOutput: carries({ rows: R.byExample }, strict(1, ['channels', 'channels_last'], reorderOutput)),
  Upsample: carries(
    { rows: R.byExample, interpolates: true },
    strict(1, ['scales', 'mode', 'coordinate_transformation_mode'], onBlocks(upsample)),
  ),
};
