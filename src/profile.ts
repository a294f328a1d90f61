/** Where the time of a run went, and the report that `--stats` makes of it. */
import { basename } from 'node:path';
import type { Source } from './dml/syntax.ts';
import { packageFile } from './package-files.ts';

export interface Caller {
  readonly operation: string;
  readonly source: Source;
  /** From 1. */
  readonly line: number;
}

/** The time of one operation, without that of the operations which it calls. */
export interface Timing {
  /** The calls that led to it, from the outermost, and then itself. */
  readonly stack: readonly Caller[];
  readonly milliseconds: number;
  readonly count: number;
}

export interface Profile {
  /** The back end and the number of threads, in words. */
  readonly kernels?: string;
  readonly timings: readonly Timing[];
  /** How often the runtime made each decision, such as to compress a matrix. */
  readonly notes: ReadonlyMap<string, number>;
}

export interface Total {
  readonly name: string;
  readonly milliseconds: number;
}

const ROWS_SHOWN = 10;
const LONGEST_QUOTE = 70;

/** The time under each name, heaviest first. A timing counts once for each name that `namesOf` gives it. */
export function totalsOf({ timings }: Profile, namesOf: (stack: Timing['stack']) => Iterable<string>): Total[] {
  const totals = new Map<string, number>();
  for (const { stack, milliseconds } of timings) {
    for (const name of new Set(namesOf(stack))) totals.set(name, (totals.get(name) ?? 0) + milliseconds);
  }
  return Array.from(totals, ([name, milliseconds]) => ({ name, milliseconds })).sort(
    (a, b) => b.milliseconds - a.milliseconds,
  );
}

function seconds(milliseconds: number): string {
  return (milliseconds / 1000).toFixed(3);
}

/** The first few totals as a table. `last` gives its last column, whose head is the third of `heads`. */
export function heaviest(
  heads: readonly [title: string, name: string, last: string],
  totals: readonly Total[],
  last: (total: Total) => string,
): string[] {
  const shown = totals.slice(0, ROWS_SHOWN);
  const rows = [
    ['#', heads[1], 'Time(s)', heads[2]],
    ...shown.map((total, i) => [String(i + 1), total.name, seconds(total.milliseconds), last(total)]),
  ];
  const width = Math.max(...rows.map((row) => row[1].length));
  const lines = rows.map(([rank, name, time, end]) =>
    [rank.padStart(3), name.padEnd(width), time.padStart(8), end].join('  '),
  );
  return [heads[0], ...lines];
}

function operationTable(profile: Profile): string[] {
  const counts = new Map<string, number>();
  for (const { stack, count } of profile.timings) {
    const { operation } = stack.at(-1)!;
    counts.set(operation, (counts.get(operation) ?? 0) + count);
  }
  const totals = totalsOf(profile, (stack) => stack.map(({ operation }) => operation));
  return heaviest(['Heaviest operations:', 'Operation', 'Count'.padStart(9)], totals, ({ name }) =>
    String(counts.get(name)).padStart(9),
  );
}

/** The lines of the algorithms are left out: their time shows at the user's call. */
function lineTable(profile: Profile): string[] {
  const algorithms = packageFile('algorithms');
  const callers = new Map<string, Caller>();
  const totals = totalsOf(profile, function* (stack) {
    for (const caller of stack) {
      const { path, fromApache } = caller.source;
      if (fromApache || path.startsWith(algorithms)) continue;
      callers.set(`${path}:${caller.line}`, caller);
      yield `${path}:${caller.line}`;
    }
  });
  const quotes = new Map<Total, string>();
  const shown = totals.slice(0, ROWS_SHOWN).map(({ name, milliseconds }) => {
    const { source, line } = callers.get(name)!;
    const text = source.text.split('\n', line)[line - 1].trim();
    const total = { name: basename(name), milliseconds };
    quotes.set(total, text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 3)}...` : text);
    return total;
  });
  return heaviest(['Heaviest lines:', 'Line', 'Text'], shown, (total) => quotes.get(total)!);
}

/** A function's time includes that of its body, and a line's that of its calls. `tables` come before the others. */
export function reportOf(profile: Profile, milliseconds: number, tables: readonly string[] = []): string {
  const notes = Array.from(profile.notes, ([event, count]) => `${String(count).padStart(9)} x ${event}`);
  const isOfLoop = (note: string): boolean => note.includes(' x parfor ');
  const titled = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, ...lines] : []);
  return [
    `Total execution time: ${seconds(milliseconds)} sec.`,
    ...(profile.kernels === undefined ? [] : [`Kernels: ${profile.kernels}.`]),
    ...tables,
    ...operationTable(profile),
    ...lineTable(profile),
    ...titled('Parallel loops:', notes.filter(isOfLoop)),
    ...titled(
      'Compression:',
      notes.filter((note) => !isOfLoop(note)),
    ),
  ].join('\n');
}
