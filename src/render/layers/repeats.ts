// Finds the runs of statements that repeat. A network narrows to one matrix between its layers, so the body is cut
// wherever it does, and the pieces are joined again where one always follows another.
import { recordOf } from '../operators/registry.ts';
import type { Variable } from '../script/code.ts';
import type { Statement } from '../script/statement.ts';
import type { Shape } from './holes.ts';

export interface Step {
  readonly statement: Statement;
  readonly shape: Shape | undefined;
  /** The variables that it reads. */
  readonly operands: readonly Variable[];
  /** Those of them that are matrices and no constants. */
  readonly matrices: readonly Variable[];
}

/** More readers of one pattern than the branches of a block have are in several layers. */
const MOST_BRANCHES = 4;
/** A value that waits longer for its next reader passes over layers, as in a U-Net, and does not hold them together. */
const LONGEST_WAIT = 48;

/** For each step, those that read its results, in order. */
function readersOf(steps: readonly Step[]): number[][] {
  const places = new Map(steps.flatMap(({ statement }, i) => statement.targets.map((target) => [target, i] as const)));
  const readers = steps.map((): number[] => []);
  steps.forEach(({ operands }, i) => {
    for (const operand of operands) {
      const own = readers[places.get(operand) ?? i];
      if (own !== readers[i] && own.at(-1) !== i) own.push(i);
    }
  });
  return readers;
}

/** Tells by its readers whether a value is one that several layers read alike, such as a mask. */
function sharing(steps: readonly Step[], readers: readonly number[][]): (own: readonly number[]) => boolean {
  const depths = steps.map(() => 0);
  readers.forEach((own, i) => own.forEach((reader) => (depths[reader] = Math.max(depths[reader], depths[i] + 1))));
  return (own) => {
    const seen = new Map<string | undefined, { depth: number; count: number }>();
    return own.some((reader) => {
      const pattern = steps[reader].shape?.pattern;
      const first = seen.get(pattern) ?? { depth: depths[reader], count: 0 };
      seen.set(pattern, first);
      return ++first.count > MOST_BRANCHES || first.depth !== depths[reader];
    });
  };
}

/** The steps with all that several layers share moved before them. The first layer is where the converter has put it. */
export function sharedFirst(steps: readonly Step[]): Step[] {
  const readers = readersOf(steps);
  const shared = readers.map(sharing(steps, readers));
  const tiers = steps.map(() => 0);
  for (let i = steps.length - 1; i >= 0; i--)
    tiers[i] = readers[i].reduce((most, reader) => Math.max(most, tiers[reader]), 0) + Number(shared[i]);
  // A check has no readers, and goes as early as what it reads.
  const isCheck = (i: number): boolean => steps[i].statement.targets.length === 0;
  for (const i of steps.keys()) if (isCheck(i)) tiers[i] = steps.length;
  readers.forEach((own, i) =>
    own.filter(isCheck).forEach((check) => (tiers[check] = Math.min(tiers[check], tiers[i]))),
  );
  return [...steps.keys()].sort((a, b) => tiers[b] - tiers[a]).map((i) => steps[i]);
}

/** Only the first layer may need one, to lay out its input. */
const isReshape = ({ shape }: Step): boolean => shape?.pattern.startsWith('(matrix(\0matrix, rows=') === true;

/** The runs between the places where at most one matrix is on its way. */
function piecesOf(steps: readonly Step[]): Step[][] {
  const isShared = sharing(steps, readersOf(steps));
  // For each matrix, the step that makes it, if that is one of these, and those that read it.
  const made = new Map(steps.flatMap(({ statement }, i) => statement.targets.map((target) => [target, i] as const)));
  const readers = new Map<Variable, number[]>();
  steps.forEach(({ matrices }, i) => {
    for (const matrix of matrices) (readers.get(matrix) ?? readers.set(matrix, []).get(matrix)!).push(i);
  });
  const changes = new Int32Array(steps.length + 1);
  for (const [matrix, own] of readers) {
    if (isShared(own)) continue;
    own.forEach((reader, n) => {
      const from = own[n - 1] ?? made.get(matrix) ?? reader;
      if (reader - from > LONGEST_WAIT) return;
      changes[from + 1]++;
      changes[reader + 1]--;
    });
  }
  const pieces: Step[][] = [];
  let waiting = 0;
  steps.forEach((step, i) => {
    waiting += changes[i];
    const before = steps[i - 1];
    const isCut =
      !before?.shape ||
      !step.shape ||
      (waiting <= 1 && (before.statement.origin !== step.statement.origin || isReshape(before)));
    if (isCut) pieces.push([step]);
    else pieces.at(-1)!.push(step);
  });
  return pieces;
}

