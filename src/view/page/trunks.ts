// A mask that thirty layers read would be thirty long lines. It becomes one trunk, with a short branch to each.
import { grouped } from '../grouped.ts';
import type { End, Link, Wire } from './wiring.ts';

/** A wire, or a piece of a trunk. Its ends are named as the layout's vertices. */
export interface Segment {
  readonly net: string;
  readonly from: string;
  readonly to: string;
  readonly links: readonly Link[];
}

const FEWEST_BRANCHES = 3;

/** The longest way to each end. Groups may form a cycle, of which one wire then does not count. */
function depthsOf(wires: readonly Wire[]): Map<End, number> {
  const arriving = grouped(wires, ({ to }) => to);
  const depths = new Map<End, number>();
  function depthOf(end: End): number {
    if (depths.has(end)) return depths.get(end)!;
    depths.set(end, -1);
    depths.set(end, 1 + Math.max(-1, ...(arriving.get(end) ?? []).map(({ from }) => depthOf(from))));
    return depths.get(end)!;
  }
  for (const { to } of wires) depthOf(to);
  return depths;
}

export function withTrunks(wires: readonly Wire[]): Segment[] {
  const depths = depthsOf(wires);
  return [...grouped(wires, ({ net }) => net)].flatMap(([net, members]) => {
    const gathers = net.startsWith('to');
    const [root, tip] = gathers ? (['to', 'from'] as const) : (['from', 'to'] as const);
    const segment = (inner: string | number, outer: string | number, carried: readonly Wire[]): Segment => {
      const [from, to] = (gathers ? [outer, inner] : [inner, outer]).map(String);
      return { net, from, to, links: carried.flatMap(({ links }) => links) };
    };
    // A net that leaves an open group may also come back into it. Only wires with one root share a trunk.
    return [...grouped(members, (wire) => wire[root])].flatMap(([origin, own]) => {
      const distanceOf = (wire: Wire): number =>
        typeof wire[tip] === 'string' ? Infinity : (depths.get(wire[tip])! - depths.get(origin)!) * (gathers ? -1 : 1);
      const isFar = (wire: Wire): boolean => distanceOf(wire) > 1;
      const stops = [...grouped(own.filter(isFar), distanceOf)]
        .sort(([a], [b]) => a - b)
        .map(([, branches]) => branches);
      const direct = (list: readonly Wire[]): Segment[] => list.map((wire) => segment(origin, wire[tip], [wire]));
      if (stops.length < FEWEST_BRANCHES) return direct(own);
      const fork = (i: number): string => (i < 0 ? String(origin) : `fork ${net} ${origin} ${i}`);
      return direct(own.filter((wire) => !isFar(wire))).concat(
        stops.flatMap((branches, i) => [
          segment(fork(i - 1), fork(i), stops.slice(i).flat()),
          ...branches.map((wire) => segment(fork(i), wire[tip], [wire])),
        ]),
      );
    });
  });
}
