// Where the sizes of several inputs broadcast together, the repeating is moved up, as near to the inputs as it can go
// without changing a result. Everything after it then has one size, with one name.
import type { Graph, Node } from '../onnx/graph.ts';
import { namesReadBy } from '../onnx/order.ts';
import { axisKey } from '../render/dim.ts';
import type { InputAxes } from '../render/ratio.ts';
import type { Inference } from '../render/inferred.ts';
import { LIFTED_DOMAIN } from '../render/operators/lifted.ts';
import { recordOf } from '../render/operators/registry.ts';
import { planOf } from '../render/plan.ts';
import * as R from '../render/rows.ts';
import { Draft, ints } from './draft.ts';
import type { Label } from './draft.ts';

/** What a node would repeat an axis of an input to: an axis of one of its values. */
interface Link {
  readonly value: string;
  readonly axis: number;
  /** Repeating its input repeats the work of a product. */
  readonly isCostly?: boolean;
}

interface Demand {
  /** The sizes of which the wanted one is the broadcast. */
  readonly size: InputAxes;
  /** Whether it may move above a product. Only that of attention may, so that the first layer is as the others. */
  readonly isUrgent: boolean;
}

/** A rotary embedding joins two copies of its angles. */
const MOST_COPIES = 4;

type AxesOf = (name: string) => readonly (InputAxes | 1 | undefined)[] | undefined;

function liftedLink(
  { opType, inputs, outputs: [value] }: Node,
  input: number,
  axis: number,
  rank: number,
): Link | undefined {
  const fromLast = rank - axis;
  if (opType === 'Rotary' && input > 0)
    return fromLast === 4 || fromLast === 2 ? { value, axis: fromLast === 4 ? 0 : 1 } : undefined;
  if (opType === 'Rotary') return axis < 2 ? { value, axis } : undefined;
  if (opType !== 'Attention') return undefined;
  if (input < 3) return axis === 0 ? { value, axis } : undefined;
  return fromLast === 4 ? { value, axis: 0 } : fromLast === 1 ? { value: inputs[1], axis: 1 } : undefined;
}

/** Undefined unless the node treats each position along the axis alike, and would take it repeated. */
function linkOf(
  node: Node,
  input: number,
  axis: number,
  axesOf: AxesOf,
  isConstant: (name: string) => boolean,
): Link | undefined {
  const [value] = node.outputs;
  const [own, result] = [axesOf(node.inputs[input]), axesOf(value)];
  if (!own || !result || node.outputs.length > 1) return undefined;
  if (node.domain === LIFTED_DOMAIN) {
    const isByHeads = node.opType !== 'Attention' || node.attributes.has('heads');
    const link = isByHeads ? liftedLink(node, input, axis, own.length) : undefined;
    const isUnsure = node.attributes.get('cuts_mask')?.value === 1 || node.attributes.get('cached')?.value === 1;
    return link?.value === value || !isUnsure ? link : undefined;
  }
  const record = node.domain === '' && node.opset >= 7 ? recordOf(node) : undefined;
  if (record?.rows === R.cellwise && !record.random) return { value, axis: axis + result.length - own.length };
  const along = (fallback: number): number => (R.attributeOf(node, 'axis', fallback) + result.length) % result.length;
  switch (record && node.opType) {
    case 'Gather':
      return input === 1 && R.attributeOf<number>(node, 'axis', 0) === 0 ? { value, axis } : undefined;
    case 'Unsqueeze': {
      const before = own.slice(0, axis).filter((size) => size !== 1).length;
      return input === 0 ? { value, axis: [...result.keys()].filter((i) => result[i] !== 1)[before] } : undefined;
    }
    case 'Transpose': {
      const to = R.attributeOf<readonly number[]>(node, 'perm', []).indexOf(axis);
      return to < 0 ? undefined : { value, axis: to };
    }
    case 'Concat':
      return axis !== along(0) && node.inputs.length <= MOST_COPIES && new Set(node.inputs).size === 1
        ? { value, axis }
        : undefined;
    case 'LayerNormalization':
    case 'RMSNormalization':
      return input === 0 && axis < along(-1) ? { value, axis } : undefined;
    case 'MatMul': {
      const isLinear = input === 0 && isConstant(node.inputs[1]) && axesOf(node.inputs[1])?.length === 2;
      return isLinear && axis < own.length - 1 ? { value, axis, isCostly: true } : undefined;
    }
    default:
      return undefined;
  }
}

const keyOf = (size: InputAxes): string => size.map(axisKey).join();

