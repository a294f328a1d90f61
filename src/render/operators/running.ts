import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import { checkedAxis } from './call.ts';
import { operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';

function along(f: t.Running): Convert {
  return (node) => {
    const x = node.tensor(0);
    const axis = checkedAxis(t.integer(node.tensor(1)), x.dims.length);
    return t.wrapExactly(f(x, axis, { exclusive: node.flag('exclusive'), reverse: node.flag('reverse') }));
  };
}

export const running: Family = {
  CumSum: operator({ rows: R.running, inputs: 2 }, along(t.cumsum)),
  CumProd: operator({ rows: R.running, inputs: 2 }, along(t.cumprod)),
};
