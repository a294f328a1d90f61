// The list beside the graph: the costliest nodes, those furthest from onnxruntime, or those that do not convert.
import { button, byId, html } from './dom.ts';
import type { Heat } from './heat.ts';
import { TOP, type Tree } from './tree.ts';

const MOST_RANKED = 15;
const MOST_FAULTS = 100;

export class Ranking {
  readonly #tree: Tree;
  readonly #choose: (item: number) => void;

  constructor(tree: Tree, choose: (item: number) => void) {
    this.#tree = tree;
    this.#choose = choose;
  }

  #list(title: string, items: readonly number[], heat?: Heat): HTMLElement[] {
    // A Loop is ranked by its own time, without that of its body.
    const amounts = new Map(heat?.measure.amounts);
    const rows = items.map((item) => {
      const amount = amounts.get(item);
      const isFaulty = !heat || heat.wrong.has(item);
      const row = button(
        'rank',
        () => this.#choose(item),
        html('span', `swatch ${isFaulty ? 'faulty' : heat.classOf(amount)}`),
        html('b', '', this.#tree.titleOf(item)),
        html('span', 'figure', heat?.percentage(amount) ?? heat?.brief(amount)),
        html('span', 'name', html('bdi', '', this.#tree.pathOf(item) || this.#tree.items[item].name)),
      );
      row.dataset.item = String(item);
      return row;
    });
    return rows.length > 0 ? [html('h3', '', title), ...rows] : [];
  }

  #fill(...contents: HTMLElement[]): void {
    byId('ranking').replaceChildren(...contents);
    byId('ranking').hidden = contents.length === 0;
  }

  showProblems(items: readonly number[]): void {
    this.#fill(...this.#list('Not converted', items.slice(0, MOST_FAULTS)));
  }

  showHeat(heat: Heat, heats: readonly Heat[], onSwitch: (heat: Heat) => void): void {
    const { kind, about, amounts } = heat.measure;
    const switches = heats.map((other) => {
      const change = (): void => {
        this.showHeat(other, heats, onSwitch);
        onSwitch(other);
        byId('ranking').querySelector<HTMLElement>('.current')!.focus();
      };
      return button(
        other === heat ? 'tab current' : 'tab',
        change,
        other.measure.kind === 'time' ? 'Time' : 'Distance',
      );
    });
    const ranked = amounts
      .filter(([item, amount]) => amount > 0 && !heat.wrong.has(item))
      .sort(([, a], [, b]) => b - a)
      .slice(0, MOST_RANKED)
      .map(([item]) => item);
    const swatches = [0, 1, 2, 3, 4, 5].map((level) => html('span', `heat-${level}`));
    byId('ranking').dataset.measure = kind;
    this.#fill(
      html('div', 'bar', ...switches),
      html('div', 'legend', html('div', '', ...swatches), ...heat.legend.map((text) => html('span', '', text))),
      ...this.#list('Wrong', [...heat.wrong.keys()].slice(0, MOST_FAULTS), heat),
      ...this.#list(
        kind === 'time' ? `Costliest, of ${heat.brief(heat.of(TOP))}` : 'Furthest from onnxruntime',
        ranked,
        heat,
      ),
      html('p', 'note', `${about}.`),
    );
  }

  mark(item: number | undefined): void {
    for (const row of byId('ranking').querySelectorAll<HTMLElement>('.rank')) {
      row.classList.toggle('chosen', row.dataset.item === String(item));
    }
  }
}
