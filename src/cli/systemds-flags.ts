import { InputError } from '../errors.ts';

/** The words that a flag takes after it: at most so many that fit. */
interface Operands {
  readonly most: number;
  readonly fits: RegExp;
  /** What it must have, if it must have one. */
  readonly needed?: string;
}

const NONE: Operands = { most: 0, fits: /^$/ };
const COUNT: Operands = { most: 1, fits: /^\d+$/ };

/** Flags that only steer how SystemDS computes or what it logs. Its seed is for the samples of its own planners. */
const IGNORED: ReadonlyMap<string, Operands> = new Map([
  ['-exec', { most: 1, fits: /^(singlenode|hybrid|spark)$/i, needed: 'singlenode, hybrid or spark' }],
  ['-config', { most: 1, fits: /^[^-]/, needed: 'a file' }],
  ['-seed', { most: 1, fits: /^[+-]?\d+$/, needed: 'a whole number' }],
  ['-lineage', { most: Infinity, fits: /^(dedup|debugger|estimate|none|reuse|(reuse|policy)_\w+)$/i }],
  ['-ngrams', { most: 3, fits: /^[\d,]+$|^(true|false)$/i }],
  ['-federatedCompilation', { most: Infinity, fits: /^\d+=\w+$/ }],
  ['-oocLogEvents', { most: 1, fits: /^[^-](?!.*\.dml$)/i }],
  ['-oocStats', COUNT],
  ['-fedStats', COUNT],
  ...['-mem', '-ooc', '-sparseIntermediate', '-checkPrivacy', '-noFedRuntimeConversion'].map(
    (flag) => [flag, NONE] as const,
  ),
]);

/** Ours have no operands: there is one level of detail. */
const WITHOUT_OPERANDS: ReadonlyMap<string, Operands> = new Map([
  ['-stats', COUNT],
  ['-explain', { most: 1, fits: /^(recompile_)?(hops|runtime)$|^codegen(_recompile)?$/i }],
]);

const RENAMED = /^-(nvargs|args|stats|explain|debug|help)$/;
const REFUSED = new Map([
  ['-gpu', 'a GPU'],
  ['-w', 'a federated worker'],
  ['-fedMonitoring', 'monitoring federated workers'],
  ['-fedMonitoringAddress', 'monitoring federated workers'],
  ['-monitorId', 'monitoring federated workers'],
  ['-python', "a server for SystemDS's Python package"],
  ['-clean', "removing SystemDS's scratch folders"],
]);

/** A command line in SystemDS's spelling, where long options have one dash, in ours. */
export function fromSystemdsSpelling(args: readonly string[]): string[] {
  const ours: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    const refused = REFUSED.get(arg);
    if (refused)
      throw new InputError(`${arg} is for ${refused}, which only Apache SystemDS itself supports; leave it out`);
    if (!IGNORED.has(arg)) ours.push(RENAMED.test(arg) ? `-${arg}` : arg);
    const { most, fits, needed } = IGNORED.get(arg) ?? WITHOUT_OPERANDS.get(arg) ?? NONE;
    let taken = 0;
    while (taken < most && fits.test(args[i + taken + 1] ?? '')) taken++;
    if (needed && taken === 0) throw new InputError(`${arg} needs ${needed} after it`);
    i += taken;
  }
  return ours;
}
