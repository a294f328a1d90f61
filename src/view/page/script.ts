// The script's pane. Lines are made in blocks, and in a long script only as they come near the screen.
import { button, byId, html, onKeys } from './dom.ts';
import { highlighted } from './highlight.ts';
import type { Lines } from './lines.ts';

/** As in style.css. */
const LINE_HEIGHT = 19;
const BLOCK = 200;
/** Up to so many lines are all made at once, so that the browser's own search finds them. */
const EAGER_LINES = 2000;

export class ScriptPane {
  readonly #files: readonly Lines[];
  readonly #pane = byId('script');
  readonly #rows = new Map<number, HTMLElement>();
  #current: Lines | undefined;
  #watcher: IntersectionObserver | undefined;
  #marked = new Set<number>();
  #mark: 'chosen' | 'near' = 'chosen';
  #cursor: number | undefined;

  constructor(files: readonly Lines[], choose: (items: readonly number[], line: number) => void) {
    this.#files = files;
    const chooseLine = (line: number): void => {
      this.#cursor = Math.max(0, Math.min(this.#current!.texts.length - 1, line));
      choose(this.#current!.ownersOf(this.#cursor), this.#cursor);
    };
    const move = (by: number) => (): void => {
      if (!this.#current) return;
      const [first = Math.ceil(this.#pane.scrollTop / LINE_HEIGHT)] = this.#marked;
      chooseLine(this.#cursor === undefined && Number.isFinite(by) ? first : (this.#cursor ?? 0) + by);
      const top = this.#cursor! * LINE_HEIGHT;
      const { scrollTop, clientHeight } = this.#pane;
      this.#pane.scrollTop = Math.max(top + 2 * LINE_HEIGHT - clientHeight, Math.min(scrollTop, top - LINE_HEIGHT));
    };
    this.#pane.addEventListener('click', ({ target }) => {
      const row = (target as Element).closest<HTMLElement>('.line');
      if (row && getSelection()?.isCollapsed !== false) chooseLine(Number(row.dataset.line) - 1);
    });
    onKeys(this.#pane, {
      ArrowUp: move(-1),
      ArrowDown: move(1),
      PageUp: move(-20),
      PageDown: move(20),
      Home: move(-Infinity),
      End: move(Infinity),
    });
    byId('copy').hidden = files.length === 0;
    byId('copy').addEventListener('click', () => void this.#copy());
    if (files.length > 0) this.#open(files[0]);
    else this.#pane.append(html('p', 'empty', 'There is no script, since the model does not convert.'));
  }

  async #copy(): Promise<void> {
    const copied = Promise.resolve().then(() => navigator.clipboard.writeText(`${this.#current!.listing.text}\n`));
    byId('copy').textContent = await copied.then(
      () => 'Copied',
      () => 'The browser does not allow it',
    );
    setTimeout(() => (byId('copy').textContent = 'Copy'), 1500);
  }

  #open(file: Lines): void {
    this.#current = file;
    const tabs = this.#files.map((other) => {
      const open = (): void => {
        this.#open(other);
        this.#pane.focus();
      };
      return button(other === file ? 'tab current' : 'tab', open, other.listing.name);
    });
    byId('tabs').replaceChildren(...tabs);
    [this.#marked, this.#cursor] = [new Set(), undefined];
    this.#rows.clear();
    this.#watcher?.disconnect();
    const fill = (block: HTMLElement): void => {
      const first = Number(block.dataset.first);
      this.#watcher!.unobserve(block);
      block.replaceChildren(...file.texts.slice(first, first + BLOCK).map((text, i) => this.#row(first + i, text)));
    };
    this.#watcher = new IntersectionObserver(
      (entries) => entries.forEach(({ isIntersecting, target }) => isIntersecting && fill(target as HTMLElement)),
      { root: this.#pane, rootMargin: '600px' },
    );
    const sheet = html('div', 'sheet');
    sheet.style.setProperty('--digits', String(String(file.texts.length).length));
    for (let first = 0; first < file.texts.length; first += BLOCK) {
      const block = sheet.appendChild(html('div', ''));
      block.dataset.first = String(first);
      block.style.height = `${Math.min(BLOCK, file.texts.length - first) * LINE_HEIGHT}px`;
      if (file.texts.length <= EAGER_LINES) fill(block);
      else this.#watcher.observe(block);
    }
    this.#pane.replaceChildren(sheet);
    this.#pane.scrollTo(0, file.start * LINE_HEIGHT);
  }

  #row(line: number, text: string): HTMLElement {
    const row = html('div', '', ...highlighted(text));
    row.dataset.line = String(line + 1);
    this.#rows.set(line, row);
    this.#paint(line, row);
    return row;
  }

  #paint(line: number, row: HTMLElement): void {
    row.className = `line${this.#marked.has(line) ? ` ${this.#mark}` : ''}${line === this.#cursor ? ' cursor' : ''}`;
  }

  /** Marks the item's lines. Unless one of them was chosen here, at `cursor`, it scrolls to them. */
  show(item: number | undefined, cursor?: number): void {
    const isOwner = (file: Lines): boolean => item !== undefined && file.has(item);
    const file = cursor === undefined && this.#current && !isOwner(this.#current) && this.#files.find(isOwner);
    if (file) this.#open(file);
    if (!this.#current) return;
    this.#mark = isOwner(this.#current) ? 'chosen' : 'near';
    const lines = item === undefined ? [] : isOwner(this.#current) ? this.#current.of(item) : this.#current.near(item);
    const changed = [...this.#marked, ...lines, ...this.#rows.keys()];
    [this.#marked, this.#cursor] = [new Set(lines), cursor];
    for (const line of new Set(changed)) if (this.#rows.has(line)) this.#paint(line, this.#rows.get(line)!);
    if (cursor === undefined && lines.length > 0) this.#scrollTo(this.#current.mainStretch(lines));
  }

  #scrollTo(lines: readonly number[]): void {
    const [top, bottom] = [lines[0] * LINE_HEIGHT, (lines.at(-1)! + 1) * LINE_HEIGHT];
    const { scrollTop, clientHeight } = this.#pane;
    if (top >= scrollTop && bottom <= scrollTop + clientHeight) return;
    const above = Math.max(1, Math.floor((clientHeight - bottom + top) / 2 / LINE_HEIGHT));
    this.#pane.scrollTo(0, top - above * LINE_HEIGHT);
  }
}
