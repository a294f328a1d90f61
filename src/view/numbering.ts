// The boxes as the page's list of items, and the items that stand for some of the model's nodes.
import type { Node } from '../onnx/graph.ts';
import { withDescendants, type Box } from './boxes.ts';
import type { Item } from './data.ts';

export class Numbering {
  readonly items: Item[] = [];
  readonly #places = new Map<Box, number>();
  readonly #ofNodes = new Map<Node, number>();
  /** By the first node of their call. */
  readonly #layers = new Map<Node, { place: number; nodes: readonly Node[] }>();

  constructor(top: readonly Box[]) {
    for (const box of top) this.#add(box, -1);
  }

  #add(box: Box, parent: number): void {
    const { kind, title, details, node, spelled, children } = box;
    const needsName = box.name === '' && (kind === 'fused' || kind === 'layer');
    const name = needsName ? withDescendants(box).find((member) => member.node)!.name : box.name;
    const place = this.items.push({ kind, title, name, parent, ...details }) - 1;
    this.#places.set(box, place);
    if (kind === 'layer' && spelled) this.#layers.set(spelled[0], { place, nodes: spelled });
    if (node) this.#ofNodes.set(node, place);
    for (const child of children) this.#add(child, place);
  }

  placeOf(box: Box): number {
    return this.#places.get(box)!;
  }

  /** Undefined for a node that is not drawn, such as a Constant. */
  itemOf(node: Node): number | undefined {
    return this.#ofNodes.get(node);
  }

  /** The nodes of a layer's call count as that layer, and a node of a fused operator as that operator. */
  itemsOf(nodes: readonly Node[]): number[] {
    const layer = this.#layers.get(nodes[0]);
    if (layer?.nodes.length === nodes.length && layer.nodes.every((node, i) => node === nodes[i])) return [layer.place];
    const places = nodes.flatMap((node) => this.itemOf(node) ?? []).map((place) => this.#fusedAround(place) ?? place);
    return [...new Set(places)].sort((a, b) => a - b);
  }

  /** A short step may have no line, and be written into that of its reader. This adds such steps to the lines' items. */
  withInlined(owners: readonly (readonly number[])[]): number[][] {
    const written = new Set(owners.flat());
    const guests = new Map<number, number[]>();
    const hosts = new Map<Box, number>();
    for (const [box, place] of [...this.#places].reverse()) {
      const own = this.#fusedAround(place) ?? place;
      const host = written.has(own) ? own : hosts.get(box);
      if (host === undefined || box.isOfSizes) continue;
      if (host !== own && own === place && box.computes) guests.set(host, [...(guests.get(host) ?? []), place]);
      for (const source of box.sources) hosts.set(source, host);
    }
    return owners.map((items) => [...items, ...items.flatMap((item) => guests.get(item) ?? [])]);
  }

  #fusedAround(place: number): number | undefined {
    if (place < 0) return undefined;
    return this.items[place].kind === 'fused' ? place : this.#fusedAround(this.items[place].parent);
  }
}