export interface Stretching {
  readonly inference: Inference;
  /** The names of the inputs that have no initializer. */
  readonly parameters: readonly string[];
  readonly isTemplated: (node: Node) => boolean;
  readonly fresh: (name: string) => string;
}

/** For each value that all of its readers would repeat alike, the demand on each axis. */
function demandsIn(
  graph: Graph,
  axesOf: AxesOf,
  linksOf: (node: Node, input: number) => (Link | undefined)[],
): Map<string, (Demand | undefined)[]> {
  const demands = new Map(graph.outputs.map(({ name }): [string, (Demand | undefined)[]] => [name, []]));
  const inputs = new Set(graph.inputs.map(({ name }) => name));
  for (const node of planOf(graph).nodes.toReversed()) {
    // What measures an input gets it as it was given.
    const isMeasure = recordOf(node)?.kind === 'measure' && inputs.has(node.inputs[0]);
    for (const name of namesReadBy(node).slice(node.inputs.filter(Boolean).length)) demands.set(name, []);
    (isMeasure ? [] : node.inputs).forEach((name, input) => {
      const wanted = linksOf(node, input).map((link, axis): Demand | undefined => {
        const later = link && link.value === node.outputs[0] ? demands.get(link.value)?.[link.axis] : undefined;
        const size = later?.size ?? (link && axesOf(link.value)?.[link.axis]);
        if (!size || size === 1 || keyOf(size) === keyOf(axesOf(name)![axis] as InputAxes)) return undefined;
        if (link!.isCostly) return later?.isUrgent ? { size, isUrgent: false } : undefined;
        return { size, isUrgent: node.opType === 'Attention' || later?.isUrgent === true };
      });
      const before = demands.get(name) ?? wanted;
      const agreed = wanted.map((demand, axis) => {
        const other = before[axis];
        return demand && other && keyOf(demand.size) === keyOf(other.size)
          ? demand.isUrgent
            ? other
            : demand
          : undefined;
      });
      demands.set(name, agreed);
    });
  }
  return demands;
}

/** The graph with a Stretch after each value that is the first to have the size that its readers want. */
export function stretched(graph: Graph, { inference, parameters, isTemplated, fresh }: Stretching): Graph {
  if (planOf(graph).nodes.some((node) => recordOf(node)?.readsGraph)) return graph;
  const values = inference.valuesIn(graph);
  const axesOf: AxesOf = (name) => values.get(name)?.inputAxes;
  const isConstant = (name: string): boolean => values.get(name)?.store === 'known';
  const linksOf = (node: Node, input: number): (Link | undefined)[] =>
    (isTemplated(node) ? [] : (axesOf(node.inputs[input]) ?? [])).map((size, axis) =>
      size && size !== 1 ? linkOf(node, input, axis, axesOf, isConstant) : undefined,
    );
  const demands = demandsIn(graph, axesOf, linksOf);

  const nodes: Node[] = [];
  const renamed = new Map<string, string>();
  function stretch(name: string, like: Label, isMet: (axis: number, size: InputAxes) => boolean): void {
    const unmet = (demands.get(name) ?? []).flatMap((demand, axis) =>
      demand && !isMet(axis, demand.size) ? demand.size.map((member) => ({ ...member, own: axis })) : [],
    );
    if (unmet.length === 0) return;
    const inputs = [name, ...unmet.map(({ input }) => parameters[input])];
    const attributes = { axes: ints(unmet.map(({ own }) => own)), like: ints(unmet.map(({ axis }) => axis)) };
    renamed.set(name, fresh(name));
    nodes.push(Draft.node(like, { opType: 'Stretch', inputs, attributes }, renamed.get(name)!));
  }
  for (const name of parameters) stretch(name, { name, doc: '', provenance: { nodes: [] } }, () => false);
  for (const node of planOf(graph).nodes) {
    const isRewired = recordOf(node)?.kind !== 'measure' && node.inputs.some((name) => renamed.has(name));
    const inputs = node.inputs.map((name) => renamed.get(name) ?? name);
    const provenance = node.provenance ?? { nodes: [node] };
    nodes.push(isRewired ? { ...node, inputs, provenance } : node);
    const [output] = node.outputs;
    const isMet = (axis: number, size: InputAxes): boolean =>
      node.inputs.some((name, input) =>
        linksOf(node, input).some((link, own) => {
          const has = demands.get(name)?.[own]?.size ?? (axesOf(name)![own] as InputAxes);
          return link?.value === output && link.axis === axis && keyOf(has) === keyOf(size);
        }),
      );
    for (const name of node.outputs) stretch(name, { ...node, provenance: { nodes: provenance.nodes } }, isMet);
  }
  return renamed.size === 0 ? graph : { ...graph, nodes };
}
