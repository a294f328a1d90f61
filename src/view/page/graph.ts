// The graph's pane: which groups are open, what is marked, and the mouse and the keys.
import { byId, onKeys, svg } from './dom.ts';
import { widenGraph } from './frame.ts';
import type { Heat } from './heat.ts';
import { labelOf, type Label } from './labels.ts';
import { layOut, type Level, type Point } from './layout.ts';
import { boxOf, lineOf } from './shapes.ts';
import { isPort, TOP, type Tree } from './tree.ts';
import { Viewport, type Area } from './viewport.ts';
import { linksOf, mainLinks, shownAs, type Link } from './wiring.ts';

interface Setting {
  readonly tree: Tree;
  /** The nodes that are wrong or do not convert. */
  readonly faulty: readonly number[];
  readonly isMeasured: boolean;
  /** Whether the script has no line for an item. */
  readonly isSilent: (item: number) => boolean;
  readonly choose: (item: number | undefined) => void;
}

const PAN_STEP = 80;
const DOUBLE_CLICK_MS = 400;

export class GraphPane {
  readonly #setting: Setting;
  readonly #tree: Tree;
  readonly #viewport: Viewport;
  readonly #open = new Set<number>();
  readonly #labels = new Map<number, Label>();
  readonly #faulty: ReadonlySet<number>;
  readonly #boxes = new Map<number, { area: Area; elements: SVGElement[] }>();
  readonly #asides = svg('g', 'asides', {});
  #wires: { element: SVGElement; links: readonly Link[] }[] = [];
  #shown: Int32Array = new Int32Array();
  #links: readonly Link[] = [];
  #laidOut: ReadonlySet<Link> = new Set();
  #size = { width: 0, height: 0 };
  #heat: Heat | undefined;
  /** The first is the one that the keys start from. */
  #chosen: readonly number[] = [];
  #lastClick = { item: TOP, time: 0 };

