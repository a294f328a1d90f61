/** A random lazy value is one draw, however often it is computed. It gets a seed, or else its first result is kept. */
import { randomInt } from 'node:crypto';
import { defaultsToNoSeed, NO_SEED, type DrawCounter } from '../../dml/draws.ts';
import type { UserFunction } from '../../dml/modules.ts';
import type { FunctionDefinition } from '../../dml/syntax.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { stampOf } from '../../formats/files.ts';
import { assigned, attached, commas, constant, dml, primitive, type Code } from './code.ts';
import type { Argument } from './lazy.ts';

export function freshSeed(): number {
  return randomInt(2 ** 31 - 1);
}

/**
 * The arguments of a call, with a seed if that fixes its only draw, and whether it still draws without one. A function
 * that draws more often gets none, since one that passes its seed to each draw would then repeat its numbers.
 */
export function seeded(
  counter: DrawCounter,
  definition: FunctionDefinition,
  user: UserFunction,
  args: readonly (Argument | undefined)[],
): { args: readonly (Argument | undefined)[]; draws: boolean } {
  const { parameters } = definition;
  const given = new Map(parameters.map(({ name }, i) => [name, args[i]]));
  const unset = user.definition.parameters
    .filter(({ name, fallback }) =>
      given.get(name) === undefined ? defaultsToNoSeed(fallback) : given.get(name) === NO_SEED,
    )
    .map(({ name }) => name);
  const count = counter.count(user, unset);
  const others = unset.filter((name) => name !== 'seed');
  if (count !== 1 || counter.count(user, others) > 0) return { args, draws: count > 0 };
  return { args: parameters.map(({ name }, i) => (name === 'seed' ? freshSeed() : args[i])), draws: false };
}

/** What a step gave, for as long as the files that it was computed from stay as they were. */
export interface Kept {
  readonly data: readonly StoredData[];
  /** The same, as a script reads them. */
  readonly results: readonly Code[];
  readonly stamps: ReadonlyMap<string, string>;
}

export function stampsOf(files: Iterable<string>): Map<string, string> {
  return new Map(Array.from(files, (file) => [file, stampOf(file)]));
}

export function isCurrent({ stamps }: Kept): boolean {
  return [...stamps].every(([file, stamp]) => stampOf(file) === stamp);
}

function codeOf(data: StoredData): Code {
  switch (data.kind) {
    case 'list': {
      // SystemDS takes names for all the items or for none.
      const named = !data.names.includes(undefined);
      const items = data.items.map((item, i) => [
        ...(named ? [`${data.names[i]}=`] : []),
        assigned('item', codeOf(item)),
      ]);
      return dml`list(${commas(items)})`;
    }
    case 'matrix':
    case 'sparse':
      if (data.rows * data.cols > 0) return attached(data);
      return dml`matrix(0, rows=${constant(data.rows)}, cols=${constant(data.cols)})`;
    case 'table':
      return attached(data);
    case 'double':
      return dml`as.double(${constant(data.value)})`;
    default:
      return primitive(data.value);
  }
}

export function kept(data: readonly StoredData[], stamps: Kept['stamps']): Kept {
  return { data, results: data.map(codeOf), stamps };
}
