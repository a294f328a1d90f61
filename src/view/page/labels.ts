// What is written in a box, cut to fit, and the size that it needs.
import type { Size } from './rows.ts';
import { isPort, type Tree } from './tree.ts';

export interface Label extends Size {
  readonly title: string;
  /** After the title, and fainter. */
  readonly name: string;
  readonly below: string;
}

const [WIDEST_TEXT, WIDEST_BELOW, WIDEST_PORT] = [220, 180, 125];
export const INSET = 10;
/** For the sign that opens a group, and for a measure's figure. */
const [SIGN_WIDTH, FIGURE_WIDTH] = [20, 48];

const ruler = document.createElement('canvas').getContext('2d')!;
const family = getComputedStyle(document.body).fontFamily;
// As in style.css.
const FONTS = { title: `600 13px ${family}`, small: `11px ${family}` };

function widthOf(text: string, font: string): number {
  ruler.font = font;
  return ruler.measureText(text).width;
}

function cut(text: string, font: string, room: number, kept: 'start' | 'end' | 'both'): string {
  const letters = Array.from(text);
  for (let [shown, length] = [text, letters.length]; length > 0;) {
    const width = widthOf(shown, font);
    if (width <= room) return shown;
    length = Math.min(length - 1, Math.ceil((length * room) / width));
    const head = { start: length, both: Math.ceil(length * 0.6), end: 0 }[kept];
    shown = [...letters.slice(0, head), '…', ...letters.slice(letters.length - length + head)].join('');
  }
  return '';
}

/** A name without the path of the group around it. */
function shortName(tree: Tree, item: number): string {
  const scope =
    tree
      .ancestorsOf(item)
      .map((outer) => tree.items[outer].name)
      .find(Boolean) ?? '';
  const path = tree.pathOf(item);
  const steps = (`${path}/`.startsWith(`${scope}/`) ? path.slice(scope.length + 1) : path).split('/');

  return steps.slice(-2).join('/');
}

function shapeOf(tree: Tree, item: number): string {
  const { kind, reads = [], gives = [], forest } = tree.items[item];
  if (forest) return `${forest.facts[0][1]} trees`;
  const values = kind === 'output' ? reads : kind === 'fused' ? tree.boundaryOf(item).gives : gives;
  const type = tree.values[values[0]]?.type ?? '';
  return (kind === 'input' || kind === 'output' ? type : type.replace(/^float32\[/, '['))
    .replace(/\[\]$/, ' scalar')
    .trim();
}

export function labelOf(tree: Tree, item: number, hasFigure: boolean): Label {
  const { kind, name: ownName, problem } = tree.items[item];
  const isGroup = tree.isGroup(item);
  const isNamedPort = kind === 'input' || kind === 'output';
  const title = cut(isNamedPort ? ownName : tree.titleOf(item), FONTS.title, WIDEST_TEXT, 'start');
  const titleWidth = widthOf(title, FONTS.title);
  const room = Math.min(130, WIDEST_TEXT - titleWidth);
  const name = isNamedPort || room < 40 ? '' : cut(shortName(tree, item), FONTS.small, room, 'end');
  const members = kind === 'inputs' || kind === 'outputs' ? tree.childrenOf(item).slice(0, 8) : undefined;
  const contents = members?.map((member) => tree.items[member].name || tree.titleOf(member)).join(', ');
  const facts = problem
    ? ['does not convert']
    : [isGroup && kind !== 'fused' && (contents ?? tree.sizeOf(item)), shapeOf(tree, item)];
  const below = cut(
    facts.filter(Boolean).join(' · '),
    FONTS.small,
    isPort(tree.items[item]) ? WIDEST_PORT : WIDEST_BELOW,
    contents ? 'start' : 'both',
  );
  const widths = [
    titleWidth + (name ? 6 + widthOf(name, FONTS.small) : 0) + (isGroup ? SIGN_WIDTH : 0),
    widthOf(below, FONTS.small) + (hasFigure && !isPort(tree.items[item]) ? FIGURE_WIDTH : 0),
  ];
  const inset = isPort(tree.items[item]) ? INSET + 4 : INSET;
  return {
    title,
    name,
    below,
    width: Math.ceil(Math.max(60, ...widths) + 2 * inset),
    height: below || hasFigure ? 40 : 28,
  };
}
