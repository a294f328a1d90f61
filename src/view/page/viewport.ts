// Panning and zooming, by pointer, wheel and call.
import type { Size } from './rows.ts';

export interface Area extends Size {
  readonly x: number;
  readonly y: number;
}

const [SMALLEST, LARGEST] = [0.02, 3];
/** Below this, labels are hard to read. */
const READABLE = 0.72;
/** A graph or a group that is a little too wide for that is still shown whole. */
const LEGIBLE = 0.62;
const MARGIN = 16;
/** A pointer that moves less has clicked. */
const SLIP = 4;

export class Viewport {
  #x = 0;
  #y = 0;
  #scale = 1;
  readonly #frame: HTMLElement;
  readonly #scene: Element;

  constructor(frame: HTMLElement, scene: Element, onClick: (target: Element) => void) {
    this.#frame = frame;
    this.#scene = scene;
    let press: { x: number; y: number; id: number; isDrag: boolean } | undefined;
    frame.addEventListener('pointerdown', ({ clientX: x, clientY: y, pointerId: id, button }) => {
      if (button === 0) press = { x, y, id, isDrag: false };
    });
    frame.addEventListener('pointermove', ({ clientX: x, clientY: y, pointerId: id, buttons }) => {
      if (press?.id !== id || buttons === 0 || (!press.isDrag && Math.hypot(x - press.x, y - press.y) < SLIP)) return;
      frame.setPointerCapture(id);
      this.pan(x - press.x, y - press.y);
      press = { x, y, id, isDrag: true };
    });
    frame.addEventListener('pointerup', ({ target }) => {
      if (press && !press.isDrag) onClick(target as Element);
      press = undefined;
    });
    frame.addEventListener('wheel', (event) => this.#onWheel(event), { passive: false });
  }

  /** A pinch on a touchpad arrives as the wheel with Ctrl. */
  #onWheel(event: WheelEvent): void {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20;
    const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
    if (!event.ctrlKey && !event.metaKey) return event.shiftKey ? this.pan(-dx - dy, 0) : this.pan(-dx, -dy);
    const { left, top } = this.#frame.getBoundingClientRect();
    this.zoom(Math.exp(-Math.max(-25, Math.min(25, dy)) / 100), event.clientX - left, event.clientY - top);
  }

  #set(x: number, y: number, scale: number): void {
    [this.#x, this.#y, this.#scale] = [x, y, scale];
    this.#scene.setAttribute('transform', `translate(${x} ${y}) scale(${scale})`);
  }

  pan(dx: number, dy: number): void {
    this.#set(this.#x + dx, this.#y + dy, this.#scale);
  }

  /** Keeps in its place on the screen what has moved by so much in the scene. */
  follow(dx: number, dy: number): void {
    this.pan(-dx * this.#scale, -dy * this.#scale);
  }

  zoom(factor: number, x = this.#frame.clientWidth / 2, y = this.#frame.clientHeight / 2): void {
    const scale = Math.max(SMALLEST, Math.min(LARGEST, this.#scale * factor));
    const ratio = scale / this.#scale;
    this.#set(x - (x - this.#x) * ratio, y - (y - this.#y) * ratio, scale);
  }

  /** How many pixels wider the frame would have to be to show all of the scene readably. */
  lackFor({ width }: Size): number {
    return width * READABLE + 2 * MARGIN - this.#frame.clientWidth;
  }

  /** Shows the whole scene. With `start`, a scene that would then be too small is shown from that part at its top. */
  fit({ width, height }: Size, start?: Area): void {
    const { clientWidth, clientHeight } = this.#frame;
    const [across, down] = [(clientWidth - 2 * MARGIN) / width, (clientHeight - 2 * MARGIN) / height];
    const whole = Math.max(SMALLEST, Math.min(1.1, across, down));
    const scale = start && whole < READABLE ? Math.min(0.9, across >= LEGIBLE ? across : READABLE) : whole;
    const reach = (clientWidth / 2 - MARGIN) / scale;
    const middle =
      start && scale > across ? Math.max(reach, Math.min(width - reach, start.x + start.width / 2)) : width / 2;
    this.#set(clientWidth / 2 - middle * scale, Math.max(MARGIN, (clientHeight - height * scale) / 2), scale);
  }

  /**
   * After the scene has changed: shows `area`, with the whole width of the first of `contexts` that can be read so. Unless
   * `recentre`, the area's top stays at its height, and a context that is in view stays where it is.
   */
  frame(contexts: readonly Area[], area: Area, recentre = true): void {
    const { clientWidth, clientHeight } = this.#frame;
    const scaleFor = ({ width }: Size): number => (clientWidth - MARGIN) / width;
    const fitting = contexts.find((candidate) => scaleFor(candidate) >= LEGIBLE);
    const context = fitting ?? area;
    const scale = fitting ? Math.min(Math.max(this.#scale, READABLE), scaleFor(fitting)) : READABLE;
    const left = this.#x + context.x * scale;
    const stays = !recentre && scale === this.#scale && left >= 0 && left + context.width * scale <= clientWidth;
    const top = recentre ? (clientHeight - area.height * scale) / 2 : this.#y + area.y * this.#scale;
    this.#set(stays ? this.#x : clientWidth / 2 - (context.x + context.width / 2) * scale, top - area.y * scale, scale);
    this.show(area);
  }

  /** Leaves an area where it is if it can be seen. Of one that is too large, it shows the top. */
  show(area: Area): void {
    const { clientWidth, clientHeight } = this.#frame;
    const isReadable = this.#scale >= READABLE * 0.7;
    const scale = isReadable ? this.#scale : READABLE;
    const [width, height] = [area.width * scale, area.height * scale];
    const [left, top] = [this.#x + area.x * scale, this.#y + area.y * scale];
    const fitsAcross = isReadable && left >= 0 && left + width <= clientWidth;
    const fitsDown = isReadable && top >= 0 && top + Math.min(height, clientHeight * 0.6) <= clientHeight;
    this.#set(
      fitsAcross ? this.#x : (clientWidth - width) / 2 - area.x * scale,
      fitsDown ? this.#y : Math.max(2 * MARGIN, (clientHeight - height) / 2) - area.y * scale,
      scale,
    );
  }
}
