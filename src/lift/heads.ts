// Follows a tensor of [batch, heads, tokens, size] back to before its heads were moved to an axis of their own.
import type { Node } from '../onnx/graph.ts';
import { attributeOf } from '../render/rows.ts';
import { int, ints } from './draft.ts';
import type { Draft, Pattern } from './draft.ts';
import { sameList } from './search.ts';
import type { Dims, Search } from './search.ts';

/** Between [batch, heads, tokens, size] and [batch, tokens, heads, size], either way. */
export const HEADS_AND_TOKENS = [0, 2, 1, 3];

/** A value as `scale` times another, with its axes in another order. */
export interface View {
  readonly of: string;
  /** Axis i is axis `order[i]` of the other. */
  readonly order: readonly number[];
  readonly scale: number;
}

export const orderOf = (node: Node): readonly number[] => attributeOf<readonly number[]>(node, 'perm', []);

export function lastTwoSwapped<T>(list: readonly T[]): T[] {
  return [...list.slice(0, -2), ...list.slice(-2).reverse()];
}

export function isPlain({ order }: View): boolean {
  return order.every((axis, i) => axis === i);
}

function transposed(search: Search, name: string): Omit<View, 'scale'> | undefined {
  const node = search.made(name, 'Transpose');
  return node && orderOf(node).length === search.dims(name)!.length
    ? { of: node.inputs[0], order: orderOf(node) }
    : undefined;
}

/** Exporters write up to three such steps in a row. */
const MOST_STEPS = 8;

/** The value must have a known rank. Without `scales` the view's scale is 1. */
export function viewOf(search: Search, name: string, scales: boolean): View {
  let view: View = { of: search.source(name), order: [...search.dims(name)!.keys()], scale: 1 };
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const [moved, scaled] = [transposed(search, view.of), scales ? search.scaled(view.of) : undefined];
    if (moved && search.dims(moved.of))
      view = { ...view, of: search.source(moved.of), order: view.order.map((axis) => moved.order[axis]) };
    else if (scaled) view = { ...view, of: search.source(scaled.of), scale: view.scale * scaled.by };
    else break;
  }
  return view;
}

/** The view's value, without its scale. */
export function materialized(draft: Draft, near: Node, view: View): string {
  if (isPlain(view)) return view.of;
  const attributes = { perm: ints(view.order) };
  return draft.operand(near, { opType: 'Transpose', opset: 13, inputs: [view.of], attributes });
}

/** The axis, the start and the end of a Slice of one range. */
export function rangeOf(search: Search, slice: Node): readonly (number | string)[] | undefined {
  const [starts, ends, axes, steps] = ['starts', 'ends', 'axes', 'steps'].map((attribute, i) => {
    if (slice.inputs[i + 1]) return search.inferred(slice.inputs[i + 1])?.sizes ?? [];
    return attributeOf<Dims>(slice, attribute, attribute === 'steps' ? [1] : [0]);
  });
  const rank = search.dims(slice.inputs[0])?.length;
  const [axis] = axes;
  if (![starts, ends, axes].every((list) => list.length === 1) || !sameList(steps, [1])) return undefined;
  return rank && typeof axis === 'number' ? [(axis + rank) % rank, starts[0], ends[0]] : undefined;
}

/** The heads before each was repeated for a group of the query's. */
export function unrepeated(search: Search, name: string): string | undefined {
  const [batch, , tokens, size] = search.dims(name)!;
  const expand = search.made(search.made(name, 'Reshape')?.inputs[0] ?? '', 'Expand');
  const of = expand && search.made(expand.inputs[0], 'Unsqueeze', 'Reshape')?.inputs[0];
  const [heads, group] = (expand && search.dims(expand.outputs[0])?.slice(1)) ?? [];
  const isRepeat =
    of !== undefined &&
    sameList(search.dims(of), [batch, heads, tokens, size]) &&
    sameList(search.dims(expand!.inputs[0]), [batch, heads, 1, tokens, size]) &&
    sameList(search.dims(expand!.outputs[0]), [batch, heads, group, tokens, size]);
  return isRepeat ? of : undefined;
}

/** x, where the value is its second half negated and then its first. */
function halvesTurned(search: Search, name: string): string | undefined {
  const [joined, size] = [search.made(name, 'Concat'), search.dims(name)?.[3]];
  if (joined?.inputs.length !== 2 || typeof size !== 'number' || size % 2 !== 0) return undefined;
  const slices = [joined.inputs[1], search.made(joined.inputs[0], 'Neg')?.inputs[0] ?? ''].map((half) =>
    search.made(half, 'Slice'),
  );
  const [first, second] = slices.map((slice) => slice && rangeOf(search, slice));
  const x = slices[0]?.inputs[0];
  const areHalves = sameList(first, [3, 0, size / 2]) && sameList(second?.slice(0, 2), [3, size / 2]);
  const isWhole = x !== undefined && sameList(search.dims(x), search.dims(name));
  return areHalves && isWhole && search.same(x, slices[1]!.inputs[0]) ? x : undefined;
}

