// RNN, GRU and LSTM: one product projects all the inputs, and a loop over time then holds the batch in its rows.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { steps } from '../flow/steps.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { activationsOf } from './named-activations.ts';

/** How a node holds W and R, its second and third input. */
export interface WeightFormat {
  /** The axis that meets the input or the state. */
  readonly inner: 1 | 2;
  /** The product with `matrix`, which is one direction of that input, as [inner, gates * hidden]. */
  readonly times: (matrix: Tensor, node: Call, input: number, side: number) => t.Unary;
}

const FLOATS: WeightFormat = { inner: 2, times: (matrix) => (x) => t.matmul(x, matrix) };

/** One direction of a layer. */
interface Layer {
  readonly node: Call;
  /** [hidden, gates * hidden] */
  readonly recurrence: Tensor;
  /** The product with all of `recurrence`. */
  readonly recall: t.Unary;
  /** The biases of the input and of the recurrence, each [gates * hidden]. */
  readonly biases: readonly Tensor[];
  readonly peepholes: Tensor | undefined;
  readonly activations: readonly t.Unary[];
  readonly clip: t.Unary;
  /** The part of the last axis that belongs to `count` gates, from `first` on. */
  readonly gates: (x: Tensor, first: number, count?: number) => Tensor;
}

interface Cell {
  readonly gates: number;
  readonly activations: readonly string[];
  readonly states: readonly string[];
  /** Gives the bias of the projected input, and the step from that input and the state to the next state. */
  readonly prepare: (layer: Layer) => [Tensor, (input: Tensor, state: readonly Tensor[]) => Tensor[]];
}

const rnn: Cell = {
  gates: 1,
  activations: ['Tanh'],
  states: ['hidden'],
  prepare: ({ recall, biases, activations: [f], clip }) => [
    t.add(biases[0], biases[1]),
    (input, [hidden]) => [f(clip(t.add(input, recall(hidden))))],
  ],
};

const gru: Cell = {
  gates: 3,
  activations: ['Sigmoid', 'Tanh'],
  states: ['hidden'],
  prepare: ({ node, recurrence, biases, activations: [f, g], clip, gates }) => {
    const resetsLast = node.flag('linear_before_reset');
    const [ofGates, ofCandidate, lateBias] = [gates(recurrence, 0, 2), gates(recurrence, 2), gates(biases[1], 2)];
    const earlyBias = resetsLast ? t.pad(gates(biases[1], 0, 2), 0, 0, lateBias.dims[0]) : biases[1];
    const step = (input: Tensor, [hidden]: readonly Tensor[]): Tensor[] => {
      const both = t.named(f(clip(t.add(gates(input, 0, 2), t.matmul(hidden, ofGates)))), 'gates');
      const [update, reset] = ['update', 'reset'].map((name, i) => t.named(gates(both, i), `${name}_gate`));
      const recalled = resetsLast
        ? t.mul(reset, t.add(t.matmul(hidden, ofCandidate), lateBias))
        : t.matmul(t.mul(reset, hidden), ofCandidate);
      const candidate = t.named(g(clip(t.add(gates(input, 2), recalled))), 'candidate');
      return [t.add(t.mul(t.sub(1, update), candidate), t.mul(update, hidden))];
    };
    return [t.add(biases[0], earlyBias), step];
  },
};

export const lstm: Cell = {
  gates: 4,
  activations: ['Sigmoid', 'Tanh', 'Tanh'],
  states: ['hidden', 'cell'],
  prepare: ({ node, recall, biases, peepholes, activations: [f, g, h], clip, gates }) => {
    const peeps = peepholes && [0, 1, 2].map((i) => gates(peepholes, i));
    const step = (input: Tensor, [hidden, cell]: readonly Tensor[]): Tensor[] => {
      const sums = t.named(t.add(input, recall(hidden)), 'gates');
      const gate = (i: number, seen: Tensor, name: string): Tensor =>
        t.named(f(clip(peeps ? t.add(gates(sums, i), t.mul(seen, peeps[i])) : gates(sums, i))), name);
      const admitted = gate(0, cell, 'input_gate');
      const kept = node.flag('input_forget') ? t.sub(1, admitted) : gate(2, cell, 'forget_gate');
      const next = t.add(t.mul(kept, cell), t.mul(admitted, g(clip(gates(sums, 3)))));
      return [t.mul(gate(1, next, 'output_gate'), h(next)), next];
    };
    return [t.add(biases[0], biases[1]), step];
  },
};

function lengthsOf(node: Call, time: Dim, batch: Dim): Tensor | undefined {
  if (node.optional(4) === undefined) return undefined;
  const lengths = t.unsqueeze(node.shaped(4, [batch]), 1);
  t.checkUpTo(lengths, time, 'sequence_lens must be from 0 to the length of the input');
  return lengths;
}

