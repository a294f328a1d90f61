// The pane that tells of the chosen item, or else of the model.
import { describeBytes } from '../../byte-size.ts';
import type { ConstantSummary, Fact, ForestSummary, Item, Kind, PageData, Spread } from '../data.ts';
import { counted } from '../text.ts';
import { button, html, svg } from './dom.ts';
import type { Heat } from './heat.ts';
import type { Lines } from './lines.ts';
import { isOwn, isPort, type Tree } from './tree.ts';

export interface Context {
  readonly tree: Tree;
  readonly heats: readonly Heat[];
  readonly files: readonly Lines[];
  readonly choose: (item: number) => void;
}

const MOST_ROWS = 40;
const FEW_MEMBERS = 3;

const ABOUT: Partial<Record<Kind, string>> = {
  fused: 'The script computes these nodes as one operator.',
  layer: 'The script has one function for this layer and those like it.',
  function: "A call of one of the model's local functions.",
  sizes: 'These nodes compute only sizes, or what is known when converting. Their links to others show when chosen.',
};

const KEYS: readonly Fact[] = [
  ['Arrows', 'choose a node or a line; with Shift, pan'],
  ['Enter', 'open or fold a group, as a double click does'],
  ['Backspace', 'fold the group around the node'],
  ['+  −  0', 'zoom and fit; Ctrl and the wheel zoom too'],
  ['/', 'search'],
];

function part(title: string, ...contents: (HTMLElement | false | undefined)[]): HTMLElement | undefined {
  return contents.some(Boolean) ? html('div', 'part', html('h3', '', title), ...contents) : undefined;
}

function factList(facts: readonly Fact[] = []): HTMLElement | undefined {
  const rows = facts.flatMap(([label, text]) => [html('dt', '', label), html('dd', '', text)]);
  return rows.length > 0 ? html('dl', '', ...rows) : undefined;
}

function histogram({ min, max, bins }: Spread): HTMLElement {
  const [low, high] = [min, max].map((bound) => String(Number(bound.toPrecision(3))));
  const bars = bins.map((share, i) => {
    const height = share === 0 ? 0 : Math.max(4, share);
    return svg('rect', '', { x: i + 0.08, y: 100 - height, width: 0.84, height });
  });
  const frame = { viewBox: `0 0 ${bins.length} 100`, preserveAspectRatio: 'none', role: 'img' };
  const picture = svg('svg', '', { ...frame, 'aria-label': `Histogram from ${low} to ${high}` }, ...bars);
  return html('div', 'histogram', picture, html('span', '', low), html('span', '', high));
}

function constantText({ values, bytes, cells, spread }: ConstantSummary): string {
  if (cells !== undefined) return cells;
  const notFinite = spread?.notFinite ? `, ${spread.notFinite.toLocaleString('en')} not finite` : '';
  return `${counted(values, 'value')}, ${describeBytes(bytes)}${notFinite}`;
}

/** A long path then wraps between its steps. */
function breakable(name: string): (HTMLElement | string)[] {
  return name.split(/(?<=[/.])/).flatMap((step) => [step, html('wbr', '')]);
}

function valueRows(
  { tree, choose }: Context,
  values: readonly number[],
  linkOf: (value: number) => number | undefined,
): HTMLElement[] {
  const rows = values.slice(0, MOST_ROWS).map((value): HTMLElement => {
    const { name, type, held, constant } = tree.values[value];
    const target = linkOf(value);
    const text = html(
      'div',
      '',
      target === undefined
        ? html('span', 'name', ...breakable(name))
        : button('name link', () => choose(target), ...breakable(name)),
      type && html('div', 'type', type),
      html('div', 'held', constant ? constantText(constant) : held && `DML: ${held}`),
    );
    return html('div', 'value', text, constant?.spread && histogram(constant.spread));
  });
  return values.length > MOST_ROWS ? [...rows, html('p', 'held', `and ${values.length - MOST_ROWS} more`)] : rows;
}

function featureBars({ features }: ForestSummary): HTMLElement {
  const rows = features.flatMap(([feature, branches]) => {
    const bar = html('span', 'meter');
    bar.style.width = `${(60 * branches) / features[0][1]}%`;
    return [html('dt', '', `Column ${feature}`), html('dd', '', bar, branches.toLocaleString('en'))];
  });
  return html('dl', '', ...rows);
}

function operatorCounts(tree: Tree, from: number, to: number): HTMLElement | undefined {
  const counts = new Map<string, number>();
  for (const { kind, title } of tree.items.slice(from, to)) {
    if (kind === 'operator') counts.set(title, (counts.get(title) ?? 0) + 1);
  }
  const chips = [...counts]
    .sort(([, m], [, n]) => n - m)
    .slice(0, MOST_ROWS)
    .map(([title, count]) => html('span', 'chip', `${title} `, html('b', '', count.toLocaleString('en'))));
  return chips.length > 0 ? html('div', 'chips', ...chips) : undefined;
}

