// Gradient, in reverse mode: the nodes that lead to `y` are converted again at the given point, where the script reuses
// what it already has, and are then walked backwards.
import { InputError } from '../../errors.ts';
import type { Graph, Node, ValueInfo } from '../../onnx/graph.ts';
import { namesReadBy } from '../../onnx/order.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family, Operator } from './operator.ts';

function untyped(name: string): ValueInfo {
  return { name, type: undefined, doc: '' };
}

/** The part of `graph` that computes `y` from `variables`, with every value in it as an output. */
function partFor(graph: Graph, variables: readonly string[], y: string): Graph {
  const needed = new Set([y]);
  const isComputed = (name: string): boolean => needed.has(name) && !variables.includes(name);
  const nodes: Node[] = [];
  for (const node of graph.nodes.toReversed()) {
    if (!node.outputs.some(isComputed)) continue;
    if (node.opType === 'Gradient') throw new InputError('a gradient of a gradient is not supported');
    nodes.push({ ...node, outputs: node.outputs.map((name) => (variables.includes(name) ? '' : name)) });
    for (const name of namesReadBy(node)) needed.add(name);
  }
  // How a value of an outer graph depends on the variables cannot be seen from here.
  const own = new Set([
    ...graph.inputs.map(({ name }) => name),
    ...graph.initializers.keys(),
    ...graph.nodes.flatMap((node) => node.outputs),
  ]);
  const hidden = [...needed].find((name) => isComputed(name) && !own.has(name));
  if (hidden !== undefined) {
    throw new InputError(
      `${JSON.stringify(hidden)} must be a value of the graph that holds this node, or be in xs or zs`,
    );
  }
  const [inputs, outputs] = [variables.map(untyped), [...needed].map(untyped)];
  return { ...graph, inputs, outputs, initializers: new Map(), valueTypes: new Map(), nodes: nodes.reverse() };
}

function isDifferentiable(value: Value | undefined): boolean {
  return value !== undefined && (value.kind !== 'tensor' || t.isFloat(value.type));
}

type Operators = ReadonlyMap<string, Operator>;

function refusal(node: Node, operators: Operators): InputError {
  const known = [...operators]
    .flatMap(([name, { derivative }]) => (derivative ? [name] : []))
    .sort()
    .join(', ');
  return new InputError(
    `it cannot differentiate through this ${node.opType}; it can through the first output of ${known}`,
  );
}

function gradient(node: Call, operators: Operators): Tensor[] {
  const [xs, y] = [node.attribute('xs', 'strings'), node.attribute('y', 'string')];
  const variables = [...xs, ...node.attribute('zs', 'strings', [])];
  if (variables.length !== node.inputs.length) throw new InputError('it needs one input for each name in xs and zs');
  const part = partFor(node.graph, variables, y);
  const results = node.subgraph(
    part,
    node.each((input) => node.value(input)),
  );
  const values = new Map(part.outputs.map(({ name }, i) => [name, results[i]]));
  const tensorNamed = (name: string): Tensor => {
    const value = values.get(name);
    if (value?.kind === 'tensor' && t.isFloat(value.type)) return value;
    throw new InputError(`${JSON.stringify(name)} must be a tensor of floats whose rank is known`);
  };

  const varying = new Set(xs.filter((_, i) => node.wants(i)));
  for (const inner of part.nodes) {
    if (!namesReadBy(inner).some((name) => varying.has(name))) continue;
    for (const name of inner.outputs) if (isDifferentiable(values.get(name))) varying.add(name);
  }

  const target = tensorNamed(y);
  const gradients = new Map(varying.has(y) ? [[y, t.full(target.type, target.dims, 1)]] : []);
  for (const inner of part.nodes.toReversed()) {
    const [first, ...others] = inner.outputs.map((name) => gradients.get(name));
    if (others.some((other) => other !== undefined)) throw refusal(inner, operators);
    if (first === undefined) continue;
    if (node.isTemplated(inner))
      throw new InputError(`it cannot differentiate through the template of ${inner.opType}`);
    const derivative = inner.domain === '' ? operators.get(inner.opType)?.derivative : undefined;
    if (!derivative) throw refusal(inner, operators);
    const call = node.beside(
      inner,
      inner.inputs.map((name) => values.get(name)),
    );
    inner.inputs.forEach((name, input) => {
      if (!varying.has(name)) return;
      const x = tensorNamed(name);
      const step = { node: call, input, x, y: tensorNamed(inner.outputs[0]), g: first };
      const [earlier, share] = [gradients.get(name), t.retype(derivative(step), x.type)];
      gradients.set(name, earlier ? t.add(earlier, share) : share);
    });
  }
  return xs.map((name, i) => gradients.get(name) ?? t.full(node.tensor(i).type, node.tensor(i).dims, 0));
}

/** `all` gives the registry, which holds this family too. */
export function gradients(all: () => Operators): Family {
  return { Gradient: operator({ rows: R.mixes, inputs: Infinity, readsGraph: true }, (node) => gradient(node, all())) };
}
