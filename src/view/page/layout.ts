// Places boxes and lines. Each open group is laid out alone, and is then one large box of the level around it.
import { rowsOf, type Rows, type Size, type Spot } from './rows.ts';
import { TOP, type Tree } from './tree.ts';
import { withTrunks, type Segment } from './trunks.ts';
import { wiresOf, type Link } from './wiring.ts';

export type Point = readonly [x: number, y: number];

interface Placed extends Size {
  readonly item: number;
  readonly x: number;
  readonly y: number;
  /** If it is open. Positions in it count from the box's corner. */
  readonly inside?: Level;
}

export interface Line {
  readonly points: readonly Point[];
  readonly links: readonly Link[];
  /** Whether it ends at a box, and does not go on through a port or a fork. */
  readonly arrives: boolean;
}

export interface Level extends Size {
  readonly boxes: readonly Placed[];
  readonly lines: readonly Line[];
  /** The place of each port along the upper or lower edge. */
  readonly ports: ReadonlyMap<string, number>;
}

export const HEAD_HEIGHT = 28;
const PADDING = 14;
const ROW_GAP = 22;
const LANE = 9;
/** A line that goes far sideways gets a wider gap between its rows, up to this. */
const WIDEST_GAP = 56;

const isPort = (name: string): boolean => /^(?:in|out) /.test(name);

/** The top and the bottom of each row. */
function bandsOf(heights: readonly number[], routes: readonly (readonly Spot[])[], top: number): Point[] {
  const gaps = heights.map(() => ROW_GAP);
  for (const route of routes) {
    route.slice(1).forEach(({ row, x }, i) => {
      gaps[row] = Math.max(gaps[row], Math.min(WIDEST_GAP, 14 + Math.abs(x - route[i].x) / 7));
    });
  }
  let y = top;
  return heights.map((height, row) => [(y += row === 0 ? 0 : gaps[row]), (y += height)]);
}

/** Layers in a row stand in one column. What they all read runs down its left, and what they all give down its right. */
function inOneColumn(rows: Rows, segments: readonly Segment[], widthOf: (name: string) => number): Rows {
  const boxes = [...rows.spots].filter(([name]) => widthOf(name) > 0);
  if (new Set(boxes.map(([, { row }]) => row)).size < boxes.length) return rows;
  const edge = Math.max(...boxes.map(([name]) => widthOf(name))) / 2 + PADDING;
  const isLong = ({ from, to }: Segment, i: number): boolean =>
    rows.passes[i].length > 0 || from.startsWith('fork') || to.startsWith('fork');
  const lanes = new Map<string, number>();
  const taken = { left: 0, right: 0 };
  for (const { net } of segments.filter(isLong)) {
    if (lanes.has(net)) continue;
    lanes.set(net, net.startsWith('to') ? edge + LANE * taken.right++ : -edge - LANE * taken.left++);
  }
  const places = new Map<string, number>();
  for (const { from, to, net } of segments) {
    for (const name of [from, to]) places.set(name, widthOf(name) > 0 ? 0 : (lanes.get(net) ?? 0));
  }
  return {
    spots: new Map(Array.from(rows.spots, ([name, { row }]) => [name, { row, x: places.get(name) ?? 0 }])),
    passes: segments.map(({ net }, i) => rows.passes[i].map(({ row }) => ({ row, x: lanes.get(net)! }))),
  };
}

