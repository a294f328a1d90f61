import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import { blockOf, define, emit, innerScope, stop, variable, within } from '../script/recorder.ts';
import type { Scope } from '../script/recorder.ts';
import type { Block } from '../script/statement.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Unranked, Value } from '../value.ts';
import { withOutline } from './cells.ts';
import { formOf, mergeForms, pack, receive } from './forms.ts';

export interface Arm {
  readonly write: () => readonly Value[];
  readonly outlined?: Block['outlined'];
}

interface Attempt {
  readonly scope: Scope;
  readonly values: readonly Value[] | ShapeError;
}

function attempt(arm: Arm): Attempt {
  const scope = innerScope();
  try {
    return { scope, values: within(scope, arm.write) };
  } catch (error) {
    if (!(error instanceof ShapeError)) throw error;
    const failing = innerScope();
    within(failing, () => stop(error.message));
    return { scope: failing, values: error };
  }
}

/** The values of the first arm where `when` is not 0, and else of the second. An arm whose shapes cannot fit stops. */
export function branch(when: Dim, whenTrue: Arm, whenFalse: Arm): readonly Value[] {
  if (D.isKnown(when)) return (when ? whenTrue : whenFalse).write();
  const mark = variable('int');
  const attempts = [attempt(whenTrue), attempt(whenFalse)];
  const sound = attempts.flatMap(({ values }) => (values instanceof ShapeError ? [] : [values]));
  if (sound.length === 0) throw attempts[0].values;

  const forms = sound[0].map((_, i) => sound.map((values) => formOf(values[i], mark)).reduce(mergeForms));
  const [first, second] = attempts.map(({ scope, values }, arm) => {
    if (values instanceof ShapeError) return blockOf(scope, []);
    const results = within(scope, () => values.flatMap((value, i) => pack(value, forms[i])));
    return blockOf(scope, results, [whenTrue, whenFalse][arm].outlined);
  });
  const receivers = forms.map(receive);
  // SystemDS loses the size of a variable that only the `else` sets, and takes that of an outer branch for it.
  const swapped = attempts[0].values instanceof ShapeError;
  emit(
    {
      kind: 'if',
      condition: D.condition(swapped ? D.not(when) : when),
      branches: swapped ? [second, first] : [first, second],
    },
    receivers.flatMap((receiver) => receiver.variables),
  );
  return receivers.map((receiver) => receiver.value());
}

/** Writes one arm for each number that `chooser` may be. */
export function cases(
  chooser: Dim,
  options: readonly number[],
  write: (option: number) => readonly Value[],
  what: string,
): readonly Value[] {
  const from = (i: number): readonly Value[] => {
    if (i === options.length) throw new ShapeError(`${what} must be one of ${options.join(', ')}`);
    return branch(D.equal(chooser, options[i]), { write: () => write(options[i]) }, { write: () => from(i + 1) });
  };
  return from(0);
}

/** Writes one arm for each rank that `x` may have. */
export function byRank(x: Tensor | Unranked, write: (x: Tensor) => readonly Value[]): readonly Value[] {
  if (x.kind === 'tensor') return write(x);
  const ranks = x.outlines.map((outline) => outline.length);
  const rank = D.size(define('int', dml`ncol(${x.shape})`));
  return cases(rank, ranks, (option) => write(withOutline(x, x.outlines[ranks.indexOf(option)])), 'the rank');
}