/** A fused operator of a few nodes has their doc strings and attributes as its own. */
function partsOf(tree: Tree, item: number): readonly Item[] {
  const members = tree.items.slice(item + 1, tree.endOf(item));
  return tree.items[item].kind === 'fused' && members.length <= FEW_MEMBERS ? members : [tree.items[item]];
}

function remarksOn({ tree, heats, files }: Context, item: number): (HTMLElement | undefined)[] {
  const { kind, problem, unused } = tree.items[item];
  const doc = [...new Set(partsOf(tree, item).flatMap((own) => own.doc ?? []))].join('\n');
  const isSilent = kind === 'operator' && !unused && files[0]?.listing.name.endsWith('.dml') && !files[0].has(item);
  const measures = heats.map((heat) => {
    const [brief, share] = [heat.brief(heat.of(item)), heat.percentage(heat.of(item))];
    if (share) return `It takes ${brief}, ${share} of the time.`;
    if (heat.wrong.has(item)) return undefined;
    if (brief === 'exact') return "Its values are exactly onnxruntime's.";
    return brief && `Its distance from onnxruntime is ${brief}.`;
  });
  const notes = [
    ABOUT[kind],
    unused && 'No output depends on it, so the script leaves it out.',
    isSilent && 'It needs no line of its own. The nearest lines that use it are marked.',
    ...measures,
  ];
  const paragraph = (className: string, text: string | undefined): HTMLElement | undefined =>
    text ? html('p', className, text) : undefined;
  return [
    ...[problem, ...heats.map(({ wrong }) => wrong.get(item))].map((text) => paragraph('bad', text)),
    paragraph('doc', doc),
    paragraph('note', notes.filter(Boolean).join(' ')),
  ];
}

/** `others` are the further items of the chosen line. */
export function detailsOf(context: Context, item: number, others: readonly number[]): HTMLElement {
  const { tree, choose } = context;
  const { kind, name, stored = [], forest } = tree.items[item];
  const attributes = partsOf(tree, item).flatMap((own) => own.attributes ?? []);
  const { reads, gives } = tree.boundaryOf(item);
  const isWeight = (value: number): boolean => {
    const { constant } = tree.values[value];
    return constant !== undefined && constant.cells === undefined;
  };
  // A group's small constants mean nothing apart from their nodes.
  const inputs = reads.filter((value) => !isWeight(value) && (!tree.isGroup(item) || !tree.values[value].constant));
  const linkTo = (other: number): HTMLElement =>
    button('link', () => choose(other), tree.items[other].name || tree.titleOf(other));
  const path = tree.ancestorsOf(item).reverse();
  const crumbOf = (group: number): string =>
    (tree.items[group].kind === 'layer' && tree.items[group].name.split('/').at(-1)) || tree.titleOf(group);
  const onlyPort = isPort(tree.items[item]);
  return html(
    'div',
    '',
    path.length > 0 &&
      html('nav', '', ...path.flatMap((group) => [button('link', () => choose(group), crumbOf(group)), ' › '])),
    html('h2', '', tree.titleOf(item), ' ', html('span', 'name', name !== tree.titleOf(item) && name)),
    ...remarksOn(context, item),
    html(
      'div',
      'parts',
      part('Forest', factList(forest?.facts)),
      forest && part('Branches by feature', featureBars(forest)),
      part(onlyPort ? 'Value' : 'Inputs', ...valueRows(context, inputs, (value) => tree.values[value].source)),
      part(
        onlyPort ? 'Value' : 'Outputs',
        ...valueRows(context, gives, (value) => tree.readersOf(value).find((reader) => !tree.holds(item, reader))),
      ),
      part('Weights', ...valueRows(context, [...reads.filter(isWeight), ...stored], () => undefined)),
      part('Attributes', factList(attributes)),
      part('Holds', tree.isGroup(item) && operatorCounts(tree, item + Number(isOwn(kind)), tree.endOf(item))),
      part(
        `The line is also for ${others.length.toLocaleString('en')} more`,
        ...others.slice(0, MOST_ROWS).map((other) => html('div', '', linkTo(other))),
      ),
    ),
  );
}

export function overviewOf({ title, doc, facts }: PageData, tree: Tree): HTMLElement {
  return html(
    'div',
    '',
    html('h2', '', title),
    doc !== '' && html('p', 'doc', doc),
    html('p', 'note', 'Choose a node to see its lines, or a line to see its nodes.'),
    html(
      'div',
      'parts',
      part('Model', factList(facts)),
      part('Operators', operatorCounts(tree, 0, tree.items.length)),
      part('Keys', factList(KEYS)),
    ),
  );
}
