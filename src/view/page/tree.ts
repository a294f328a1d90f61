// The page's items, with what follows from them: who holds whom, who reads whom, and what each is called.
import type { Item, PageData, ValueSummary } from '../data.ts';
import { counted } from '../text.ts';

export const TOP = -1;

export class Tree {
  readonly items: readonly Item[];
  readonly values: readonly ValueSummary[];
  /** The items within one are those from it up to its end. */
  readonly #ends: Int32Array;
  /** How many nodes, inputs or outputs each stands for. */
  readonly #sizes: Int32Array;
  readonly #readers = new Map<number, number[]>();
  #keys: string[] | undefined;

  constructor({ items, values }: PageData) {
    this.items = items;
    this.values = values;
    this.#ends = Int32Array.from(items, (_, i) => i + 1);
    this.#sizes = new Int32Array(items.length);
    for (let i = items.length - 1; i >= 0; i--) {
      const { kind, parent } = items[i];
      if (parent === TOP) continue;
      this.#ends[parent] = Math.max(this.#ends[parent], this.#ends[i]);
      if (!isPort(items[i]) || isPort(items[parent])) this.#sizes[parent] += this.#sizes[i] + Number(isOwn(kind));
    }
    items.forEach(({ reads = [] }, reader) => {
      for (const value of reads) {
        if (!this.#readers.has(value)) this.#readers.set(value, []);
        this.#readers.get(value)!.push(reader);
      }
    });
  }

  endOf(item: number): number {
    return item === TOP ? this.items.length : this.#ends[item];
  }

  holds(outer: number, item: number): boolean {
    return outer <= item && item < this.endOf(outer);
  }

  isGroup(item: number): boolean {
    return this.#ends[item] > item + 1;
  }

  childrenOf(item: number): number[] {
    const children: number[] = [];
    for (let child = item + 1; child < this.endOf(item); child = this.#ends[child]) children.push(child);
    return children;
  }

  /** From the nearest outwards. */
  ancestorsOf(item: number): number[] {
    const { parent } = this.items[item];
    return parent === TOP ? [] : [parent, ...this.ancestorsOf(parent)];
  }

  readersOf(value: number): readonly number[] {
    return this.#readers.get(value) ?? [];
  }

  /** The values that it takes from outside, and those that it gives there. */
  boundaryOf(item: number): { reads: number[]; gives: number[] } {
    const members = this.items.slice(item, this.endOf(item));
    const reads = members.flatMap((member) => member.reads ?? []);
    const gives = this.items[item].gives ?? members.flatMap((member) => member.gives ?? []);
    if (!this.isGroup(item)) return { reads, gives: [...gives] };
    const isOwnValue = (value: number): boolean => this.items[item].gives?.includes(value) ?? false;
    return {
      reads: [...new Set(reads)].filter((value) => !this.holds(item, this.values[value].source ?? -2)),
      gives: gives.filter((value) => isOwnValue(value) || this.readersOf(value).some((by) => !this.holds(item, by))),
    };
  }

  /** Such as `Conv`, or `encoder_layer × 6`. */
  titleOf(item: number): string {
    const { kind, title } = this.items[item];
    if (kind === 'inputs' || kind === 'outputs') return `${title} × ${this.#sizes[item].toLocaleString('en')}`;
    if (kind !== 'repeat') return title;
    const count = (group: number): number =>
      this.childrenOf(group).reduce((sum, child) => sum + (isStretch(this.items[child]) ? count(child) : 1), 0);
    return `${title} × ${count(item).toLocaleString('en')}`;
  }

  /** The name, without the title that exporters end it with. */
  pathOf(item: number): string {
    const { name, title } = this.items[item];
    const steps = name.replace(/^\//, '').split('/');
    const last = steps.at(-1)!;
    return steps.slice(0, last === title || last.replace(/_?\d+$/, '') === title ? -1 : undefined).join('/');
  }

  /** Such as `12 nodes`. */
  sizeOf(item: number): string {
    return counted(this.#sizes[item], 'node');
  }

  /** What the address calls each item: its name, with a number after it where an earlier one has that. Nodes go first. */
  get keys(): readonly string[] {
    if (this.#keys) return this.#keys;
    const [keys, counts] = [this.items.map(() => ''), new Map<string, number>()];
    for (const nodes of [true, false]) {
      this.items.forEach(({ kind, name, title }, item) => {
        if ((kind === 'operator') !== nodes) return;
        const stem = isOwn(kind) ? name : [name, title].filter(Boolean).join(':');
        let key = stem;
        while (counts.has(key)) key = `${stem}~${counts.set(stem, counts.get(stem)! + 1).get(stem)}`;
        counts.set((keys[item] = key), 1);
      });
    }
    return (this.#keys = keys);
  }
}

/** Whether it is in the model itself, and no group of ours. */
export function isOwn(kind: Item['kind']): boolean {
  return kind === 'operator' || kind === 'input' || kind === 'output';
}

export function isPort({ kind }: Item): boolean {
  return kind === 'input' || kind === 'output' || kind === 'inputs' || kind === 'outputs';
}

function isStretch({ kind, name }: Item): boolean {
  return kind === 'section' && name === '';
}
