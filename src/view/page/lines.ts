// From items to the lines of a listing, and back.
import type { Listing } from '../data.ts';
import type { Tree } from './tree.ts';

const HEAD = /^(\w+) = function\(/;
const CONSTANT = /\bread\(|\bmatrix\("|^ +(?:rows|cols)=/;
/** How far the search for a nearby line goes, from an item that has none. */
const MOST_VISITED = 200;

export class Lines {
  readonly listing: Listing;
  readonly texts: readonly string[];
  readonly #tree: Tree;
  readonly #own = new Map<number, number[]>();
  readonly #holders = new Set<number>();

  constructor(listing: Listing, tree: Tree) {
    this.listing = listing;
    this.texts = listing.text.split('\n');
    this.#tree = tree;
    listing.owners.forEach((items, line) => {
      for (const item of items) {
        if (!this.#own.has(item)) this.#own.set(item, []);
        this.#own.get(item)!.push(line);
      }
    });
    for (let item = tree.items.length - 1; item >= 0; item--) {
      if (this.#own.has(item) || this.#holders.has(item)) this.#holders.add(item).add(tree.items[item].parent);
    }
  }

  /** A node of a fused operator has that operator's lines. */
  #standIn(item: number): number {
    return this.#tree.ancestorsOf(item).find((group) => this.#tree.items[group].kind === 'fused') ?? item;
  }

  has(item: number): boolean {
    return this.#holders.has(this.#standIn(item));
  }

  /** Those of the item and of all within it, in order. */
  of(item: number): number[] {
    const [lines, first] = [new Set<number>(), this.#standIn(item)];
    for (let member = first; member < this.#tree.endOf(first); member++) {
      for (const line of this.#own.get(member) ?? []) lines.add(line);
    }
    return [...lines].sort((a, b) => a - b);
  }

  /** For an item without lines: those of the nearest that use its values, or else of the nearest that give it its own. */
  near(item: number): number[] {
    const tree = this.#tree;
    const neighbours = [
      (from: number) => tree.boundaryOf(from).gives.flatMap((value) => tree.readersOf(value)),
      (from: number) => tree.boundaryOf(from).reads.flatMap((value) => tree.values[value].source ?? []),
    ];
    for (const next of neighbours) {
      const seen = new Set([item]);
      for (const other of seen) {
        if (this.has(other)) return this.of(other);
        if (seen.size < MOST_VISITED) for (const further of next(other)) seen.add(further);
      }
    }
    return [];
  }

  /** A line of a library function is there for the items that call that function. */
  ownersOf(line: number, asked = new Set<string>()): readonly number[] {
    const { texts, listing } = this;
    if (listing.owners[line].length > 0) return listing.owners[line];
    let head = line;
    while (texts[head]?.startsWith('#')) head++;
    while (head > 0 && !HEAD.test(texts[head] ?? '') && (head === line || texts[head] !== '}')) head--;
    const name = HEAD.exec(texts[head] ?? '')?.[1];
    if (name === undefined || asked.has(name) || name.startsWith('gen_')) return [];
    asked.add(name);
    const call = new RegExp(String.raw`^[^#"]*\b${name}\(`);
    return [...new Set(texts.flatMap((text, other) => (call.test(text) ? this.ownersOf(other, asked) : [])))];
  }

  /** Of the stretches that lines fall into, the one that computes the most. Others read weights, or find sizes. */
  mainStretch(lines: readonly number[]): number[] {
    const stretches: number[][] = [];
    lines.forEach((line, i) => {
      if (i === 0 || line - lines[i - 1] > 4) stretches.push([]);
      stretches.at(-1)!.push(line);
    });
    const work = (stretch: number[]): number => stretch.filter((line) => !CONSTANT.test(this.texts[line])).length;
    return stretches.reduce((best, stretch) => (work(stretch) >= work(best) ? stretch : best));
  }

  /** Where a reader would begin: the main function, with the comment above it. */
  get start(): number {
    let line = Math.max(
      0,
      this.texts.findIndex((text) => /^gen_\w+ = function\(/.test(text)),
    );
    const earliest = line - 6;
    while (line > earliest && this.texts[line - 1]?.startsWith('#')) line--;
    return line;
  }
}
