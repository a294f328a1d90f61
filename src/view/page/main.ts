// The front end of `view`. It joins the panes, so that what is chosen in one shows in all, and in the address.
import type { PageData } from '../data.ts';
import { detailsOf, overviewOf } from './details.ts';
import { byId, html } from './dom.ts';
import { addFrame } from './frame.ts';
import { GraphPane } from './graph.ts';
import { Heat } from './heat.ts';
import { Lines } from './lines.ts';
import { Ranking } from './ranking.ts';
import { ScriptPane } from './script.ts';
import { addSearch } from './search.ts';
import { isPort, Tree } from './tree.ts';

async function readData(): Promise<PageData> {
  const text = atob(byId('data').textContent.trim());
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
}

function setAddress(link: string): void {
  try {
    if (location.hash.slice(1) !== link) history.replaceState(null, '', `#${link}`);
  } catch {
    // A frame may forbid it, and a browser limits how often. The page works without.
  }
}

function start(data: PageData): void {
  const tree = new Tree(data);
  const files = data.listings.map((listing) => new Lines(listing, tree));
  const heats = data.measures.map((measure) => new Heat(measure, tree));
  const problems = tree.items.flatMap(({ problem }, item) => (problem ? item : []));
  const faulty = [...problems, ...heats.flatMap(({ wrong }) => [...wrong.keys()])];
  let current: number | undefined;

  /** `line` is the one that was chosen, if the choice was made in the script. */
  function show(items: readonly number[], line?: number): void {
    // A line of a layer's function is for a node of every layer. The one in the layer that is being read goes first.
    const around = current === undefined ? [] : [current, ...tree.ancestorsOf(current)];
    const nearest = around
      .map((group) => items.find((item) => tree.holds(group, item)))
      .find((item) => item !== undefined);
    current = nearest ?? items[0];
    const others = items.filter((item) => item !== current);
    graph.show(current === undefined ? [] : [current, ...others]);
    script.show(current, line);
    ranking.mark(current);
    const context = { tree, heats, files, choose };
    const hadFocus = byId('details').contains(document.activeElement);
    byId('details').replaceChildren(
      current === undefined ? overviewOf(data, tree) : detailsOf(context, current, others),
    );
    byId('details').scrollTop = 0;
    if (hadFocus) byId('details').focus();
    byId('spoken').textContent = current === undefined ? '' : `${tree.titleOf(current)} ${tree.items[current].name}`;
    const link = current === undefined ? '' : `node=${encodeURIComponent(tree.keys[current]).replaceAll('%2F', '/')}`;
    setAddress(link);
  }
  function choose(item: number | undefined): void {
    show(item === undefined ? [] : [item]);
  }
  function linkedItem(): number | undefined {
    const key = new URLSearchParams(location.hash.slice(1)).get('node');
    const item = key === null ? -1 : tree.keys.indexOf(key);
    return item < 0 ? undefined : item;
  }

  // The panes take their sizes from what stands around them, so that comes first.
  addFrame(data);
  const ranking = new Ranking(tree, choose);
  if (heats.length > 0) ranking.showHeat(heats[0], heats, (heat) => (graph.heat = heat));
  else ranking.showProblems(problems);
  const isSilent = (item: number): boolean =>
    problems.length === 0 && files.length > 0 && !isPort(tree.items[item]) && !files[0].has(item);
  const graph = new GraphPane({ tree, faulty, isMeasured: heats.length > 0, isSilent, choose }, heats[0]);
  const script = new ScriptPane(files, show);
  addSearch(tree, choose);
  addEventListener('hashchange', () => choose(linkedItem()));
  addEventListener(
    'keydown',
    ({ key, defaultPrevented }) => key === 'Escape' && !defaultPrevented && choose(undefined),
  );
  choose(linkedItem() ?? faulty[0]);
  byId('graph').focus({ preventScroll: true });
}

try {
  start(await readData());
} catch (error) {
  byId('notices').append(html('p', 'bad', `This page is damaged, or the browser is too old for it: ${String(error)}`));
  throw error;
}
