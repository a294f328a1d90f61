// PyTorch's newer exporter swaps the last two axes of a key as Reshape, Transpose, Reshape. Each Reshape would take a size
// of 0 for "copy the input's", and the sizes that allow for that hide from all later nodes what they have in common.
import { ints } from './draft.ts';
import type { Pattern } from './draft.ts';
import { lastTwoSwapped, orderOf } from './heads.ts';
import { sameList } from './search.ts';

export const swapByReshapes: Pattern = (search, root, draft) => {
  const inner = search.made(root.inputs[0], 'Transpose');
  const first = inner && sameList(orderOf(inner), [0, 2, 1]) ? search.producer(inner.inputs[0]) : undefined;
  if (first?.opType !== 'Reshape' || !search.isOurs(first)) return false;
  const [x] = first.inputs;
  const dims = search.dims(x) ?? [];
  const [flat, whole] = [first, root].map(({ inputs }) => search.inferred(inputs[1])?.sizes);
  if (dims.length < 3 || !sameList(flat?.slice(1), dims.slice(-2)) || !sameList(whole, lastTwoSwapped(dims)))
    return false;
  const attributes = { perm: ints(lastTwoSwapped([...dims.keys()])) };
  return draft.finish(root, { opType: 'Transpose', opset: 13, inputs: [x], attributes });
};
