// A regular expression as a deterministic automaton, in which each text has one path.
import { EVERY_CHARACTER, overlap, partition, without } from './character-sets.ts';
import type { CharacterSet } from './character-sets.ts';
import type { Anchor, Regex } from './regex-parser.ts';

/** What an anchor can tell of the character on one side of it. At the edge of the text there is none. */
export const NEIGHBOURS = ['edge', 'newline', 'word', 'other'] as const;
export type Neighbour = (typeof NEIGHBOURS)[number];

interface State {
  /** The next state for each class of characters. */
  readonly next: readonly number[];
  /** What may follow for a match to end here. */
  readonly endsBefore: readonly Neighbour[];
}

export interface Automaton {
  /** Disjoint, and all characters but the mark, which counts as an edge. */
  readonly classes: readonly { readonly set: CharacterSet; readonly kind: Neighbour }[];
  readonly states: readonly State[];
  /** The first state, by what precedes the match. */
  readonly starts: Readonly<Record<Neighbour, number>>;
}

/** A place in the pattern. It takes a character, or tests an anchor, or leads on to several others. */
interface Place {
  readonly set?: CharacterSet;
  readonly anchor?: Anchor;
  readonly next: number[];
}

const END = 0;
const MOST_PLACES = 20_000;
const MOST_STATES = 5000;
const NEWLINE: CharacterSet = [[10, 10]];
const WORD = ['09', 'AZ', '__', 'az'].map((ends) => [ends.charCodeAt(0), ends.charCodeAt(1)] as const);

const HOLDS: Readonly<Record<Anchor, (before: Neighbour, after: Neighbour) => boolean>> = {
  start: (before) => before === 'edge',
  end: (_, after) => after === 'edge',
  'line start': (before) => before === 'edge' || before === 'newline',
  'line end': (_, after) => after === 'edge' || after === 'newline',
  boundary: (before, after) => (before === 'word') !== (after === 'word'),
  'no boundary': (before, after) => (before === 'word') === (after === 'word'),
};

function placeCount(regex: Regex): number {
  if (regex.kind === 'set' || regex.kind === 'anchor') return 1;
  if (regex.kind === 'repeat') return (placeCount(regex.body) + 1) * (regex.max < Infinity ? regex.max : regex.min + 1);
  return regex.parts.reduce((count, part) => count + placeCount(part), 1);
}

/** Adds the places of `regex`, which lead on to `then`, and gives the first. */
function addPlaces(places: Place[], regex: Regex, then: number): number {
  const add = (place: Place): number => places.push(place) - 1;
  switch (regex.kind) {
    case 'set':
      return add({ set: regex.set, next: [then] });
    case 'anchor':
      return add({ anchor: regex.anchor, next: [then] });
    case 'sequence':
      return regex.parts.reduceRight((after, part) => addPlaces(places, part, after), then);
    case 'choice':
      return add({ next: regex.parts.map((part) => addPlaces(places, part, then)) });
    case 'repeat': {
      let first = then;
      if (regex.max === Infinity) {
        first = add({ next: [then] });
        places[first].next.push(addPlaces(places, regex.body, first));
      } else {
        for (let i = regex.min; i < regex.max; i++) first = add({ next: [then, addPlaces(places, regex.body, first)] });
      }
      for (let i = 0; i < regex.min; i++) first = addPlaces(places, regex.body, first);
      return first;
    }
  }
}

/** The places that can be reached without taking a character. */
function reachable(
  places: readonly Place[],
  from: readonly number[],
  before: Neighbour,
  after: Neighbour,
): Set<number> {
  const reached = new Set(from);
  for (const at of reached) {
    const { set, anchor, next } = places[at];
    if (!set && (!anchor || HOLDS[anchor](before, after))) for (const other of next) reached.add(other);
  }
  return reached;
}

/** Merges the states that no text tells apart. */
function minimized({ classes, states, starts }: Automaton): Automaton {
  const numbered = (keys: readonly string[]): number[] => {
    const numbers = new Map([...new Set(keys)].map((key, i) => [key, i]));
    return keys.map((key) => numbers.get(key) ?? 0);
  };
  let groups = numbered(states.map((state) => state.endsBefore.join()));
  for (;;) {
    const coarse = groups;
    groups = numbered(states.map((state, i) => [i, ...state.next].map((other) => coarse[other]).join()));
    if (groups.every((group, i) => group === coarse[i])) break;
  }
  const merged: State[] = [];
  states.forEach(
    ({ next, endsBefore }, i) => (merged[groups[i]] ??= { next: next.map((to) => groups[to]), endsBefore }),
  );
  const [edge, newline, word, other] = NEIGHBOURS.map((before) => groups[starts[before]]);
  return { classes, states: merged, starts: { edge, newline, word, other } };
}

/** It accepts the matches of at least `least` characters. Undefined if it would be too large. */
export function automatonOf(regex: Regex, least: number, mark: number): Automaton | undefined {
  if (placeCount(regex) > MOST_PLACES) return undefined;
  const places: Place[] = [{ next: [] }];
  const first = addPlaces(places, regex, END);
  const sets = [...new Set(places.flatMap(({ set }) => (set ? [set] : [])))];
  const classes = partition(without(EVERY_CHARACTER, mark), [NEWLINE, WORD, ...sets]).map((set) => {
    const kind: Neighbour = overlap(set, NEWLINE) ? 'newline' : overlap(set, WORD) ? 'word' : 'other';
    return { set, kind, within: new Set(sets.filter((other) => overlap(set.slice(0, 1), other))) };
  });

  const pending: { at: readonly number[]; before: Neighbour; length: number }[] = [];
  const numbers = new Map<string, number>();
  const hasAnchors = places.some((place) => place.anchor);
  const stateOf = (at: readonly number[], before: Neighbour, length: number): number => {
    const key = at.length === 0 ? '' : [hasAnchors ? before : '', length, ...at].join();
    if (!numbers.has(key)) numbers.set(key, pending.push({ at, before, length }) - 1);
    return numbers.get(key) ?? 0;
  };
  const [edge, newline, word, other] = NEIGHBOURS.map((before) => stateOf([first], before, 0));
  const states: State[] = [];
  for (const { at, before, length } of pending) {
    if (pending.length > MOST_STATES) return undefined;
    const reached = NEIGHBOURS.map((after) => reachable(places, at, before, after));
    const next = classes.map(({ kind, within }) => {
      const moved = [...reached[NEIGHBOURS.indexOf(kind)]].flatMap((place) => {
        const { set, next: then } = places[place];
        return set && within.has(set) ? then : [];
      });
      return stateOf(
        [...new Set(moved)].sort((a, b) => a - b),
        kind,
        Math.min(length + 1, least),
      );
    });
    states.push({ next, endsBefore: NEIGHBOURS.filter((_, i) => length === least && reached[i].has(END)) });
  }
  return minimized({ classes, states, starts: { edge, newline, word, other } });
}
