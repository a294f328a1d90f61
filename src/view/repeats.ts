// Folds what repeats within one level: layers in a row, nodes side by side, and families of inputs or outputs.
import { groupOf, linksAmong, withDescendants, type Box } from './boxes.ts';
import { grouped } from './grouped.ts';
import { commonScope } from './scopes.ts';

/** Fewer nodes side by side, or inputs of one family, are drawn one by one. */
const FEWEST_ALIKE = 5;

/** Calls of one function are alike, and so are modules whose names differ by a number. */
function likenessOf({ kind, title, name }: Box): string | undefined {
  if (kind === 'layer' || kind === 'function') return title;
  const isNumbered = kind === 'section' && name !== '' && /[a-z]\W?\d+$/i.test(title);
  return isNumbered ? title.replace(/\W?\d+$/, '') : undefined;
}

/** The places of like groups that follow one another, with no other node on a way between them. */
function rowsAmong(siblings: readonly Box[], links: readonly ReadonlySet<number>[]): number[][] {
  const rows: Set<number>[] = [];
  let [row, downstream] = [new Set<number>(), new Set<number>()];
  siblings.forEach((box, place) => {
    const reads = (places: ReadonlySet<number>): boolean => [...links[place]].some((source) => places.has(source));
    if (likenessOf(box) === undefined) {
      if (!box.isOfSizes && (reads(row) || reads(downstream))) downstream.add(place);
      return;
    }
    const [start] = row;
    if (!reads(row) || reads(downstream) || likenessOf(siblings[start]) !== likenessOf(box)) {
      [row, downstream] = [new Set(), new Set()];
      rows.push(row);
    }
    row.add(place);
  });
  return rows.filter(({ size }) => size > 1).map((places) => [...places]);
}

/** The places of nodes of one operator that one node alone reads, as a Concat does the encoders of a table's columns. */
function fansAmong(siblings: readonly Box[], links: readonly ReadonlySet<number>[]): number[][] {
  const readers = siblings.map(() => 0);
  for (const sources of links) for (const source of sources) readers[source]++;
  return links.flatMap((sources, reader) => {
    const isPlain = (place: number): boolean => siblings[place].kind === 'operator' && !siblings[place].isOfSizes;
    const own = isPlain(reader) ? [...sources].filter((source) => readers[source] === 1 && isPlain(source)) : [];
    const fans = [...grouped(own, (place) => siblings[place].title).values()];
    return fans.filter(({ length }) => length >= FEWEST_ALIKE).map((places) => places.sort((a, b) => a - b));
  });
}

export function withRepeats(siblings: readonly Box[]): Box[] {
  const links = linksAmong(siblings);
  const replaced = new Map<number, Box[]>();
  for (const places of [...rowsAmong(siblings, links), ...fansAmong(siblings, links)]) {
    const members = places.map((place) => siblings[place]);
    const name = commonScope(members.flatMap((member) => withDescendants(member)));
    const repeat = groupOf('repeat', likenessOf(members[0]) ?? members[0].title, name, members);
    for (const place of places) replaced.set(place, place === places.at(-1) ? [repeat] : []);
  }
  return siblings.flatMap((box, place) => replaced.get(place) ?? box);
}

/** Joins those such as `past.0.key` and `past.29.value`, and then all, if they would still make a wide row. */
export function withFamilies(ports: readonly Box[], kind: 'inputs' | 'outputs'): Box[] {
  const families = grouped(ports, (port) => /^\D+(?=\d)/.exec(port.name)?.[0] ?? port);
  const boxes = [...families].flatMap(([stem, members]) =>
    typeof stem === 'string' && members.length >= FEWEST_ALIKE ? groupOf(kind, `${stem}*`, '', members) : members,
  );
  return boxes.length > FEWEST_ALIKE ? [groupOf(kind, kind, '', boxes)] : boxes;
}
