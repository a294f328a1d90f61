import * as t from '../tensor/index.ts';
import { checkedAxis } from './call.ts';
import type { Convert, Family } from './operator.ts';

function along(f: t.Running): Convert {
  return (node) => {
    const x = node.tensor(0);
    const axis = checkedAxis(t.integer(node.tensor(1)), x.dims.length);
    return t.wrapExactly(f(x, axis, { exclusive: node.flag('exclusive'), reverse: node.flag('reverse') }));
  };
}

export const running: Family = {
  CumSum: along(t.cumsum),
  CumProd: along(t.cumprod),
};
