// A recurrence over time, whose state is a few tensors that keep their shapes.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { scan } from './loop.ts';

export interface Steps {
  /** Each is [time, batch, ...]. */
  readonly inputs: readonly Tensor[];
  readonly isBackward?: boolean;
  readonly initial: readonly Tensor[];
  /** What the script calls the tensors of the state. */
  readonly names: readonly string[];
  /** Whether anything uses the steps' outputs. If not, zeros of the first state's shape stand for them. */
  readonly stacks: boolean;
  readonly step: (
    inputs: readonly Tensor[],
    state: readonly Tensor[],
    at: Dim,
  ) => { next: readonly Tensor[]; output: Tensor };
}

/** Reads one time of `x` as a run of rows, from a matrix that is made before the loop. */
function reader(x: Tensor): (at: Dim) => Tensor {
  const [time, batch, ...rest] = x.dims;
  const rows = t.laidOut(t.reshape(x, [D.mul(time, batch), ...rest]), 1);
  return (at) => t.slice(rows, 0, D.mul(at, batch), batch);
}

/** The last state, and the outputs along a new first axis in the order of time. A single step needs no loop. */
export function steps({ inputs, isBackward, initial, names, stacks, step }: Steps): {
  last: readonly Tensor[];
  stacked: Tensor;
} {
  const [count] = inputs[0].dims;
  const readers = inputs.map(reader);
  const inputsAt = (at: Dim): Tensor[] => readers.map((read) => read(at));
  if (count === 1) {
    const { next, output } = step(inputsAt(0), initial, 0);
    return { last: next, stacked: t.unsqueeze(output, 0) };
  }
  const results = scan({
    count,
    initial,
    scans: Number(stacks),
    body: (turn, values) => {
      const state = (values as Tensor[]).map((x, i) => t.named(x, names[i]));
      const at = isBackward ? D.sub(count, D.add(turn, 1)) : turn;
      const { next, output } = step(inputsAt(at), state, at);
      return stacks ? [...next, output] : next;
    },
  }) as Tensor[];
  const last = results.slice(0, initial.length);
  const stacked = stacks ? results[initial.length] : t.full(last[0].type, [count, ...last[0].dims], 0);
  return { last, stacked: isBackward ? t.slice(stacked, 0, D.sub(count, 1), count, -1) : stacked };
}
