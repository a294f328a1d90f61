// The paths of modules that exporters leave in a model, which name groups and split a crowded level.
import { groupOf, stretchOf, weightOf, withDescendants, type Box } from './boxes.ts';
import { shownName } from './text.ts';

const FEWEST_IN_SCOPE = 3;
/** So many nodes in a row that are in no inner module are folded too, where they stand among modules. */
const FEWEST_LOOSE = 12;
const [MOST, NEARLY_ALL] = [0.75, 0.9];

/** The steps of a box's path, such as `encoder` and `layer.0`, from its module or from a name with slashes. */
function scopeOf({ kind, node, name }: Box): string[] {
  if (node?.module) return shownName(node.module).split(/\.(?!\d)/);
  const steps = name.split('/').filter(Boolean);
  return kind === 'operator' ? steps.slice(0, -1) : steps;
}

/** The path that most of the nodes share. An exporter leaves a few, such as casts, in the scope of their first user. */
export function commonScope(boxes: readonly Box[]): string {
  let scopes = boxes
    .flatMap((box) => (box.node && !box.isOfSizes ? [scopeOf(box)] : []))
    .filter(({ length }) => length > 0);
  const [steps, quorum] = [[] as string[], NEARLY_ALL * scopes.length];
  for (let depth = 0; ; depth++) {
    const step = scopes[scopes.length >> 1]?.[depth];
    scopes = scopes.filter((scope) => scope[depth] === step);
    if (step === undefined || scopes.length < quorum) return steps.join('/');
    steps.push(step);
  }
}

function nodesIn(boxes: readonly Box[]): number {
  return boxes.reduce((sum, box) => sum + withDescendants(box).length, 0);
}

/** Folds each run of boxes whose paths go on alike. A run that is most of the level is looked into instead. */
export function byScope(siblings: readonly Box[], depth = 0, total = nodesIn(siblings)): Box[] {
  // A repeat is what a reader looks for first, so it stays in sight.
  const scopes = siblings.map((box) => (box.kind === 'repeat' ? undefined : scopeOf(box)));
  const aroundRepeats = new Set(siblings.flatMap((box) => (box.kind === 'repeat' ? [scopeOf(box)[depth]] : [])));
  const runs: Box[][] = [];
  for (let start = 0, end = 1; start < siblings.length; start = end++) {
    const step = scopes[start]?.[depth];
    while (scopes[start] && scopes[end] && scopes[end]![depth] === step) end++;
    const run = siblings.slice(start, end);
    const [weight, isMost] = [weightOf(run), nodesIn(run) > MOST * total];
    if (step === undefined) runs.push(weight >= FEWEST_LOOSE && !isMost ? [stretchOf(run)] : run);
    else if (weight < FEWEST_IN_SCOPE) runs.push(run);
    else if (isMost || aroundRepeats.has(step)) runs.push(byScope(run, depth + 1, total));
    else runs.push([groupOf('section', step, scopes[start]!.slice(0, depth + 1).join('/'), run)]);
  }
  return runs.flat();
}
