// Converts a model for its page. One that does not convert still has a page, with all that could be found out.
import path from 'node:path';
import { renderOptions, scriptNameOf, type ConversionOptions } from '../binding/script-files.ts';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import type { ElementType } from '../onnx/element-types.ts';
import type { Graph, Model, Node } from '../onnx/graph.ts';
import { graphsWithin, namesReadBy, subgraphsOf } from '../onnx/order.ts';
import { portablePath } from '../paths.ts';
import { OptionError, TemplateError } from '../render/errors.ts';
import type { Holding } from '../render/holding.ts';
import { render, type Rendering, type RenderOptions } from '../render/index.ts';
import { qualifiedName } from '../render/operators/registry.ts';
import { planOf, unsupportedNodes } from '../render/plan.ts';
import { LOCAL, SPARK } from '../render/target.ts';
import { nodeAtFault } from '../render/walk.ts';
import { driverScript, layoutOfInputs } from '../scoring/driver.ts';
import { grouped } from './grouped.ts';
import type { NodeSet } from './grouping.ts';
import { liftedSets } from './lifted.ts';
import { templatePath, templateStart } from './template-start.ts';
import { shownProse } from './text.ts';
import { typeText } from './values.ts';

export interface ViewedConversion extends ConversionOptions {
  readonly weightsPath?: string;
  /** Shows the driver too. */
  readonly driver?: boolean;
  readonly columns?: readonly string[];
  /** Shows the script in the forms that Spark distributes, as a driver has it. */
  readonly distributed?: boolean;
}

export interface SourceFile {
  readonly name: string;
  readonly text: string;
  readonly nodesOfLine: (line: number) => readonly Node[];
}

export interface Conversion {
  readonly path: string;
  readonly model: Model;
  /** Why it does not convert. */
  readonly failure?: string;
  readonly problems: ReadonlyMap<Node, string>;
  /** The script and its driver, or else the starts of templates. */
  readonly files: readonly SourceFile[];
  readonly valueIn: (graph: Graph, name: string) => { element?: ElementType; holding?: Holding<string, string> };
  /** The fused operators and repeated layers among a graph's own nodes. */
  readonly setsIn: (graph: Graph) => NodeSet[];
}

const MOST_TEMPLATES = 100;

function tryToRender(model: Model, options: RenderOptions): Rendering | InputError {
  try {
    return render(model, options);
  } catch (error) {
    if (error instanceof InputError && !(error instanceof TemplateError || error instanceof OptionError)) return error;
    throw error;
  }
}

function valuesOf({ inference, holding }: Rendering): Conversion['valueIn'] {
  return (graph, name) => ({ element: inference.typesIn(graph).get(name), holding: holding(graph, name) });
}

/** Whether a node computes only sizes, or what is known when converting. */
export function isOfSizes(node: Node, graph: Graph, valueIn: Conversion['valueIn']): boolean {
  const forms = node.outputs.flatMap((output) => valueIn(graph, output).holding?.form ?? []);
  const isSizes = forms.length > 0 && forms.every((form) => form === 'integers' || form === 'constant');
  return isSizes && subgraphsOf(node).length === 0;
}

/** The types and sizes of the values that no faulty node leads to. */
function valuesBefore(model: Model, faulty: ReadonlyMap<Node, string>, options: RenderOptions): Conversion['valueIn'] {
  const isFaulty = (node: Node): boolean =>
    faulty.has(node) || subgraphsOf(node).some((inner) => inner.nodes.some(isFaulty));
  const [lost, frontier] = [new Set<string>(), new Set<string>()];
  for (const node of planOf(model.graph).nodes) {
    const reads = namesReadBy(node);
    if (!isFaulty(node) && !reads.some((name) => lost.has(name))) continue;
    for (const name of node.outputs) lost.add(name);
    for (const name of reads) if (!lost.has(name) && !model.graph.initializers.has(name)) frontier.add(name);
  }
  const outputs = [
    ...model.graph.outputs.filter(({ name }) => !lost.has(name) && !frontier.has(name)),
    ...Array.from(frontier, (name) => ({ name, type: undefined, doc: '' })),
  ];
  const part = { ...model.graph, outputs };
  const rendering = faulty.size > 0 ? tryToRender({ ...model, graph: part }, options) : undefined;
  if (rendering === undefined || rendering instanceof InputError) return () => ({});
  return (graph, name) => {
    const { element, holding } = valuesOf(rendering)(graph === model.graph ? part : graph, name);
    // The variables are those of a script that nobody sees.
    return { element, holding: holding && { ...holding, variable: undefined } };
  };
}

function templatesFor(model: Model, unsupported: readonly Node[], valueIn: Conversion['valueIn']): SourceFile[] {
  return [...grouped(unsupported, qualifiedName).values()].slice(0, MOST_TEMPLATES).map((nodes) => {
    const graph = graphsWithin(model.graph).find((inner) => inner.nodes.includes(nodes[0]))!;
    const text = templateStart(nodes[0], (name) => {
      const [{ element, holding }, constant] = [valueIn(graph, name), graph.initializers.get(name)];
      return typeText(element, holding, constant ?? graph.valueTypes.get(name));
    });
    const lines = text.split('\n');
    return { name: templatePath(nodes[0]), text, nodesOfLine: (line) => (lines[line].startsWith('{{') ? nodes : []) };
  });
}

function failed(file: string, model: Model, error: InputError, options: RenderOptions): Conversion {
  const unsupported = unsupportedNodes(model.graph, options.templates);
  const problems = new Map(unsupported.map(([node, label]) => [node, shownProse(`${label} is not supported.`)]));
  const culprit = nodeAtFault(error);
  const failure = error.message.slice(`${options.sourceName}: `.length);
  if (culprit) problems.set(culprit, shownProse(failure));
  const valueIn = valuesBefore(model, problems, options);
  const nodes = unsupported.map(([node]) => node);
  const files = templatesFor(model, nodes, valueIn);
  return { path: file, model, failure, problems, files, valueIn, setsIn: () => [] };
}

/** The script is the one that `convert` writes to the current folder. */
export function convertForPage(file: string, model: Model, choices: ViewedConversion): Conversion {
  const name = scriptNameOf(file);
  const defaults = renderOptions(file, name, choices);
  const options: RenderOptions = {
    ...defaults,
    weightsPath: portablePath(choices.weightsPath ?? defaults.weightsPath),
    target: choices.driver || choices.distributed ? SPARK : LOCAL,
  };
  const rendering = tryToRender(model, options);
  if (rendering instanceof InputError) return failed(file, model, rendering, options);
  const files = [{ name, text: rendering.script, nodesOfLine: rendering.nodesOfLine }];
  if (choices.driver) {
    const text = aboutFile(file, () =>
      driverScript(model.graph, rendering, name, layoutOfInputs(rendering.signature, choices.columns)),
    );
    files.push({ name: `${path.parse(name).name}_driver.dml`, text, nodesOfLine: () => [] });
  }
  const valueIn = valuesOf(rendering);
  const written = new Set(rendering.script.split('\n').flatMap((_, line) => rendering.nodesOfLine(line)));
  const setsIn = liftedSets(
    rendering.structure,
    graphsWithin(model.graph),
    (node) => written.has(node),
    (graph, node) => isOfSizes(node, graph, valueIn),
  );
  return { path: file, model, problems: new Map(), files, valueIn, setsIn };
}
