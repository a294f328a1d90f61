// The template of If: DML's `if`, with a subgraph at the end of each way through it.
import type { Statement } from '../../dml/syntax.ts';
import { branch } from '../flow/branch.ts';
import type { Arm } from '../flow/branch.ts';
import * as t from '../tensor/index.ts';
import type { Value } from '../value.ts';
import { Formula, isComputable, truthOf } from './formula.ts';
import type { Body } from './template.ts';

/** The values of the subgraph that the template chooses. `subgraph` gives one by the name of its attribute. */
export function writeChoice(
  body: Body,
  inputs: readonly t.Tensor[],
  subgraph: (name: string) => Arm,
): readonly Value[] {
  const formula = new Formula(body, inputs);
  const armOf = (statements: readonly Statement[], at: number): Arm => {
    const [first, second] = statements;
    const callee = first?.kind === 'assign' && first.value.kind === 'call' && body.holes.get(first.value.name);
    if (!second && callee && callee.kind === 'graph') return subgraph(callee.name);
    if (second || first?.kind !== 'if')
      throw body.errorAt((second ?? first)?.at ?? at, 'each block here must be one subgraph, or one if with an else');
    if (!isComputable(body, first.condition)) throw body.errorAt(first.at, 'the condition must be a formula');
    const arms = [armOf(first.body, first.at), armOf(first.otherwise, first.at)] as const;
    const write = (): readonly Value[] => {
      const when = truthOf(formula.valueOf(first.condition));
      return branch(typeof when === 'number' ? when : t.integer(when), ...arms);
    };
    return { write };
  };
  return armOf(body.statements, 0).write();
}
