import { counted } from '../text.ts';
import { byId, html, onKeys } from './dom.ts';
import type { Tree } from './tree.ts';

const MOST_SHOWN = 50;

/** The items that have every word in their operator, their name or the name of a value. Whole matches come first. */
function matchesOf(tree: Tree, texts: readonly string[], query: string): number[] {
  const words = query.split(/\s+/);
  const [whole, partial]: number[][] = [[], []];
  texts.forEach((text, item) => {
    if (!words.every((word) => text.includes(word))) return;
    const { title, name } = tree.items[item];
    (title.toLowerCase() === query || name.toLowerCase() === query ? whole : partial).push(item);
  });
  return whole.concat(partial);
}

export function addSearch(tree: Tree, choose: (item: number) => void): void {
  const [field, list] = [byId('search') as HTMLInputElement, byId('matches')];
  let texts: string[] | undefined;
  let [matches, active]: [number[], number] = [[], 0];

  function textOf(item: number): string {
    const { title, name, reads = [], gives = [], stored = [] } = tree.items[item];
    const own = [...gives, ...stored, ...reads.filter((value) => tree.values[value].constant)];
    return [title, name, ...own.map((value) => tree.values[value].name)].join('\n').toLowerCase();
  }
  function setOpen(isOpen: boolean): void {
    list.hidden = !isOpen;
    field.ariaExpanded = String(isOpen);
  }
  function activate(place: number): void {
    active = (place + matches.length) % matches.length;
    list.querySelectorAll('.match').forEach((row, i) => (row.ariaSelected = String(i === active)));
    field.setAttribute('aria-activedescendant', `match-${active}`);
    list.children[active]?.scrollIntoView({ block: 'nearest' });
  }
  function accept(item: number | undefined): void {
    if (item === undefined) return;
    byId('graph').focus();
    choose(item);
  }
  function update(): void {
    const query = field.value.trim().toLowerCase();
    const all = query === '' ? [] : matchesOf(tree, (texts ??= tree.items.map((_, item) => textOf(item))), query);
    matches = all.slice(0, MOST_SHOWN);
    const rows = matches.map((item, i) => {
      const row = html('div', 'match', html('b', '', tree.titleOf(item)), html('span', 'name', tree.items[item].name));
      [row.id, row.role] = [`match-${i}`, 'option'];
      row.addEventListener('click', () => accept(item));
      return row;
    });
    const count = counted(all.length, 'match', 'matches');
    list.replaceChildren(
      ...rows,
      html('p', '', all.length > MOST_SHOWN ? `The first ${MOST_SHOWN} of ${count}` : count),
    );
    setOpen(query !== '');
    activate(0);
  }

  field.addEventListener('input', update);
  field.addEventListener('focus', update);
  field.addEventListener('blur', () => setOpen(false));
  // The field keeps the focus, and so the list stays, until a click on it has ended.
  list.addEventListener('mousedown', (event) => event.preventDefault());
  onKeys(field, {
    ArrowDown: () => activate(active + 1),
    ArrowUp: () => activate(active - 1),
    Enter: () => accept(matches[active]),
    Escape: () => byId('graph').focus(),
  });
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target === field) return;
    event.preventDefault();
    field.focus();
    field.select();
  });
}
