// The boxes as the page's list of items, and the items that stand for some of the model's nodes.
import type { Node } from '../onnx/graph.ts';
import type { Box } from './boxes.ts';
import type { Item } from './data.ts';

export class Numbering {
  readonly items: Item[] = [];
  readonly #places = new Map<Box, number>();
  readonly #ofNodes = new Map<Node, number>();
  readonly #childCounts: number[] = [];

  constructor(top: readonly Box[]) {
    for (const box of top) this.#add(box, -1);
  }

  #add(box: Box, parent: number): void {
    const { kind, title, name, details, node, children } = box;
    const place = this.items.push({ kind, title, name, parent, ...details }) - 1;
    this.#places.set(box, place);
    this.#childCounts.push(children.length);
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

  /** A node of a fused operator counts as that operator, and all the nodes of a layer as that layer. */
  itemsOf(nodes: readonly Node[]): number[] {
    const found = new Set(nodes.flatMap((node) => this.itemOf(node) ?? []));
    const counts = new Map<number, number>();
    // What is added to the set here is visited too.
    for (const place of found) {
      const { parent } = this.items[place];
      const kind = this.items[parent]?.kind;
      counts.set(parent, (counts.get(parent) ?? 0) + 1);
      const isWhole = nodes.length > 1 && counts.get(parent) === this.#childCounts[parent];
      if (kind === 'fused' || (isWhole && kind !== 'operator' && kind !== 'branch' && kind !== 'repeat')) {
        if (parent >= 0) found.add(parent);
      }
    }
    return [...found].filter((place) => !found.has(this.items[place].parent)).sort((a, b) => a - b);
  }
}
