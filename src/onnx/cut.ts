// A model up to some of its values, which become its outputs.
import { existsSync } from 'node:fs';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import { nearestNames } from '../suggestion.ts';
import { warn } from '../warnings.ts';
import type { Graph, Model, Node, ValueInfo } from './graph.ts';
import { namesReadBy, subgraphsOf } from './order.ts';

const FILE_NAME = /\.(?:csv|npz|json|dml|bin)$|^[a-z][a-z\d+.-]+:\/\//i;

const quoted = (names: readonly string[]): string => names.map((name) => JSON.stringify(name)).join(', ');

/** What the graph itself defines, without its subgraphs. */
function valueNames({ inputs, initializers, nodes }: Graph): Set<string> {
  const results = nodes.flatMap(({ outputs }) => outputs).filter((name) => name !== '');
  return new Set([...results, ...inputs.map(({ name }) => name), ...initializers.keys()]);
}

function holdsValue(node: Node, name: string): boolean {
  return subgraphsOf(node).some(
    (graph) => valueNames(graph).has(name) || graph.nodes.some((inner) => holdsValue(inner, name)),
  );
}

function whyUnknown(graph: Graph, known: ReadonlySet<string>, name: string): string {
  const resultsOf = ({ outputs }: Node): string => quoted(outputs.filter((output) => output !== ''));
  const owner = graph.nodes.find((node) => holdsValue(node, name));
  if (owner) {
    return `the value ${quoted([name])} is inside a subgraph of ${owner.opType}, and cannot be an output; that node gives ${resultsOf(owner)}`;
  }
  const node = graph.nodes.find((candidate) => candidate.name === name);
  if (node) return `${quoted([name])} names a node (${node.opType}) and no value; that node gives ${resultsOf(node)}`;
  const missing = `there is no value ${quoted([name])}`;
  if (FILE_NAME.test(name)) return `${missing}; --outputs names values of the model, and --output the file to write`;
  const nearest = nearestNames(name, known, 3);
  const commas = nearest.some((other) => other.includes(',')) ? ' (in --outputs, write a comma in a name as \\,)' : '';
  return `${missing}; the nearest are ${quoted(nearest)}${commas}, and \`inspect --values\` lists them all`;
}

function checkNames(graph: Graph, names: readonly string[]): void {
  if (!Array.isArray(names) || names.length === 0 || !names.every((name) => typeof name === 'string' && name !== '')) {
    throw new InputError('outputs must be a list of the names of one or more values');
  }
  const [known, seen] = [valueNames(graph), new Set<string>()];
  for (const name of names) {
    if (!known.has(name)) throw new InputError(whyUnknown(graph, known, name));
    if (seen.has(name)) throw new InputError(`the output ${quoted([name])} is given twice; name each value once`);
    seen.add(name);
  }
}

function cutGraph(graph: Graph, names: readonly string[]): Graph {
  checkNames(graph, names);
  const needed = new Set(names);
  const nodes: Node[] = [];
  for (const node of graph.nodes.toReversed()) {
    if (!node.outputs.some((name) => needed.has(name))) continue;
    nodes.push(node);
    for (const name of namesReadBy(node)) needed.add(name);
  }
  const declared = new Map([...graph.inputs, ...graph.outputs].map((info) => [info.name, info]));
  const infoOf = (name: string): ValueInfo => declared.get(name) ?? { name, type: graph.valueTypes.get(name), doc: '' };
  return {
    ...graph,
    inputs: graph.inputs.filter(({ name }) => needed.has(name)),
    droppedInputs: graph.inputs.map(({ name }) => name).filter((name) => !needed.has(name)),
    outputs: names.map(infoOf),
    initializers: new Map([...graph.initializers].filter(([name]) => needed.has(name))),
    nodes: nodes.reverse(),
  };
}

/**
 * The nodes, constants and inputs that the named values depend on. Without names it is the whole model. `label` names the
 * model in errors.
 */
export function cutAt(model: Model, names: readonly string[] | undefined, label: string): Model {
  return names === undefined ? model : { ...model, graph: aboutFile(label, () => cutGraph(model.graph, names)) };
}

/** Those of a user's inputs that the cut has not dropped. */
export function withoutDropped<T>(given: Iterable<readonly [string, T]>, { droppedInputs }: Graph): Map<string, T> {
  return new Map([...given].filter(([name]) => !droppedInputs?.includes(name)));
}

/** Any name will do for a new folder, but one that names inner values was more likely meant for --outputs. */
export function warnOfMixUp(graph: Graph, output: string | undefined): void {
  if (output === undefined || FILE_NAME.test(output) || graph.droppedInputs || existsSync(output)) return;
  const [names, known] = [output.split(','), valueNames(graph)];
  if (names.every((name) => known.has(name)) && !graph.outputs.some(({ name }) => name === output)) {
    warn(`--output takes "${output}" as the folder to write; to choose values of the model, use --outputs`);
  }
}
