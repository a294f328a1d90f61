// What stands around the panes: the head, the notices, the theme, and the bars that size the panes.
import type { PageData } from '../data.ts';
import { byId, html, onKeys } from './dom.ts';

const WIDEST_AT_START = 0.52;

/** `property` is the share of the first pane, which style.css reads. */
function addDivider(id: string, property: string, isAcross: boolean): void {
  const divider = byId(id);
  const parent = divider.parentElement!;
  function moveTo(position: number): void {
    const { left, top, width, height } = parent.getBoundingClientRect();
    const share = Math.max(15, Math.min(85, 100 * (isAcross ? (position - left) / width : (position - top) / height)));
    parent.style.setProperty(property, `${share}%`);
    divider.ariaValueNow = share.toFixed(0);
  }
  const moveBy = (step: number) => (): void =>
    moveTo(divider.getBoundingClientRect()[isAcross ? 'left' : 'top'] + step);
  divider.addEventListener('pointerdown', (event) => {
    event.preventDefault();
    divider.setPointerCapture(event.pointerId);
  });
  divider.addEventListener('pointermove', ({ pointerId, clientX, clientY }) => {
    if (divider.hasPointerCapture(pointerId)) moveTo(isAcross ? clientX : clientY);
  });
  onKeys(divider, { ArrowLeft: moveBy(-40), ArrowUp: moveBy(-40), ArrowRight: moveBy(40), ArrowDown: moveBy(40) });
}

/** Widens the graph's pane by up to so many pixels, while the script keeps about half of the window. */
export function widenGraph(pixels: number): void {
  const [pane, whole] = [byId('graph-pane'), byId('graph-pane').parentElement!];
  const share = Math.min(WIDEST_AT_START, (pane.clientWidth + pixels) / whole.clientWidth);
  if (share * whole.clientWidth > pane.clientWidth) whole.style.setProperty('--graph', `${100 * share}%`);
}

export function addFrame({ title, facts, notices }: PageData): void {
  document.title = `${title} · onnx2sysds`;
  byId('title').textContent = title;
  const [[, nodes], [, weights]] = facts;
  byId('summary').textContent = `${nodes} ${nodes === '1' ? 'node' : 'nodes'} · weights: ${weights}`;
  byId('notices').replaceChildren(...notices.map(({ tone, text }) => html('p', tone, text)));
  byId('theme').addEventListener('click', () => {
    const { style } = document.documentElement;
    const isDark = style.colorScheme
      ? style.colorScheme === 'dark'
      : matchMedia('(prefers-color-scheme: dark)').matches;
    style.colorScheme = isDark ? 'light' : 'dark';
  });
  addDivider('across', '--graph', true);
  addDivider('down', '--script', false);
}