function rotated(search: Search, name: string, draft: Draft): string | undefined {
  const size = search.dims(name)![3];
  const isTable = (table: string): boolean => {
    const dims = search.dims(table) ?? [];
    return dims.length >= 2 && dims.at(-1) === size && (dims.at(-3) ?? 1) === 1;
  };
  const inputs = search.either(name, 'Add', (straight, turned) =>
    search.either(turned, 'Mul', (halves, sines) => {
      const x = isTable(sines) ? halvesTurned(search, halves) : undefined;
      if (x === undefined) return undefined;
      return search.either(straight, 'Mul', (own, cosines) =>
        search.same(own, x) && isTable(cosines) ? [x, cosines, sines] : undefined,
      );
    }),
  );
  const tokens = inputs && tokensOf(search, viewOf(search, inputs[0], false), draft, false);
  if (tokens === undefined) return undefined;
  return draft.operand(search.made(name, 'Add')!, { opType: 'Rotary', inputs: inputs!.with(0, tokens) }, 'Rotary');
}

/** The position along the first axis that a node takes of its input, if the value is just that. */
function entryOf(search: Search, name: string): { readonly of: string; readonly at: unknown } | undefined {
  const gather = search.made(name, 'Gather');
  if (gather && attributeOf<number>(gather, 'axis', 0) === 0)
    return { of: gather.inputs[0], at: search.scalar(gather.inputs[1]) };
  const part = search.source(search.made(name, 'Squeeze')?.inputs[0] ?? '');
  const node = search.made(part, 'Slice', 'Split');
  if (!node || !sameList(search.dims(part), [1, ...search.dims(name)!])) return undefined;
  const of = node.inputs[0];
  if (node.opType === 'Slice')
    return rangeOf(search, node)?.[0] === 0 ? { of, at: rangeOf(search, node)![1] } : undefined;
  const isByOnes = search.dims(of)?.[0] === node.outputs.length && node.outputs.every((x) => search.dims(x)?.[0] === 1);
  return isByOnes ? { of, at: node.outputs.indexOf(part) } : undefined;
}

/** Query, key and value often come from one product, as [batch, tokens, 3, heads, size]. */
function unpacked(search: Search, name: string, draft: Draft): string | undefined {
  const entry = entryOf(search, name);
  const moved = entry && search.made(entry.of, 'Transpose');
  if (!moved || typeof entry.at !== 'number' || entry.at < 0 || !sameList(orderOf(moved), [2, 0, 3, 1, 4]))
    return undefined;
  const attributes = { axes: ints([2]), starts: ints([entry.at]), ends: ints([entry.at + 1]) };
  return draft.operand(search.producer(search.source(name))!, {
    opType: 'Slice',
    opset: 9,
    inputs: moved.inputs,
    attributes,
  });
}

/** A view of [batch, heads, tokens, size] as [batch, tokens, ...], if that takes no more moving than the model does. */
export function tokensOf(search: Search, view: View, draft: Draft, mayRotate = true): string | undefined {
  const { of } = view;
  if (isPlain(view)) return (mayRotate ? rotated(search, of, draft) : undefined) ?? unpacked(search, of, draft);
  const tokens = { ...view, order: HEADS_AND_TOKENS.map((axis) => view.order[axis]) };
  if (!isPlain(tokens)) return search.producer(of) && materialized(draft, search.producer(of)!, tokens);
  const whole = search.made(of, 'Reshape')?.inputs[0];
  const isSplit = whole !== undefined && sameList(search.dims(whole)?.slice(0, 2), search.dims(of)!.slice(0, 2));
  return isSplit && search.dims(whole)!.length === 3 && typeof search.dims(whole)![2] === 'number' ? whole : of;
}

/** New keys or values after those of earlier tokens. */
export const cacheExtension: Pattern = (search, root, draft) => {
  const [past, next] = root.inputs.map((input) => search.dims(input));
  const isAlongTokens = root.inputs.length === 2 && [2, -2].includes(attributeOf(root, 'axis', 0));
  if (!isAlongTokens || past?.length !== 4 || !next || search.producer(search.source(root.inputs[0]))) return false;
  const [, heads, , size] = next;
  if (typeof heads !== 'number' || typeof size !== 'number' || heads * size === 0) return false;
  if (past[1] !== heads || past[3] !== size || search.isConstant(root.inputs[0])) return false;
  const view = viewOf(search, root.inputs[1], false);
  const tokens = isPlain(view) || sameList(view.order, HEADS_AND_TOKENS) ? tokensOf(search, view, draft) : undefined;
  if (tokens === undefined) return false;
  draft.exclusive = [];
  return draft.finish(root, {
    opType: 'ExtendCache',
    inputs: [root.inputs[0], tokens],
    attributes: { heads: int(heads) },
  });
};