/** Equal for runs with the same patterns, wired alike. */
function keyOf(run: readonly Step[]): string {
  const own = new Map(run.flatMap(({ statement }) => statement.targets).map((target, i) => [target, i]));
  const wiring = ({ holes }: Shape): string => holes.map(({ value }) => own.get(value as Variable)).join();
  return run.map(({ shape }) => shape && `${shape.pattern}\0${wiring(shape)}`).join('\n');
}

interface Piece {
  readonly steps: readonly Step[];
  /** Undefined for one that cannot be part of a layer. */
  readonly kind: number | undefined;
}

/** Each round joins pairs, so this many give layers of some thousands of pieces. */
const MOST_ROUNDS = 24;

/** Whether it is one norm or activation, which may also stand in other places. */
function isSlight({ steps }: Piece): boolean {
  const { origin } = steps[0].statement;
  const isProduct = origin?.nodes.some((node) => recordOf(node)?.roles) && !origin.word.endsWith('norm');
  return steps.length <= 2 && origin === steps.at(-1)!.statement.origin && !isProduct;
}

/** The kinds that are always followed by one other kind, which belongs to them. */
function joinable(pieces: readonly Piece[]): Set<number | undefined> {
  const counts = new Map<Piece['kind'], number>();
  const followers = new Map<Piece['kind'], Piece | undefined>();
  pieces.forEach(({ kind }, i) => {
    const next = pieces[i + 1] as Piece | undefined;
    if (!counts.has(kind)) followers.set(kind, next);
    else if (followers.get(kind)?.kind !== next?.kind) followers.set(kind, undefined);
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
  });
  const belongs = ([kind, next]: [Piece['kind'], Piece | undefined]): boolean =>
    kind !== undefined &&
    next?.kind !== undefined &&
    counts.get(kind)! > 1 &&
    (counts.get(kind) === counts.get(next.kind) || isSlight(next));
  const all = [...followers].filter(belongs);
  // A kind waits while it is itself being joined to the one before, so that all of its pieces fare alike.
  const taken = new Set<Piece['kind']>();
  const chosen = new Set<Piece['kind']>();
  for (const [kind, next] of all) {
    if (taken.has(kind) || chosen.has(next!.kind)) continue;
    chosen.add(kind);
    taken.add(next!.kind);
  }
  return chosen;
}

/** The runs that occur more than once, as a list of the occurrences of each. */
export function repeatsIn(steps: readonly Step[]): (readonly Step[])[][] {
  const kinds = new Map<string, number>();
  const pieceOf = (run: readonly Step[]): Piece => {
    if (!run[0].shape) return { steps: run, kind: undefined };
    const key = keyOf(run);
    if (!kinds.has(key)) kinds.set(key, kinds.size);
    return { steps: run, kind: kinds.get(key) };
  };
  let pieces = piecesOf(steps).map(pieceOf);
  for (
    let round = 0, chosen = joinable(pieces);
    round < MOST_ROUNDS && chosen.size > 0;
    round++, chosen = joinable(pieces)
  ) {
    const joined: Piece[] = [];
    for (let i = 0; i < pieces.length; i++)
      joined.push(chosen.has(pieces[i].kind) ? pieceOf([...pieces[i].steps, ...pieces[++i].steps]) : pieces[i]);
    pieces = joined;
  }
  const byKind = new Map<Piece['kind'], (readonly Step[])[]>();
  for (const { kind, steps: run } of pieces) {
    if (kind !== undefined) (byKind.get(kind) ?? byKind.set(kind, []).get(kind)!).push(run);
  }
  return [...byKind.values()].filter((runs) => runs.length > 1);
}
