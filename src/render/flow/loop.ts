import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml, expression, joined, literal } from '../script/code.ts';
import { blockOf, currentOrigin, emit, innerScope, variable, within } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { List, Value } from '../value.ts';
import { asInteger, changesSize, formKey, formOf, mergeForms, pack, receive } from './forms.ts';
import { insert, joinRows } from './sequences.ts';

/** A state whose form still changes after this many turns has a rank that grows without end. */
const MOST_TRIALS = 12;

export interface Loop {
  /** The most turns. */
  readonly count?: Dim;
  /** Whether the first item of the state is a boolean that ends the loop when it is false. */
  readonly conditional?: boolean;
  readonly initial: readonly Value[];
  /** Gives the next state. It is written as a function, and may be called more than once. `turn` counts from 0. */
  readonly body: (turn: Dim, state: readonly Value[]) => readonly Value[];
  readonly doc?: string;
}

/** A `while` loop, and its last state. The body is tried until the form of the state covers what it gives back. */
export function loop({ count, conditional = false, initial, body, doc = '' }: Loop): Value[] {
  const mark = variable('int');
  let forms = initial.map((value) => formOf(value, mark));
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const turn = variable('int', 'turn');
    const [receivers, scope] = [forms.map(receive), innerScope(turn)];
    const state = (): Value[] => receivers.map((receiver) => receiver.value());
    const next = within(scope, () => body(D.size(turn), state()));
    const merged = forms.map((form, i) => mergeForms(form, formOf(next[i], mark)));
    const isStable = merged.every((form, i) => formKey(form) === formKey(forms[i]));
    forms = merged;
    if (!isStable) continue;

    const packed = (values: readonly Value[]): ReturnType<typeof pack> =>
      values.flatMap((value, i) => pack(value, forms[i]));
    const results = within(scope, () => [asInteger(D.add(D.size(turn), 1)), ...packed(next)]);
    const variables = receivers.flatMap((receiver) => receiver.variables);
    const tests = [
      ...(count === undefined ? [] : [dml`${turn} < ${count}`]),
      ...(conditional ? [dml`${variables[0]} != 0`] : []),
    ];
    emit(
      {
        kind: 'while',
        initial: [expression(0), ...packed(initial)],
        condition: tests.length > 0 ? joined(tests, ' & ') : literal('TRUE'),
        maySkip:
          (count !== undefined && (D.isKnown(count) ? count < 1 : D.mayVanish(count))) ||
          (conditional && t.integer(initial[0] as Tensor) !== 1),
        body: blockOf(scope, results, {
          name: `${currentOrigin()?.stem ?? 'loop'}_body`,
          doc,
          anySize: forms.some(changesSize),
        }),
      },
      [turn, ...variables],
    );
    return state();
  }
  throw new InputError('the rank of a value grows with each turn of the loop');
}

export interface Scan extends Omit<Loop, 'body'> {
  /** How many tensors each turn gives besides the state. */
  readonly scans: number;
  /** Gives the next state, and then those tensors. */
  readonly body: Loop['body'];
}

/** A loop's last state, and then what its turns gave, stacked along a new first axis. */
export function scan({ scans, initial, body, ...rest }: Scan): Value[] {
  const kept = initial.length;
  const empty = Array.from({ length: scans }, (): Value => ({ kind: 'sequence', type: 'float32', items: [] }));
  const last = loop({
    ...rest,
    initial: [...initial, ...empty],
    body: (turn, state) =>
      body(turn, state.slice(0, kept)).map((value, i) => {
        if (i < kept) return value;
        if (value.kind !== 'tensor') throw new InputError('what a loop stacks must be a tensor of one rank');
        const list = state[i] as List;
        [list.cells.hint, list.shapes.hint] = ['stacked', 'stacked_shapes'];
        return insert(list, t.unsqueeze(value, 0));
      }),
  });
  const stacked = (list: List): Tensor => {
    const rows = joinRows(list, list.outlines[0]);
    if (rest.count === undefined || rest.conditional) return rows;
    return t.reshape(rows, rows.dims.with(0, D.asSize(D.max(rest.count, 0))));
  };
  return last.map((value, i) => (i < kept ? value : stacked(value as List)));
}
