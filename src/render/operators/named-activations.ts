// The activations that recurrent and fused operators name in their attributes.
import { InputError } from '../../errors.ts';
import { shortestFloat32 } from '../script/text.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { elu, hardSigmoid, leakyRelu, softplus, softsign, thresholdedRelu } from './activations.ts';
import type { Call } from './call.ts';

interface Activation {
  readonly apply: (x: Tensor, alpha: number, beta: number) => Tensor;
  /** Those of alpha and beta that it takes. */
  readonly defaults: readonly number[];
}

export type Activations = Readonly<Record<string, Activation>>;

export const ACTIVATIONS: Activations = {
  Relu: { apply: (x) => t.maximum(x, 0), defaults: [] },
  Tanh: { apply: (x) => t.tanh(x), defaults: [] },
  Sigmoid: { apply: (x) => t.sigmoid(x), defaults: [] },
  Affine: { apply: (x, alpha, beta) => t.add(t.mul(x, alpha), beta), defaults: [1, 0] },
  LeakyRelu: { apply: leakyRelu, defaults: [0.01] },
  ThresholdedRelu: { apply: thresholdedRelu, defaults: [1] },
  ScaledTanh: { apply: (x, alpha, beta) => t.mul(t.tanh(t.mul(x, beta)), alpha), defaults: [1, 1] },
  HardSigmoid: { apply: hardSigmoid, defaults: [0.2, 0.5] },
  Elu: { apply: elu, defaults: [1] },
  Softsign: { apply: softsign, defaults: [] },
  Softplus: { apply: softplus, defaults: [] },
};

/** Exporters differ in how they capitalise the names. */
export function activationNamed(name: string, among = ACTIVATIONS): Activation {
  const names = Object.keys(among);
  const known = names.find((other) => other.toLowerCase() === name.toLowerCase());
  if (known) return among[known];
  throw new InputError(`the activation ${JSON.stringify(name)} is unknown; use one of ${names.join(', ')}`);
}

/** The activations of each direction. `usual` are those of one direction, where the node names none. */
export function activationsOf(node: Call, usual: readonly string[], directions: number): t.Unary[][] {
  const count = usual.length * directions;
  const names = node.attribute('activations', 'strings', directions === 2 ? [...usual, ...usual] : usual);
  // RNN's default has two entries whatever the direction, and exporters copy it.
  if (names.length !== count && (usual.length > 1 || names.length !== 2)) {
    throw new InputError(`activations has ${names.length} entries, but needs ${count}`);
  }
  const queues = ['activation_alpha', 'activation_beta'].map((name) => [...node.attribute(name, 'floats', [])]);
  const functions = names.map((name): t.Unary => {
    const { apply, defaults } = activationNamed(name);
    // The lists skip the functions that take nothing from them.
    const [alpha, beta] = defaults.map((fallback, i) => {
      const value = queues[i].shift();
      return value === undefined ? fallback : shortestFloat32(value);
    });
    return (x) => apply(x, alpha, beta);
  });
  return Array.from({ length: directions }, (_, i) => functions.slice(i * usual.length, (i + 1) * usual.length));
}
