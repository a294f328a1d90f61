// The SVG of one box, and of one line.
import { svg } from './dom.ts';
import { INSET, type Label } from './labels.ts';
import { HEAD_HEIGHT, type Line } from './layout.ts';
import type { Area } from './viewport.ts';

export interface Look {
  readonly classes: string;
  readonly isRound: boolean;
  /** Undefined unless it is a group. */
  readonly isOpen: boolean | undefined;
  readonly figure: string | undefined;
  readonly tooltip: string;
}

function signOf(x: number, isOpen: boolean): SVGElement {
  return svg(
    'g',
    'sign',
    { transform: `translate(${x} 14)` },
    svg('rect', 'reach', { x: -13, y: -14, width: 28, height: 28 }),
    svg('rect', '', { x: -7, y: -7, width: 14, height: 14, rx: 4 }),
    svg('path', '', { d: isOpen ? 'M-3.5 0h7' : 'M-3.5 0h7M0 -3.5v7' }),
  );
}

/** An open group's frame lies below the lines, and its head above them. */
export function boxOf(
  { x, y, width, height }: Area,
  label: Label,
  look: Look,
): { back: SVGElement; front: SVGElement } {
  const { isOpen, isRound, figure } = look;
  const place = { transform: `translate(${x} ${y})` };
  const outline = { width, height, rx: isRound && !isOpen ? Math.min(16, height / 2) : 7 };
  const inset = isRound ? INSET + 4 : INSET;
  const back = svg(
    'g',
    look.classes,
    place,
    isOpen === false && svg('rect', 'stack', { ...outline, x: 3, y: 3 }),
    svg('rect', 'outline', outline),
    svg('title', '', {}, look.tooltip),
  );
  const baseline = isOpen || height <= HEAD_HEIGHT ? 18.5 : 17;
  const front = svg(
    'g',
    look.classes,
    place,
    svg('text', 'title', { x: inset, y: baseline }, label.title, svg('tspan', 'name', { dx: 6 }, label.name)),
    !isOpen && svg('text', 'below', { x: inset, y: 32 }, label.below),
    !isOpen && figure && svg('text', 'figure', { x: width - INSET + 2, y: 32 }, figure),
    isOpen !== undefined && signOf(width - inset - 5, isOpen),
  );
  return { back, front };
}

/** Straight down through rows, and in an S from one to the next. */
export function lineOf({ points, arrives }: Line, dx: number, dy: number): SVGElement {
  const moved = points.map(([x, y]) => [Math.round(x + dx), Math.round(y + dy)]);
  const [endX, endY] = moved.at(-1)!;
  if (arrives) moved[moved.length - 1] = [endX, endY - 6];
  const steps = moved.slice(1).map(([x, y], i) => {
    const [fromX, fromY] = moved[i];
    const bend = Math.max(8, Math.min(40, Math.abs(y - fromY) / 1.6));
    return x === fromX && y > fromY ? `V${y}` : `C${fromX} ${fromY + bend} ${x} ${y - bend} ${x} ${y}`;
  });
  return svg(
    'g',
    'wire',
    {},
    svg('path', '', { d: `M${moved[0].join(' ')}${steps.join('')}` }),
    arrives && svg('path', 'arrow', { d: `M${endX} ${endY}l-3.5 -7h7z` }),
  );
}
