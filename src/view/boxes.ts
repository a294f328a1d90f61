// The tree of what is drawn, while it is being built.
import type { Node } from '../onnx/graph.ts';
import type { Item, Kind } from './data.ts';

export interface Box {
  readonly kind: Kind;
  readonly title: string;
  readonly name: string;
  /** In the order in which they are computed. */
  children: Box[];
  /** The boxes whose values it reads. A group has none of its own. */
  readonly sources: readonly Box[];
  readonly node?: Node;
  /** Of a layer: the nodes of the line that calls it. */
  readonly spelled?: readonly Node[];
  /** Whether it only computes sizes, or what is known when converting. */
  readonly isOfSizes?: boolean;
  /** Whether it makes a new matrix, and does not only pass one on. */
  readonly computes?: boolean;
  readonly details?: Omit<Item, 'kind' | 'title' | 'name' | 'parent'>;
}

export function groupOf(kind: Kind, title: string, name: string, children: Box[] = []): Box {
  return { kind, title, name, children, sources: [] };
}

/** The box and all within it, each before its children. */
export function withDescendants(box: Box, found: Box[] = []): Box[] {
  found.push(box);
  for (const child of box.children) withDescendants(child, found);
  return found;
}

/** For each of the siblings, the places of those others that it, or anything within it, reads from. */
export function linksAmong(siblings: readonly Box[]): Set<number>[] {
  const members = siblings.map((sibling) => withDescendants(sibling));
  const places = new Map<Box, number>();
  members.forEach((boxes, place) => boxes.forEach((box) => places.set(box, place)));
  return members.map((boxes, place) => {
    const sources = new Set(boxes.flatMap((box) => box.sources.map((source) => places.get(source) ?? place)));
    sources.delete(place);
    return sources;
  });
}

/** How many boxes a level has once those of sizes are folded away. */
export function weightOf(siblings: readonly Box[]): number {
  return siblings.filter(({ isOfSizes }) => !isOfSizes).length;
}

/** A group that has no name but those of its first and last box. */
export function stretchOf(boxes: Box[]): Box {
  const [first, last] = [boxes[0], boxes.at(-1)!];
  const label = ({ name, title }: Box): string => name.slice(name.lastIndexOf('/') + 1) || title;
  const kind = first.kind.startsWith('input') ? 'inputs' : first.kind.startsWith('output') ? 'outputs' : 'section';
  return groupOf(kind, `${label(first)} … ${label(last)}`, '', boxes);
}
