import { heaviest, reportOf, totalsOf, type Profile, type Timing } from '../profile.ts';

/** Where the time of a model's runs went. Each list begins with the heaviest. */
export interface ModelProfile {
  readonly milliseconds: number;
  /** By a node's title, such as `Conv "edges"`. What belongs to no node, such as reading weights, is left out. */
  readonly nodes: readonly { readonly node: string; readonly milliseconds: number }[];
  /** By the line of the converted script, from 1. A line's time includes that of its calls. */
  readonly lines: readonly { readonly line: number; readonly milliseconds: number }[];
  /** Each operation's own time, with the lines of the calls that led to it, from the outermost to its own. */
  readonly operations: readonly { readonly lines: readonly number[]; readonly milliseconds: number }[];
  /** What `--stats` prints. */
  readonly report: string;
}

export function modelProfile(profile: Profile, nodeOfLine: readonly (string | undefined)[]): ModelProfile {
  const milliseconds = profile.timings.reduce((sum, timing) => sum + timing.milliseconds, 0);
  // A template may call an algorithm, whose lines are those of another file.
  const linesOf = (stack: Timing['stack']): number[] =>
    stack.filter(({ source }) => source === stack[0].source).map(({ line }) => line);
  const nodes = totalsOf(profile, (stack) =>
    linesOf(stack)
      .flatMap((line) => nodeOfLine[line - 1] ?? [])
      .slice(-1),
  );
  const lines = totalsOf(profile, (stack) => linesOf(stack).map(String));
  const table = heaviest(['Heaviest nodes:', 'Node', ' Share'], nodes, (node) =>
    `${((100 * node.milliseconds) / milliseconds).toFixed(1)}%`.padStart(6),
  );
  return {
    milliseconds,
    nodes: nodes.map((total) => ({ node: total.name, milliseconds: total.milliseconds })),
    lines: lines.map((total) => ({ line: Number(total.name), milliseconds: total.milliseconds })),
    operations: profile.timings.map((timing) => ({ lines: linesOf(timing.stack), milliseconds: timing.milliseconds })),
    report: reportOf(profile, milliseconds, table),
  };
}
