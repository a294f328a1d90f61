import * as D from '../dim.ts';
import * as R from '../rows.ts';
import { truth } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { jumps } from './operator.ts';
import type { Family } from './operator.ts';

function nonMaxSuppression(node: Call): Tensor {
  const [boxes, scores] = [node.tensor(0, 3), node.tensor(1, 3)];
  const [images, classes, count] = scores.dims;
  const fit = [images, count, 4].map((dim, axis) => D.equal(dim, boxes.dims[axis])).reduce(D.min);
  t.check(fit, `boxes of the shape ${D.describe(boxes.dims)} do not go with scores of ${D.describe(scores.dims)}`);
  const [limit, overlap, lowest] = [2, 3, 4].map((input) => node.optional(input)).map((x) => x && t.reshape(x, []));
  const selected = call('suppress_boxes', [
    call('box_corners', [t.matrix(t.reshape(boxes, [images, count, 4]), 2), truth(node.flag('center_point_box'))]),
    t.matrix(scores, 2),
    t.matrix(lowest ? t.greater(scores, lowest) : t.full('bool', scores.dims, 1), 2),
    classes,
    limit ? t.scalar(limit) : 0,
    overlap ? t.scalar(overlap) : 0,
  ]);
  return t.indicesIn(selected, 3);
}

export const suppression: Family = {
  NonMaxSuppression: jumps({ rows: R.mixes, inputs: 5 }, nonMaxSuppression),
};