export function recurrent(cell: Cell, format = FLOATS): Convert {
  return (node) => {
    const direction = node.choice('direction', ['forward', 'reverse', 'bidirectional'], 'forward');
    const backward = direction === 'bidirectional' ? [false, true] : [direction === 'reverse'];
    const isBatchFirst = node.flag('layout');
    const swapped = (x: Tensor): Tensor => (isBatchFirst ? t.moveAxis(x, 0, 1) : x);
    const size = node.has('hidden_size') ? node.int('hidden_size') : node.tensor(2, 3).dims[format.inner];
    const width = D.mul(size, cell.gates);
    const limit = node.has('clip') ? node.float('clip') : undefined;
    if (limit !== undefined && !(limit > 0)) throw new InputError('clip must be above 0');

    const features = node.tensor(1, 3).dims[format.inner];
    const x = swapped(node.shaped(0, node.tensor(0, 3).dims.with(2, features)));
    const [time, batch] = x.dims;
    const lengths = lengthsOf(node, time, batch);
    const orZeros = (input: number, dims: readonly Dim[]): Tensor =>
      node.optional(input) ? node.shaped(input, dims) : t.full(x.type, dims, 0);
    const count = backward.length;
    const stateDims = isBatchFirst ? [batch, count, size] : [count, batch, size];
    const activations = activationsOf(node, cell.activations, count);

    const results = backward.map((isBackward, side) => {
      const own = (all: Tensor): Tensor => t.entry(all, side);
      const bias = own(orZeros(3, [count, D.mul(width, 2)]));
      const weights = (input: number, inner: Dim): Tensor =>
        t.moveAxis(own(node.shaped(input, [count, width, width].with(format.inner, inner))), format.inner - 1, 0);
      const recurrence = weights(2, size);
      const [inputBias, step] = cell.prepare({
        node,
        recurrence,
        recall: format.times(recurrence, node, 2, side),
        biases: [0, width].map((start) => t.slice(bias, 0, start, width)),
        peepholes: node.optional(7) && own(node.shaped(7, [count, D.mul(size, 3)])),
        activations: activations[side],
        clip: (sums) => (limit === undefined ? sums : t.clip(sums, -limit, limit)),
        gates: (all, first, gates = 1) => t.slice(all, all.dims.length - 1, D.mul(size, first), D.mul(size, gates)),
      });
      const product = format.times(weights(1, features), node, 1, side)(x);
      const projected = t.named(node.optional(3) ? t.add(product, inputBias) : product, 'projected');
      const { last, stacked } = steps({
        inputs: [projected],
        isBackward,
        names: cell.states,
        initial: cell.states.map((_, i) => own(swapped(orZeros(5 + i, stateDims)))),
        stacks: node.wants(0),
        step: ([input], state, at) => {
          const next = step(input, state);
          if (!lengths) return { next, output: next[0] };
          // A sequence rests outside its length, so backwards it starts at its own end.
          const isInside = t.greater(lengths, t.scalarOf(at));
          return { next: next.map((y, i) => t.where(isInside, y, state[i])), output: t.where(isInside, next[0], 0) };
        },
      });
      // In onnxruntime a sequence without steps ends in zeros, whatever its initial state.
      const ends = last.map((state) => (lengths ? t.where(t.greater(lengths, 0), state, 0) : state));
      return [stacked, ...ends];
    });

    const [y, ...states] = results[0].map((_, i) => results.map((outputs) => outputs[i]));
    const sequence = isBatchFirst ? t.stack(y.map(swapped), 2) : t.stack(y, 1);
    return [sequence, ...states.map((ends) => t.stack(ends, Number(isBatchFirst)))];
  };
}

const ROLES = ['weight', 'recurrence', 'bias'];

/** The lengths and the initial states have the batch too. */
const bySequence: R.Rule = (node, operands, result) => {
  const axis = R.attributeOf<number>(node, 'layout', 0) === 0 ? 1 : 0;
  return R.batched({ 0: axis, 4: 0, 5: axis, 6: axis })(node, operands, result);
};

export const recurrence: Family = {
  RNN: operator({ rows: bySequence, inputs: 6, roles: ROLES, oracle: { hasGates: true } }, recurrent(rnn)),
  GRU: operator({ rows: bySequence, inputs: 6, roles: ROLES, oracle: { hasGates: true } }, recurrent(gru)),
  LSTM: operator({ rows: bySequence, inputs: 8, roles: ROLES, oracle: { hasGates: true } }, recurrent(lstm)),
};
