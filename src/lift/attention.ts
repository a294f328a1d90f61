// Scaled dot-product attention: softmax(Q K' * scale + mask) V.
import type { Node } from '../onnx/graph.ts';
import { attributeOf } from '../render/rows.ts';
import { float, int } from './draft.ts';
import type { Draft, Pattern } from './draft.ts';
import { HEADS_AND_TOKENS, isPlain, lastTwoSwapped, materialized, orderOf, rangeOf } from './heads.ts';
import { tokensOf, unrepeated, viewOf } from './heads.ts';
import type { View } from './heads.ts';
import { isAbout, sameList } from './search.ts';
import type { Dims, Search } from './search.ts';

interface Scores {
  readonly product: Node;
  readonly scale: number;
  readonly masks: readonly string[];
  /** All from the product on. */
  readonly nodes: readonly Node[];
}

const MOST_STEPS = 3;

function scaledProduct(search: Search, name: string, steps: number): Scores | undefined {
  const node = search.producer(search.source(name))!;
  if (search.made(name, 'MatMul')) return { product: node, scale: 1, masks: [], nodes: [node] };
  const scaled = steps > 0 ? search.scaled(name) : undefined;
  const inner = scaled && scaledProduct(search, scaled.of, steps - 1);
  return inner && { ...inner, scale: inner.scale * scaled.by, nodes: [...inner.nodes, node] };
}

function scoresOf(search: Search, name: string, steps = MOST_STEPS): Scores | undefined {
  if (steps === 0 || !search.made(name, 'Add')) return scaledProduct(search, name, MOST_STEPS);
  return search.either(name, 'Add', (value, mask) => {
    const inner = scoresOf(search, value, steps - 1);
    if (!inner || !search.dims(mask) || search.dims(value)?.length !== search.dims(name)?.length) return undefined;
    return { ...inner, masks: [...inner.masks, mask], nodes: [...inner.nodes, search.made(name, 'Add')!] };
  });
}

/** The pattern from its last product back, with each operand as [..., tokens, size]. */
interface Core extends Scores {
  readonly zeroNaN: boolean;
  readonly views: readonly View[];
  readonly dims: readonly Dims[];
}

function coreOf(search: Search, last: Node): Core | undefined {
  const choice = search.made(last.inputs[0], 'Where');
  const test = choice && search.made(choice.inputs[0], 'IsNaN');
  const zeroNaN = !!test && search.scalar(choice.inputs[1]) === 0 && search.same(test.inputs[0], choice.inputs[2]);
  const softmax = search.made(zeroNaN ? test.inputs[0] : last.inputs[0], 'Softmax');
  const rank = search.dims(last.outputs[0])!.length;
  const axis = softmax && attributeOf(softmax, 'axis', softmax.opset < 13 ? 1 : -1);
  const scores = axis === -1 || axis === rank - 1 ? scoresOf(search, softmax!.inputs[0]) : undefined;
  if (!scores) return undefined;
  const operands = [...scores.product.inputs, last.inputs[1]];
  if (rank < 3 || operands.some((name) => search.dims(name)?.length !== rank)) return undefined;
  const [query, columns, value] = operands.map((name) => viewOf(search, name, name !== last.inputs[1]));
  const views = [query, { ...columns, order: lastTwoSwapped(columns.order) }, value];
  const dims = views.map(({ of, order }) => order.map((from) => search.dims(of)![from]));
  const sizes = dims.map((own) => own.at(-1));
  const [found, usual] = [scores.scale * query.scale * columns.scale, Number(sizes[0]) ** -0.5];
  const scale = isAbout(found, usual) ? usual : found;
  if (sizes[0] !== sizes[1] || !sizes.every((size) => typeof size === 'number' && size > 0)) return undefined;
  if (!Number.isFinite(Math.fround(scale)) || Math.fround(scale) === 0) return undefined;
  const nodes = [...scores.nodes, softmax!, ...(zeroNaN ? [test, choice] : [])];
  return { ...scores, nodes, scale, zeroNaN, views, dims };
}

