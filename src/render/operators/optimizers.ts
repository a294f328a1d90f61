// One step of an optimiser. The inputs are the rate, the step's number, and then a run of tensors for each role.
import { InputError } from '../../errors.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';

interface Step {
  readonly node: Call;
  readonly rate: Tensor;
  readonly count: Tensor;
  readonly x: Tensor;
  /** With that of the L2 penalty. */
  readonly gradient: Tensor;
  readonly state: readonly Tensor[];
}

/** `update` gives the next `x` and then the next state, which is `states` tensors. */
function optimizer(states: number, update: (step: Step) => Tensor[]): Convert {
  return (node) => {
    const roles = states + 2;
    const length = (node.inputs.length - 2) / roles;
    if (!Number.isInteger(length) || length < 1) {
      throw new InputError(`it takes the rate, the count, and ${roles} inputs for each tensor that it updates`);
    }
    const [rate, count] = [0, 1].map((input) => t.retype(t.reshape(node.tensor(input), []), 'float64'));
    const penalty = node.float('norm_coefficient', 0);
    const results = Array.from({ length }, (_, i) => {
      const [x, given, ...state] = Array.from({ length: roles }, (__, role) => node.tensor(2 + role * length + i));
      const gradient = penalty === 0 ? given : t.add(given, t.mul(x, penalty));
      return update({ node, rate, count, x, gradient, state });
    });
    return results[0].flatMap((_, role) => results.map((outputs) => outputs[role]));
  };
}

/** `1 - share` magnifies what the shortest spelling of a float32 leaves out, so these keep every digit. */
function share(node: Call, name: string, fallback: number): number {
  return Math.fround(node.float(name, fallback));
}

function descend(x: Tensor, direction: Tensor, squares: Tensor, rate: Tensor, node: Call): Tensor {
  return t.sub(x, t.div(t.mul(direction, rate), t.add(t.sqrt(squares), node.float('epsilon', 1e-6))));
}

export const optimizers: Family = {
  Adagrad: operator(
    { rows: R.mixes, inputs: Infinity },
    optimizer(1, ({ node, rate, count, x, gradient, state }) => {
      const squares = t.add(state[0], t.pow(gradient, 2));
      const decayed = t.div(rate, t.add(t.mul(count, node.float('decay_factor', 0)), 1));
      return [descend(x, gradient, squares, decayed, node), squares];
    }),
  ),
  Adam: operator(
    { rows: R.mixes, inputs: Infinity },
    optimizer(2, ({ node, rate, count, x, gradient, state }) => {
      const [alpha, beta] = [share(node, 'alpha', 0.9), share(node, 'beta', 0.999)];
      const velocity = t.add(t.mul(state[0], alpha), t.mul(gradient, 1 - alpha));
      const squares = t.add(t.mul(state[1], beta), t.mul(t.pow(gradient, 2), 1 - beta));
      const correction = t.div(t.sqrt(t.sub(1, t.pow(beta, count))), t.sub(1, t.pow(alpha, count)));
      const next = descend(x, velocity, squares, t.mul(rate, t.where(t.greater(count, 0), correction, 1)), node);
      return [t.mul(next, 1 - node.float('norm_coefficient_post', 0)), velocity, squares];
    }),
  ),
  Momentum: operator(
    { rows: R.mixes, inputs: Infinity },
    optimizer(1, ({ node, rate, count, x, gradient, state }) => {
      const alpha = node.float('alpha');
      const beta = t.where(t.greater(count, 0), node.float('beta'), 1);
      const velocity = t.add(t.mul(state[0], alpha), t.mul(gradient, beta));
      const looksAhead = node.choice('mode', ['standard', 'nesterov']) === 'nesterov';
      return [t.sub(x, t.mul(looksAhead ? t.add(gradient, t.mul(velocity, alpha)) : velocity, rate)), velocity];
    }),
  ),
};
