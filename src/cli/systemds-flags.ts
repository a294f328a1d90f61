import { InputError } from '../errors.ts';

/** Flags that only steer how SystemDS computes or what it logs, each with the pattern of the words that may follow. */
const IGNORED = new Map([
  ['-exec', /^(singlenode|hybrid|spark)$/],
  ['-config', /\.xml$/],
  ['-explain', /^(recompile_)?(hops|runtime)$|^codegen(_recompile)?$/],
  ['-lineage', /^(dedup|debugger|estimate|none|(reuse|policy)_\w+)$/],
  ['-ngrams', /^[\d,]+$|^(TRUE|FALSE)$/],
  ['-mem', /^$/],
]);

const RENAMED = /^-(nvargs|args|stats|debug)$/;
const REFUSED = new Map([
  ['-gpu', 'a GPU'],
  ['-w', 'a federated worker'],
  ['-fedStats', 'federated workers'],
  ['-fedMonitoring', 'federated workers'],
]);

/** A command line in SystemDS's spelling, where long options have one dash, in ours. */
export function fromSystemdsSpelling(args: readonly string[]): string[] {
  let following: RegExp | undefined;
  return args.flatMap((arg) => {
    if (following?.test(arg)) return [];
    const refused = REFUSED.get(arg);
    if (refused)
      throw new InputError(`${arg} is for ${refused}, which only Apache SystemDS itself supports; leave it out`);
    following = arg === '-stats' ? /^\d+$/ : IGNORED.get(arg);
    return IGNORED.has(arg) ? [] : [RENAMED.test(arg) ? `-${arg}` : arg];
  });
}