  constructor(setting: Setting, heat: Heat | undefined) {
    const { tree, faulty } = setting;
    [this.#setting, this.#tree, this.#heat] = [setting, tree, heat];
    this.#faulty = new Set(faulty.flatMap((item) => [item, ...tree.ancestorsOf(item)]));
    const viewport = new Viewport(byId('graph'), byId('scene'), (target) => this.#onClick(target));
    this.#viewport = viewport;
    const commands = {
      'zoom-in': () => viewport.zoom(1.25),
      'zoom-out': () => viewport.zoom(0.8),
      fit: () => viewport.fit(this.#size),
      fold: () => this.#foldAll(),
    };
    for (const [id, command] of Object.entries(commands)) byId(id).addEventListener('click', command);
    byId('fold').hidden = !tree.items.some(({ parent }) => parent !== TOP);
    onKeys(byId('graph'), {
      ArrowUp: () => this.#step((from) => this.#along(from, 1)),
      ArrowDown: () => this.#step((from) => this.#along(from, 0)),
      ArrowLeft: () => this.#step((from) => this.#beside(from, -1)),
      ArrowRight: () => this.#step((from) => this.#beside(from, 1)),
      'Shift+ArrowUp': () => viewport.pan(0, PAN_STEP),
      'Shift+ArrowDown': () => viewport.pan(0, -PAN_STEP),
      'Shift+ArrowLeft': () => viewport.pan(PAN_STEP, 0),
      'Shift+ArrowRight': () => viewport.pan(-PAN_STEP, 0),
      Enter: () => this.#chosen.length > 0 && this.toggle(this.#shown[this.#chosen[0]]),
      Backspace: () => this.#foldAround(),
      '+': commands['zoom-in'],
      '=': commands['zoom-in'],
      '-': commands['zoom-out'],
      '0': commands.fit,
    });
    this.#draw();
    widenGraph(viewport.lackFor(this.#size));
    this.#showStart();
  }

  set heat(heat: Heat) {
    this.#heat = heat;
    this.#draw();
  }

  /** Marks the items, opens the groups around the first, and brings it into view. */
  show(items: readonly number[]): void {
    this.#chosen = items;
    const closed = items.length === 0 ? [] : this.#tree.ancestorsOf(items[0]).filter((group) => !this.#open.has(group));
    for (const group of closed) this.#unfold(group);
    if (closed.length > 0) this.#draw();
    else this.#mark();
    if (items.length === 0) return;
    const { parent } = this.#tree.items[items[0]];
    const [area, around] = [items[0], parent].map((item) => this.#boxes.get(item)?.area);
    if (closed.length > 0) this.#viewport.frame([{ x: 0, y: 0, ...this.#size }, around!], area!);
    else this.#viewport.show(area!);
  }

  /** An If opens with its branches. */
  #unfold(item: number): void {
    const tree = this.#tree;
    const branches = tree.childrenOf(item).filter((child) => tree.items[child].kind === 'branch');
    for (const group of [item, ...branches]) if (tree.isGroup(group)) this.#open.add(group);
  }

  toggle(item: number): void {
    const tree = this.#tree;
    if (!tree.isGroup(item) || !this.#boxes.has(item)) return;
    const before = this.#boxes.get(item)!.area;
    if (!this.#open.delete(item)) this.#unfold(item);
    this.#draw();
    const after = this.#boxes.get(item)!.area;
    this.#viewport.follow(after.x + after.width / 2 - before.x - before.width / 2, after.y - before.y);
    this.#viewport.frame([{ x: 0, y: 0, ...this.#size }, after], after, false);
  }

  #foldAll(): void {
    this.#open.clear();
    this.#draw();
    this.#showStart();
  }

  #showStart(): void {
    const areas = Array.from(this.#boxes.values(), ({ area }) => area);
    this.#viewport.fit(this.#size, areas.toSorted((a, b) => a.y - b.y)[0]);
  }

  #foldAround(): void {
    const group = this.#tree.items[this.#shown[this.#chosen[0]]]?.parent ?? TOP;
    if (group === TOP) return;
    this.toggle(group);
    this.#setting.choose(group);
  }

  /** A box is drawn anew when it is opened, so the browser would see no double click. */
  #onClick(target: Element): void {
    const box = target.closest<SVGElement>('[data-item]');
    if (!box) return this.#setting.choose(undefined);
    const [item, time] = [Number(box.dataset.item), performance.now()];
    const isDouble = item === this.#lastClick.item && time - this.#lastClick.time < DOUBLE_CLICK_MS;
    const isSign = target.closest('.sign') !== null;
    this.#lastClick = { item: isDouble || isSign ? TOP : item, time };
    if (isDouble || isSign) this.toggle(item);
    this.#setting.choose(item);
  }

  #step(next: (from: number) => number | undefined): void {
    const [from] = this.#chosen;
    const item = from === undefined ? this.#boxes.keys().next().value : next(this.#shown[from]);
    if (item !== undefined) this.#setting.choose(item);
  }

  #distance(a: number, b: number): number {
    const [p, q] = [a, b].map((item) => this.#boxes.get(item)!.area);
    return Math.hypot(p.x + p.width / 2 - q.x - q.width / 2, 3 * (p.y - q.y));
  }

  /** The nearest box at the other end of a link. Down goes into an open group, and up leaves one that has no way on. */
  #along(from: number, side: 0 | 1): number | undefined {
    const tree = this.#tree;
    if (side === 0 && this.#open.has(from)) return from + 1;
    const isIn = (item: number): boolean => tree.holds(from, item);
    const others = this.#links
      .filter((link) => isIn(link[side]) && !isIn(link[1 - side]))
      .map((link) => link[1 - side]);
    const { parent } = tree.items[from];
    if (others.length === 0 && parent !== TOP) {
      return side === 1 ? parent : this.#links.find(([a, b]) => a === parent && b !== a)?.[1];
    }
    return others.sort((a, b) => this.#distance(from, a) - this.#distance(from, b))[0];
  }

  /** The next box of the group in reading order, so that these keys reach every one. */
  #beside(from: number, direction: 1 | -1): number | undefined {
    const siblings = this.#tree.childrenOf(this.#tree.items[from].parent).sort((a, b) => {
      const [p, q] = [a, b].map((item) => this.#boxes.get(item)!.area);
      return p.y - q.y || p.x - q.x;
    });
    return siblings[siblings.indexOf(from) + direction];
  }

  #labelOf(item: number): Label {
    if (!this.#labels.has(item)) this.#labels.set(item, labelOf(this.#tree, item, this.#setting.isMeasured));
    return this.#labels.get(item)!;
  }

  #classesOf(item: number): string {
    const { kind, unused, reads = [], stored, forest } = this.#tree.items[item];
    const hasWeights = stored || forest || reads.some((value) => this.#tree.values[value].constant?.spread);
    const classes = [
      'box',
      kind,
      this.#tree.isGroup(item) && (this.#open.has(item) ? 'group open' : 'group folded'),
      hasWeights && 'weighted',
      (unused || kind === 'sizes' || this.#setting.isSilent(item)) && 'silent',
      this.#heat && (this.#heat.classOf(this.#heat.of(item)) ?? 'unmeasured'),
      this.#faulty.has(item) && 'faulty',
    ];
    return classes.filter(Boolean).join(' ');
  }

  #draw(): void {
    const tree = this.#tree;
    this.#shown = shownAs(tree, this.#open);
    this.#links = linksOf(tree, this.#shown);
    this.#laidOut = mainLinks(tree, this.#links);
    const top = layOut(tree, this.#open, [...this.#laidOut], (item) => this.#labelOf(item));
    const [frames, wires, boxes, labels] = ['frames', 'wires', 'boxes', 'labels'].map((name) => svg('g', name, {}));
    this.#boxes.clear();
    this.#wires = [];
    const add = (level: Level, dx: number, dy: number): void => {
      for (const line of level.lines) {
        this.#wires.push({ element: wires.appendChild(lineOf(line, dx, dy)), links: line.links });
      }
      for (const { item, inside, x, y, width, height } of level.boxes) {
        const area = { x: x + dx, y: y + dy, width, height };
        const { back, front } = boxOf(area, this.#labelOf(item), {
          classes: this.#classesOf(item),
          isRound: isPort(tree.items[item]),
          isOpen: tree.isGroup(item) ? inside !== undefined : undefined,
          figure: this.#heat?.brief(this.#heat.of(item)),
          tooltip: `${tree.titleOf(item)} ${tree.items[item].name}`,
        });
        back.dataset.item = front.dataset.item = String(item);
        (inside ? frames : boxes).append(back);
        labels.append(front);
        this.#boxes.set(item, { area, elements: [back, front] });
        if (inside) add(inside, area.x, area.y);
      }
    };
    add(top, 0, 0);
    this.#size = { width: top.width, height: top.height };
    byId('scene').replaceChildren(frames, wires, this.#asides, boxes, labels);
    byId('graph').dataset.measure = this.#heat?.measure.kind ?? '';
    this.#mark();
  }

  #mark(): void {
    const marked = new Set(this.#chosen.map((item) => this.#shown[item]));
    for (const [item, { elements }] of this.#boxes) {
      for (const element of elements) element.classList.toggle('chosen', marked.has(item));
    }
    const first = this.#shown[this.#chosen[0]];
    const crosses = ([from, to]: Link): boolean => this.#tree.holds(first, from) !== this.#tree.holds(first, to);
    for (const { element, links } of this.#wires) {
      element.classList.toggle('chosen', first !== undefined && links.some(crosses));
    }
    const asides = first === undefined ? [] : this.#links.filter((link) => crosses(link) && !this.#laidOut.has(link));
    this.#asides.replaceChildren(
      ...asides.map((link) => {
        const [from, to] = link.map((item) => this.#boxes.get(item)!.area);
        const points: Point[] = [
          [from.x + from.width / 2, from.y + from.height],
          [to.x + to.width / 2, to.y],
        ];
        return lineOf({ points, links: [link], arrives: true }, 0, 0);
      }),
    );
  }
}
