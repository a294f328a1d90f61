// ONNX lets a graph define each name once. Exporters and graph editors repeat constants all the same, and onnxruntime runs
// such files: of the initializers, the Constant nodes and the sparse initializers, in that order, the last counts.
import { InputError } from '../errors.ts';
import type { Graph, Node, TensorValue, ValueInfo } from './graph.ts';

type Named = readonly (readonly [name: string, value: TensorValue])[];

export interface Initializers {
  readonly dense: Named;
  readonly sparse: Named;
}

function isConstant({ domain, opType, outputs }: Node): boolean {
  return domain === '' && opType === 'Constant' && outputs.length === 1;
}

function describe(constant: TensorValue | Node): string {
  if ('dims' in constant) return `${constant.type}[${constant.dims.join(', ')}]`;
  const [attribute] = constant.attributes.values();
  if (attribute?.kind === 'tensor') return describe(attribute.value);
  const type = attribute?.kind.replace(/s$/, '').replace('int', 'int64').replace('float', 'float32');
  return `${type}[${Array.isArray(attribute?.value) ? attribute.value.length : ''}]`;
}

function definedTwice(name: string, how = ''): InputError {
  return new InputError(`the value ${JSON.stringify(name)} is defined twice${how}`);
}

/** A graph's parts, with one definition of each constant. In the main graph a Constant node may also stand for an input. */
export function definedOnce(
  inputs: readonly ValueInfo[],
  { dense, sparse }: Initializers,
  nodes: readonly Node[],
  isMain: boolean,
): Pick<Graph, 'inputs' | 'initializers' | 'nodes'> {
  const inputNames = new Set<string>();
  for (const { name } of inputs) {
    if (inputNames.has(name)) throw definedTwice(name);
    inputNames.add(name);
  }
  const constants = new Map<string, TensorValue | Node>();
  const define = (name: string, constant: TensorValue | Node): void => {
    const earlier = constants.get(name);
    if (earlier && describe(earlier) !== describe(constant))
      throw definedTwice(name, `, as ${describe(earlier)} and as ${describe(constant)}`);
    constants.set(name, constant);
  };
  for (const [name, value] of dense) define(name, value);
  for (const node of nodes) if (isConstant(node)) define(node.outputs[0], node);
  for (const [name, value] of sparse) define(name, value);

  const initializers = new Map<string, TensorValue>();
  for (const [name, constant] of constants) if ('dims' in constant) initializers.set(name, constant);
  return {
    inputs: inputs.filter(({ name }) => !isMain || !constants.has(name) || initializers.has(name)),
    initializers,
    nodes: nodes.filter((node) => !isConstant(node) || constants.get(node.outputs[0]) === node),
  };
}