/** The mask before it is cut to the count of the keys, which decoders do in each layer. */
function uncut(search: Search, mask: string, keys: Dims[number], draft: Draft): string | undefined {
  const choice = search.made(mask, 'Where');
  const isOfNumbers = choice?.inputs.slice(1).every((input) => search.scalar(input) !== undefined);
  const slice = search.made(isOfNumbers ? choice!.inputs[0] : mask, 'Slice');
  if (!slice || search.dims(slice.inputs[0])?.length !== 4 || !sameList(rangeOf(search, slice), [3, 0, keys]))
    return undefined;
  if (!isOfNumbers) return slice.inputs[0];
  return draft.operand(choice!, { opType: 'Where', opset: 16, inputs: choice!.inputs.with(0, slice.inputs[0]) });
}

function finish(
  search: Search,
  root: Node,
  draft: Draft,
  core: Core,
  operands: string[],
  facts: Record<string, number>,
): true {
  const { masks, dims, nodes } = core;
  const whole = masks.length === 1 && 'heads' in facts ? uncut(search, masks[0], dims[1][2], draft) : undefined;
  const sum = (a: string, b: string): string =>
    draft.operand(core.product, { opType: 'Add', opset: 14, inputs: [a, b] });
  const flags = { ...facts, cuts_mask: whole !== undefined, zero_nan: core.zeroNaN };
  draft.exclusive = nodes;
  return draft.finish(root, {
    opType: 'Attention',
    inputs: masks.length === 0 ? operands : [...operands, whole ?? masks.reduce(sum)],
    attributes: {
      scale: float(core.scale),
      ...Object.fromEntries(Object.entries(flags).map(([name, value]) => [name, int(value)])),
    },
  });
}

/** Where the heads cannot be followed back, each counts as a sequence of its own. */
function ofOneHead(search: Search, root: Node, draft: Draft): boolean {
  const core = coreOf(search, root);
  if (!core || core.dims[1].at(-2) !== core.dims[2].at(-2)) return false;
  const outer = search.dims(root.outputs[0])!.slice(0, -2);
  if (!core.dims.every((dims) => sameList(dims.slice(0, -2), outer))) return false;
  const operands = core.views.map((view) => materialized(draft, core.product, view));
  return finish(search, root, draft, core, operands, {});
}

/** `root` gives [batch, tokens, heads, size], or that with its last two axes as one. */
function ofHeads(search: Search, root: Node, draft: Draft): boolean {
  const moved = root.opType === 'Transpose' ? root : search.made(root.inputs[0], 'Transpose');
  const last = moved && sameList(orderOf(moved), HEADS_AND_TOKENS) ? search.made(moved.inputs[0], 'MatMul') : undefined;
  const core = last && coreOf(search, last);
  if (!core) return false;
  const [[batch, tokens, heads, width], given] = [moved!, root].map(({ outputs }) => search.dims(outputs[0])!);
  if (typeof heads !== 'number' || heads === 0 || core.dims.some((dims) => dims[1] !== heads)) return false;
  if (root !== moved && !sameList(given, [batch, tokens, heads * Number(width)])) return false;

  const sources = core.views.slice(1).map((view) => (isPlain(view) ? unrepeated(search, view.of) : undefined));
  const [keyHeads, valueHeads] = sources.map((source) => source && search.dims(source)![1]);
  const isGrouped = typeof keyHeads === 'number' && keyHeads === valueHeads;
  const others = isGrouped ? sources.map((source) => viewOf(search, source!, false)) : core.views.slice(1);
  const query = tokensOf(search, core.views[0], draft);
  if (query === undefined) return false;
  const mark = draft.steps.length;
  const [key, value] = others.map((view) => tokensOf(search, view, draft));
  const isCached = key === undefined || value === undefined;
  // The script compares the lengths of two caches, which are inputs of their own.
  const areExtended = others.every((view) => isPlain(view) && search.made(view.of, 'Concat'));
  if ((core.dims[1][2] !== core.dims[2][2] && !areExtended) || (isCached && width !== core.dims[0][3])) return false;
  if (isCached) draft.steps.length = mark;
  const rest = isCached ? others.map((view) => materialized(draft, core.product, view)) : [key, value];
  return finish(search, root, draft, core, [query, ...rest], { heads, cached: Number(isCached), rank: given.length });
}

export const attention: Pattern = (search, root, draft) =>
  (root.opType === 'MatMul' ? ofOneHead : ofHeads)(search, root, draft);
