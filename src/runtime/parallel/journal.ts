import { ScriptError } from '../../errors.ts';
import { release, retain, type Held } from '../values.ts';
import { bytesOf } from './transfer.ts';

/** The first and last row, then column, as numbers or as the names of list items. An axis without them is whole. */
export type Bounds = readonly (number | string | undefined)[];

/** Something that an iteration did to what lies outside it. */
export type Entry<V = Held> =
  | { readonly kind: 'print' | 'warn' | 'note'; readonly text: string }
  | { readonly kind: 'read'; readonly name: string; readonly bounds: Bounds }
  | { readonly kind: 'assign'; readonly name: string; readonly at: number; readonly bounds: Bounds; readonly value: V }
  | { readonly kind: 'add' | 'set'; readonly name: string; readonly at: number; readonly value: V };

export const MOST_BYTES_IN_WAITING = 2 ** 28;
const BYTES_AN_ENTRY = 400;

/** What some iterations did, held back until all before them are done. It owns a reference to each value. */
export class Journal {
  readonly entries: Entry[] = [];
  bytes = 0;

  add(entry: Entry): void {
    this.bytes += BYTES_AN_ENTRY + bytesOf('value' in entry ? entry.value : 'text' in entry ? entry.text : undefined);
    if (this.bytes > MOST_BYTES_IN_WAITING) throw new ScriptError('its results are too large to hold back');
    if ('value' in entry) retain(entry.value);
    this.entries.push(entry);
  }
}

export function releaseEntries(entries: readonly Entry[]): void {
  for (const entry of entries) if ('value' in entry) release(entry.value);
}

export function mapValues<A, B>(entries: readonly Entry<A>[], convert: (value: A) => B): Entry<B>[] {
  return entries.map((entry) => ('value' in entry ? { ...entry, value: convert(entry.value) } : entry));
}
