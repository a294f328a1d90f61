// Which lines are drawn in each open group. A link between two boxes passes a port of each group that it enters or leaves.
import { grouped } from '../grouped.ts';
import { TOP, type Tree } from './tree.ts';

/** From one visible box to another. */
export type Link = readonly [from: number, to: number];

/** A child of the group, or the port by which a net enters or leaves it. */
export type End = number | `in ${string}` | `out ${string}`;

/** Links that share a source, or that many sources send to one box, share their ports and may share a trunk. */
export interface Wire {
  readonly net: string;
  readonly from: End;
  readonly to: End;
  readonly links: Link[];
}

const FEW_SOURCES = 4;
const FEW_LINKS = 300;
const KEPT_LINKS = 2;

/** For each item, the box that shows it: itself, or the outermost folded group around it. */
export function shownAs({ items }: Tree, open: ReadonlySet<number>): Int32Array {
  const shown = new Int32Array(items.length);
  items.forEach(({ parent }, item) => {
    shown[item] = parent === TOP || (shown[parent] === parent && open.has(parent)) ? item : shown[parent];
  });
  return shown;
}

export function linksOf({ items, values }: Tree, shown: Int32Array): Link[] {
  const links = new Map<number, Link>();
  items.forEach(({ reads = [] }, item) => {
    for (const value of reads) {
      const { source } = values[value];
      if (source === undefined || shown[source] === shown[item]) continue;
      links.set(shown[source] * items.length + shown[item], [shown[source], shown[item]]);
    }
  });
  return [...links.values()];
}

function crossesSizes(tree: Tree, link: Link): boolean {
  return link.some((end, side) =>
    [end, ...tree.ancestorsOf(end)].some(
      (item) => tree.items[item].kind === 'sizes' && !tree.holds(item, link[1 - side]),
    ),
  );
}

/**
 * The links that are laid out. The others would tie all boxes together, and are drawn only for the chosen one: those into or
 * out of a group of sizes, and in a dense graph those that are among the shortest at neither end.
 */
export function mainLinks(tree: Tree, all: readonly Link[]): Set<Link> {
  const links = all.filter((link) => !crossesSizes(tree, link));
  if (links.length <= FEW_LINKS || links.length <= 2 * new Set(links.flat()).size) return new Set(links);
  const byLength = links.toSorted(([a, b], [c, d]) => Math.abs(b - a) - Math.abs(d - c));
  const kept = [0, 1].flatMap((side) =>
    [...grouped(byLength, (link) => link[side]).values()].flatMap((own) => own.slice(0, KEPT_LINKS)),
  );
  return new Set(kept);
}

function tally(ends: readonly number[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const end of ends) counts.set(end, (counts.get(end) ?? 0) + 1);
  return counts;
}

/** The wires within each open group, and at the top. */
export function wiresOf(tree: Tree, links: readonly Link[]): Map<number, Wire[]> {
  const [fanOut, fanIn] = [0, 1].map((side) => tally(links.map((link) => link[side])));
  const groups = new Map<number, Map<string, Wire>>();
  for (const link of links) {
    let [from, to] = link;
    const gathers =
      fanIn.get(to)! > FEW_SOURCES && (fanIn.get(to)! > fanOut.get(from)! || tree.items[to].kind === 'outputs');
    const net = gathers ? `to ${to}` : `from ${from}`;
    const add = (group: number, start: End, end: End): void => {
      const wires = groups.get(group) ?? new Map<string, Wire>();
      const key = `${net} ${start} ${end}`;
      if (!wires.has(key)) groups.set(group, wires.set(key, { net, from: start, to: end, links: [] }));
      wires.get(key)!.links.push(link);
    };
    const parentOf = (item: number): number => tree.items[item].parent;
    for (; !tree.holds(parentOf(from), link[1]); from = parentOf(from)) add(parentOf(from), from, `out ${net}`);
    for (; parentOf(to) !== parentOf(from); to = parentOf(to)) add(parentOf(to), `in ${net}`, to);
    add(parentOf(from), from, to);
  }
  return new Map(Array.from(groups, ([group, wires]) => [group, [...wires.values()]]));
}
