// Folds each level until it can be laid out at once, and a reader can find their way in it.
import { groupOf, linksAmong, stretchOf, weightOf, type Box } from './boxes.ts';
import type { Kind } from './data.ts';
import { withRepeats } from './repeats.ts';
import { byScope } from './scopes.ts';

/** A level with more boxes is split by the modules that its nodes came from, if it has any. */
const ROOMY = 30;
/** Layout takes a few tenths of a second for so many. */
const MOST_BOXES = 120;
/** What a stretch aims at, so that it can end where few values cross and still be within MOST_BOXES. */
const STRETCH_BOXES = 60;
const FEWEST_OF_SIZES = 4;
const FOLDED: readonly Kind[] = ['repeat', 'sizes', 'inputs', 'outputs'];

/** For each place, how many of the boxes before it are read at it or later. */
function crossings(siblings: readonly Box[]): number[] {
  const lastReader = siblings.map((_, place) => place);
  linksAmong(siblings).forEach((sources, place) => {
    for (const source of sources) lastReader[source] = Math.max(lastReader[source], place);
  });
  const changes = Array.from({ length: siblings.length + 1 }, () => 0);
  lastReader.forEach((last, place) => {
    changes[place + 1]++;
    changes[last + 1]--;
  });
  let alive = 0;
  return changes.map((change) => (alive += change));
}

function byPlace(siblings: readonly Box[]): Box[] {
  const levels = Math.ceil(Math.log(siblings.length) / Math.log(STRETCH_BOXES));
  const length = Math.max(STRETCH_BOXES / 2, Math.round(siblings.length ** (1 - 1 / levels)));
  const widths = crossings(siblings);
  const stretches: Box[] = [];
  for (let start = 0, end = 0; start < siblings.length; start = end) {
    end = start + length;
    for (let other = start + Math.ceil(length / 2); other < Math.min(start + 1.5 * length, siblings.length); other++) {
      if (widths[other] < widths[end]) end = other;
    }
    if (end + length / 2 > siblings.length) end = siblings.length;
    stretches.push(stretchOf(siblings.slice(start, end)));
  }
  return stretches;
}

function withSizesApart(siblings: readonly Box[]): Box[] {
  const sizes = siblings.filter(({ isOfSizes }) => isOfSizes);
  if (sizes.length < FEWEST_OF_SIZES || sizes.length === siblings.length) return [...siblings];
  return [groupOf('sizes', 'sizes and constants', '', sizes), ...siblings.filter(({ isOfSizes }) => !isOfSizes)];
}

/** `isFolded` says that the boxes are what one rule has already put together, so they are only split if too many. */
export function arranged(siblings: readonly Box[], isFolded = false): Box[] {
  let boxes = isFolded ? [...siblings] : withRepeats(siblings);
  if (!isFolded && weightOf(boxes) > ROOMY) boxes = withRepeats(byScope(boxes));
  if (!isFolded && weightOf(boxes) <= MOST_BOXES) boxes = withSizesApart(boxes);
  const isSplit = boxes.length > MOST_BOXES;
  if (isSplit) boxes = byPlace(boxes);
  // An operator's subgraphs have been arranged on their own.
  for (const box of boxes.filter(({ kind, children }) => kind !== 'operator' && children.length > 0)) {
    box.children = arranged(box.children, (isFolded && isSplit) || FOLDED.includes(box.kind));
  }
  return boxes;
}
