/** Lets one frame stand for all the inputs of a converted model. */
import { bindInputs } from '../../binding/inputs.ts';
import type { Data } from '../../data.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { tableOfFrame, type TableData } from '../../formats/table.ts';
import type { Graph } from '../../onnx/graph.ts';
import type { Inference } from '../../render/inferred.ts';
import type { Port, Signature } from '../../render/signature.ts';
import { inputsOfFrame } from '../../scoring/frame-inputs.ts';
import { wordsOf } from '../../scoring/words.ts';
import { warn } from '../../warnings.ts';
import type { DmlFunction } from './functions.ts';
import { Lazy, ORIGIN, type Argument } from './lazy.ts';
import { optionsForFlags, withOptionsForFlags } from './options.ts';
import type { Kind, Workspace } from './workspace.ts';

interface Scorer {
  /** For errors. */
  readonly name: string;
  readonly graph: Graph;
  readonly inference: Inference;
  readonly signature: Signature;
}

function storedOf(data: Data): StoredData {
  if (data.kind === 'frame') return tableOfFrame(data);
  if (data.kind !== 'list') return data;
  return { kind: 'list', items: data.items.map(storedOf), names: data.items.map(() => undefined) };
}

/** The parameters of the main function. */
function parametersOf({ inputs }: Signature): { name: string; kind: Kind }[] {
  const kindOf = ({ layout }: Port): Kind => (layout.kind === 'tensor' ? layout.form : 'list');
  const shapes = inputs.flatMap((port) =>
    port.shapeVariable
      ? [{ name: port.shapeVariable, kind: kindOf(port) === 'list' ? 'list' : 'matrix' } as const]
      : [],
  );
  return [...inputs.map((port) => ({ name: port.variable, kind: kindOf(port) })), ...shapes];
}

/** Whether the frame has as many columns as the input takes. */
function fills({ layout }: Port, { columns }: TableData): boolean {
  const rest = layout.kind === 'tensor' ? layout.dims?.slice(1) : undefined;
  if (!rest?.every((dim) => typeof dim === 'number')) return true;
  return rest.reduce((a, b) => a * b, 1) === columns.length;
}

export function takingFrames(
  workspace: Workspace,
  main: DmlFunction,
  { name, graph, inference, signature }: Scorer,
  columns: readonly string[] | undefined,
): DmlFunction {
  const parameters = parametersOf(signature);
  // By the calling convention, a frame is then that input itself.
  const takesOneFrame = !columns && parameters.length === 1 && parameters[0].kind === 'frame';
  function argumentsFor(frame: TableData): StoredData[] {
    if (takesOneFrame && fills(signature.inputs[0], frame)) return [frame];
    const rules = { graph, inference, columns, words: wordsOf(graph) };
    const inputs = inputsOfFrame(frame, signature.inputs, rules, (_, text) => warn(optionsForFlags(text)));
    return bindInputs(signature, inputs, name).map(storedOf);
  }
  function call(...args: readonly Argument[]): unknown {
    const [frame] = args;
    if (args.length !== 1 || !(frame instanceof Lazy) || frame[ORIGIN].kind !== 'frame') return main(...args);
    const { step } = frame[ORIGIN].variable;
    // What only the engine holds need not pass through this process.
    if (parameters.length === 0 || (takesOneFrame && !step.local && !step.given)) return main(frame);
    const local = ([data]: readonly StoredData[]): StoredData[] =>
      withOptionsForFlags(() => argumentsFor(data as TableData));
    return main(
      ...(workspace.results(parameters, workspace.codeOf(frame), { local }) as readonly unknown[] as Argument[]),
    );
  }
  return Object.assign(call as DmlFunction, main);
}
