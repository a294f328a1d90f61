import { describeType } from '../binding/describe.ts';
import { scalarKind } from '../binding/inputs.ts';
import { renderOptions, scriptNameOf, type ConversionOptions } from '../binding/script-files.ts';
import { InputError } from '../errors.ts';
import { cutAt } from '../onnx/cut.ts';
import type { Graph, Node, ValueInfo } from '../onnx/graph.ts';
import { loadModel } from '../onnx/load.ts';
import { graphsWithin } from '../onnx/order.ts';
import { elementCount } from '../onnx/tensor-data.ts';
import { weightSizeOf, type WeightSize } from '../onnx/weight-size.ts';
import { TemplateError } from '../render/errors.ts';
import { render, unsupportedOperators } from '../render/index.ts';
import type { Inference } from '../render/inferred.ts';
import { qualifiedName } from '../render/operators/registry.ts';
import type { Layout, Port, Signature } from '../render/signature.ts';

export interface PortSummary {
  readonly name: string;
  readonly type: string;
  /** Missing when the model does not convert. */
  readonly dml?: { readonly variable: string; readonly form: string; readonly shapeVariable?: string };
}

/** A value that a node of the main graph gives. */
interface ValueSummary {
  readonly name: string;
  /** Missing where the model neither converts nor declares it. */
  readonly type?: string;
  readonly operator: string;
}

export interface ModelSummary {
  readonly graph: string;
  readonly irVersion: number;
  readonly producer: string;
  readonly opsets: Readonly<Record<string, number>>;
  readonly functionName?: string;
  readonly inputs: readonly PortSummary[];
  readonly outputs: readonly PortSummary[];
  /** In the order in which they are computed. They are listed only on request. */
  readonly values?: readonly ValueSummary[];
  readonly nodes: number;
  /** Counts, the commonest first, with those in subgraphs and local functions. */
  readonly operators: Readonly<Record<string, number>>;
  readonly unsupported: Readonly<Record<string, number>>;
  readonly weights: WeightSize;
  /** Why the model does not convert. */
  readonly problem?: string;
}

/** Tells what it can, also of a model that does not convert. No large constant is decoded. */
export function summarise(file: string, conversion: ConversionOptions, withValues = false): ModelSummary {
  const model = cutAt(loadModel(file), conversion.outputs, file);
  const { graph, irVersion, producer } = model;
  let signature: Signature | undefined;
  let inference: Inference | undefined;
  let problem: string | undefined;
  const options = renderOptions(file, scriptNameOf(file), conversion);
  try {
    ({ signature, inference } = render(model, options));
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof TemplateError) throw error;
    problem = error.message;
  }
  const nodes = graphsWithin(graph).flatMap((inner) => inner.nodes);
  const parameters = graph.inputs.filter(({ name }) => !graph.initializers.has(name));
  return {
    graph: graph.name,
    irVersion,
    producer,
    opsets: Object.fromEntries([...model.opsets].map(([domain, version]) => [domain || 'ai.onnx', version])),
    functionName: signature?.functionName,
    inputs: signature?.inputs.map(summarisePort) ?? parameters.map(summariseDeclared),
    outputs: signature?.outputs.map(summarisePort) ?? graph.outputs.map(summariseDeclared),
    values: withValues ? valuesOf(graph, inference) : undefined,
    nodes: nodes.length,
    operators: countOperators(nodes),
    unsupported: Object.fromEntries(unsupportedOperators(model, options.templates)),
    weights: weightSizeOf(graph),
    problem,
  };
}

/** The types that conversion has worked out come before the declared ones. */
function valuesOf(graph: Graph, inference: Inference | undefined): ValueSummary[] {
  const [inferred, elementTypes] = [inference?.valuesIn(graph), inference?.typesIn(graph)];
  const declared = new Map([...graph.valueTypes, ...graph.outputs.map(({ name, type }) => [name, type] as const)]);
  function typeOf(name: string): string | undefined {
    const element = elementTypes?.get(name);
    const dims = inferred?.get(name)?.dims.map((dim) => (typeof dim === 'number' ? dim : ''));
    const type = element ? ({ kind: 'tensor', type: element, dims } as const) : declared.get(name);
    return type && describeType(type);
  }
  return graph.nodes
    .filter(({ opType }) => opType !== 'Constant')
    .flatMap((node) =>
      node.outputs
        .filter((name) => name !== '')
        .map((name) => ({ name, type: typeOf(name), operator: qualifiedName(node) })),
    );
}

function countOperators(nodes: readonly Node[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const name of nodes.map(qualifiedName)) counts.set(name, (counts.get(name) ?? 0) + 1);
  return Object.fromEntries([...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)));
}

function summariseDeclared({ name, type }: ValueInfo): PortSummary {
  return { name, type: type ? describeType(type) : 'no declared type' };
}

function summarisePort({ name, layout, variable, shapeVariable }: Port): PortSummary {
  return { name, type: describeType(layout), dml: { variable, form: formOf(layout), shapeVariable } };
}

function formOf(layout: Layout): string {
  switch (layout.kind) {
    case 'sequence':
      return `list, each item a ${formOf(layout.element)}`;
    case 'optional':
      return `list, empty or of one ${formOf(layout.element)}`;
    case 'map':
      return 'list of a column of keys and a column of values';
    case 'records':
      return `matrix, a row for each map x ${layout.keys.data.length}`;
    case 'tensor': {
      if (layout.form === 'scalar') return `${scalarKind(layout.type)} scalar`;
      if (!layout.dims) return layout.form;
      const [rows = 1, ...rest] = layout.dims.map((dim) => (dim === '' ? '?' : dim));
      const fixed = elementCount(rest.filter((dim) => typeof dim === 'number'));
      const free = rest.filter((dim) => typeof dim === 'string');
      return `${rows} x ${(fixed === 1 && free.length > 0 ? free : [fixed, ...free]).join('*')} ${layout.form}`;
    }
  }
}