/** `sizeOf` gives the size of a folded box, and the width of an open one's head. */
export function layOut(
  tree: Tree,
  open: ReadonlySet<number>,
  links: readonly Link[],
  sizeOf: (item: number) => Size,
): Level {
  const wires = wiresOf(tree, links);

  function levelOf(group: number): Level {
    const children = new Map(
      tree.childrenOf(group).map((item) => {
        const inside = open.has(item) ? levelOf(item) : undefined;
        const { width, height } = inside ?? sizeOf(item);
        return [String(item), { item, width, height, inside }];
      }),
    );
    const segments = withTrunks(wires.get(group) ?? []);
    const names = [...new Set([...children.keys(), ...segments.flatMap(({ from, to }) => [from, to])])];
    const widthOf = (name: string): number => children.get(name)?.width ?? 0;
    const edges = segments.map(({ from, to }) => [from, to] as const);
    // A box of sizes has no lines. An unseen one puts it above the next box, where it does not widen the level.
    const sizes = names.findIndex((name) => tree.items[Number(name)]?.kind === 'sizes');
    if (sizes >= 0) edges.push([names[sizes], names[sizes + 1]]);
    const free = rowsOf(
      names.map((name) => [name, widthOf(name)]),
      edges,
    );
    const { spots, passes } = tree.items[group]?.kind === 'repeat' ? inOneColumn(free, segments, widthOf) : free;

    /** Lines meet an open group at its ports, and spread along a folded box's edge. */
    function meeting(name: string, port: string, towards: number): number {
      const { x } = spots.get(name)!;
      const { width = 0, inside } = children.get(name) ?? {};
      const offset = inside?.ports.get(port);
      if (offset !== undefined) return x - width / 2 + offset;
      return (
        x +
        Math.max(
          -0.3 * width,
          Math.min(0.3 * width, Math.abs(towards - x) < 0.3 * width ? towards - x : (towards - x) / 4),
        )
      );
    }
    const routes = segments.map(({ from, to, net }, i): Spot[] => {
      const [start, end] = [spots.get(from)!, spots.get(to)!];
      const isWider = widthOf(from) > widthOf(to) && passes[i].length === 0;
      let last = meeting(to, `in ${net}`, isWider ? end.x : (passes[i].at(-1) ?? start).x);
      const first = meeting(from, `out ${net}`, passes[i][0]?.x ?? last);
      if (passes[i].length === 0) last = meeting(to, `in ${net}`, first);
      return [{ row: start.row, x: first }, ...passes[i], { row: end.row, x: last }];
    });

    const heights: number[] = [];
    for (const [name, { row }] of spots) heights[row] = Math.max(heights[row] ?? 0, children.get(name)?.height ?? 0);
    const [hasEntries, hasExits] = ['in ', 'out '].map((side) => names.some((name) => name.startsWith(side)));
    const bands = bandsOf(heights, routes, group === TOP ? 0 : HEAD_HEIGHT + (hasEntries ? -6 : PADDING));
    const height = (bands.at(-1)?.[1] ?? 0) + (group === TOP || hasExits ? 0 : PADDING);
    const extents = [...spots]
      .flatMap(([name, { x }]) => [x - widthOf(name) / 2, x + widthOf(name) / 2])
      .concat(passes.flat().map(({ x }) => x));
    const [left, right] = [Math.min, Math.max].map((best) => extents.reduce((a, b) => best(a, b), extents[0] ?? 0));
    const width = Math.max(right - left + 2 * PADDING, group === TOP ? 0 : sizeOf(group).width);
    const shift = (width - left - right) / 2;

    function lineOf({ from, to, net, links: carried }: Segment, i: number): Line {
      const points = routes[i].flatMap(({ row, x }) => bands[row].map((y): Point => [x + shift, y]));
      const [start, end] = [points[0], points.at(-1)!];
      points[0] = [start[0], isPort(from) ? 0 : start[1] + (children.get(from)?.height ?? 0)];
      points.pop();
      if (isPort(to)) points.push([end[0], height]);
      const target = children.get(to);
      return { points, links: carried, arrives: target !== undefined && !target.inside?.ports.has(`in ${net}`) };
    }
    return {
      width,
      height,
      boxes: Array.from(children, ([name, child]) => {
        const { row, x } = spots.get(name)!;
        return { ...child, x: x + shift - child.width / 2, y: bands[row][0] };
      }),
      lines: segments.map(lineOf),
      ports: new Map(names.filter(isPort).map((name) => [name, spots.get(name)!.x + shift])),
    };
  }
  return levelOf(TOP);
}
