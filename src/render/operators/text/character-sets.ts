/** Code points, as ascending ranges that include both ends. */
export type CharacterSet = readonly (readonly [number, number])[];

export const EVERY_CHARACTER: CharacterSet = [
  [0, 0xd7ff],
  [0xe000, 0x10ffff],
];

let everyCharacter: string | undefined;
const sets = new Map<string, CharacterSet>();

/** In order, as the code units of UTF-16: a string for each would take a tenth of a second. */
function allCharacters(): string {
  const units = new Uint16Array(0x10000 - 0x800 + 2 * 0x100000);
  let at = 0;
  for (let unit = 0; unit < 0x10000; unit++) if (unit < 0xd800 || unit > 0xdfff) units[at++] = unit;
  for (let beyond = 0; beyond < 0x100000; beyond++) {
    units[at++] = 0xd800 + (beyond >> 10);
    units[at++] = 0xdc00 + (beyond & 0x3ff);
  }
  return Buffer.from(units.buffer).toString('utf16le');
}

/** What a JavaScript class, in the syntax of the `v` flag, matches. It is found by trying every character. */
export function setOf(source: string, ignoreCase = false): CharacterSet {
  const pattern = new RegExp(`${source}+`, ignoreCase ? 'giv' : 'gv');
  const known = sets.get(String(pattern));
  if (known) return known;
  everyCharacter ??= allCharacters();
  const set = Array.from(everyCharacter.matchAll(pattern), ([run]) => {
    const last = Array.from(run.slice(-2)).at(-1) ?? run;
    return [run.codePointAt(0) ?? 0, last.codePointAt(0) ?? 0] as const;
  });
  sets.set(String(pattern), set);
  return set;
}

export function overlap(a: CharacterSet, b: CharacterSet): boolean {
  return a.some(([low, high]) => b.some(([from, to]) => from <= high && low <= to));
}

export function without(set: CharacterSet, code: number): CharacterSet {
  return set
    .flatMap(([low, high]): CharacterSet => [
      [low, Math.min(high, code - 1)],
      [Math.max(low, code + 1), high],
    ])
    .filter(([low, high]) => low <= high);
}

export function union(parts: readonly CharacterSet[]): CharacterSet {
  const merged: [number, number][] = [];
  for (const [low, high] of parts.flat().toSorted(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else merged.push([low, high]);
  }
  return merged;
}

/** The characters of the first set, in classes that none of the other sets tells apart. */
export function partition(whole: CharacterSet, others: readonly CharacterSet[]): CharacterSet[] {
  const all = [whole, ...others];
  const cuts = [...new Set(all.flat().flatMap(([low, high]) => [low, high + 1]))].sort((a, b) => a - b);
  const positions = new Map(cuts.map((cut, i) => [cut, i]));
  const members = cuts.map((): number[] => []);
  all.forEach((set, which) => {
    for (const [low, high] of set) for (let i = positions.get(low) ?? 0; cuts[i] <= high; i++) members[i].push(which);
  });
  const classes = new Map<string, [number, number][]>();
  members.forEach((within, i) => {
    if (within[0] !== 0) return;
    const ranges = classes.get(within.join()) ?? [];
    ranges.push([cuts[i], cuts[i + 1] - 1]);
    classes.set(within.join(), ranges);
  });
  return [...classes.values()];
}

/** Text that stands for itself in a pattern, inside a class too, to both Java and JavaScript. */
export function escaped(text: string): string {
  return text.replace(/[^A-Za-z0-9\u0080-\uffff]/g, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function classOf(set: CharacterSet): string {
  const spell = (code: number): string => escaped(String.fromCodePoint(code));
  const ranges = set.map(([low, high]) => (low === high ? spell(low) : `${spell(low)}-${spell(high)}`));
  return set.length === 0 ? '[^\\s\\S]' : `[${ranges.join('')}]`;
}
