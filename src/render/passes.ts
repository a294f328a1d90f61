// Converts a graph, and again each time that what this showed makes it simpler: sizes that agree, fused operators, and
// broadcasts that can be done once. Most small graphs take one pass, and a transformer four, of which two are short.
import { Lifter } from '../lift/index.ts';
import type { Graph, ValueType } from '../onnx/graph.ts';
import { limits } from '../onnx/limits.ts';
import { namesReadBy } from '../onnx/order.ts';
import { agreementsOf, NO_AGREEMENTS } from './agreement.ts';
import type { Agreements } from './agreement.ts';
import type { Slot } from './convention.ts';
import { ShapeError } from './errors.ts';
import { Inference } from './inferred.ts';
import { declareInputs } from './inputs.ts';
import { recordOf } from './operators/registry.ts';
import { declareOutput } from './outputs.ts';
import { planOf, sizeOfGraph } from './plan.ts';
import { record } from './script/recorder.ts';
import type { Program } from './script/statement.ts';
import type { Target } from './target.ts';
import type { TemplateFolder } from './templates/folder.ts';
import { walk } from './walk.ts';

export interface Pass {
  readonly graph: Graph;
  readonly program: Program;
  readonly inference: Inference;
  readonly inputs: readonly Slot[];
  readonly outputs: readonly ReturnType<typeof declareOutput>[];
}

export interface Passes {
  /** Of the graph as the file has it. */
  readonly first: Pass;
  /** The one to write. */
  readonly last: Pass;
  /** What a graph of the model is in the last pass. */
  readonly lifted: (graph: Graph) => Graph;
}

/** The inputs whose size the script need not check at its top, since the first node to read their cells does. */
function checkedByUse(graph: Graph): Set<string> {
  const [checked, unchecked] = [new Set<string>(), new Set(graph.outputs.map(({ name }) => name))];
  for (const node of planOf(graph).nodes) {
    const { kind, checksFirstInput } = recordOf(node) ?? {};
    if (kind !== 'measure')
      namesReadBy(node).forEach((name, i) => (i === 0 && checksFirstInput ? checked : unchecked).add(name));
  }
  return new Set([...checked].filter((name) => !unchecked.has(name)));
}

export function convertGraph(
  model: Graph,
  parameters: readonly { readonly name: string; readonly type: ValueType }[],
  target: Target,
  templates: TemplateFolder | undefined,
): Passes {
  const settings = { mostVariables: limits.steps + limits.stepsEach * sizeOfGraph(model), target };

  /** The calling convention is that of the first pass, whatever a later one learns of the outputs. */
  function convert(graph: Graph, agreements: Agreements, first?: Pass): Pass {
    const inference = new Inference();
    const [program, ports] = record(() => {
      const inputs = declareInputs(parameters, agreements, graph === model ? new Set() : checkedByUse(graph));
      const values = walk(graph, new Map(inputs.map(({ name, value }) => [name, value])), inference, templates);
      return {
        inputs,
        outputs: values.map((value, i) => declareOutput(graph.outputs[i], value, first?.outputs[i].layout)),
      };
    }, settings);
    return { graph, program, inference, ...ports };
  }

  const first = convert(model, NO_AGREEMENTS);
  const lifter = new Lifter(model, target, templates);
  let [last, agreements] = [first, NO_AGREEMENTS];
  const goOnWith = (graph: Graph): void => {
    if (graph !== last.graph) last = convert(graph, agreements, first);
  };
  goOnWith(lifter.straightened(model, first.inference));
  try {
    const found = agreementsOf(last.program.constraints);
    if (found !== NO_AGREEMENTS) [last, agreements] = [convert(last.graph, found, first), found];
  } catch (error) {
    // The sizes contradict each other, so the model runs at most on inputs without cells. The script as it is tells which.
    if (!(error instanceof ShapeError)) throw error;
  }
  goOnWith(lifter.fused(last.graph, last.inference));
  goOnWith(
    lifter.stretched(
      last.graph,
      last.inference,
      parameters.map(({ name }) => name),
    ),
  );
  return { first, last, lifted: (graph) => lifter.latest(graph) };
}
