// The template of one of our operators that works on matrices, as the tensor algebra uses it.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import type { Variable } from '../script/code.ts';
import { ourTemplate } from './folder.ts';
import type { Base } from './header.ts';
import { givenSize, ports } from './holes.ts';
import type { Scope } from './holes.ts';
import { writeOnMatrices } from './matrices.ts';
import { scopeOf } from './scope.ts';
import type { Template } from './template.ts';

/** A template, with what it sees of the node. */
export interface Use {
  readonly template: Template;
  readonly scope: Scope;
}

/** For an operator that has another as one of its steps. */
export function ourUse(name: Base): Use {
  const template = ourTemplate(name);
  return { template, scope: scopeOf(template, [], 1) };
}

type Facts = Readonly<Record<string, boolean | Dim | readonly Dim[]>>;

/** Its result, which has the axes of `dims` before `split` in its rows. It also sees the `facts`, each by its name. */
export function written(
  { template, scope }: Use,
  inputs: readonly (Variable | undefined)[],
  facts: Facts,
  dims: readonly Dim[],
  split: number,
): Variable {
  const given = Object.entries(facts).map(([name, fact]) => [
    name,
    typeof fact === 'boolean' ? fact : Array.isArray(fact) ? fact.map(givenSize) : givenSize(fact as Dim),
  ]);
  const body = template.render({ ...scope, ...(Object.fromEntries(given) as Scope), ...ports(inputs, 1) });
  const [rows, cols] = [dims.slice(0, split), dims.slice(split)].map(D.product);
  return writeOnMatrices(body, (index) => inputs[index]!, [{ index: 0, rows, cols }])[0];
}
