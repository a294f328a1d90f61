import { guarded } from '../dml/writing/guards.ts';
import { printScript } from '../dml/writing/printer.ts';
import { InputError } from '../errors.ts';
import type { DeclaredDim, Graph, Model, Node, ValueInfo, ValueType } from '../onnx/graph.ts';
import { MANIFEST } from '../tensor-library/manifest.ts';
import { cacheFunctions } from './cache.ts';
import { describePorts } from './convention.ts';
import type { Slot } from './convention.ts';
import { OptionError } from './errors.ts';
import type { Holding } from './holding.ts';
import type { Inference } from './inferred.ts';
import { foldLayers } from './layers/index.ts';
import { convertGraph } from './passes.ts';
import { countUnsupported } from './plan.ts';
import { functionsFor } from './script/library.ts';
import { Naming } from './script/naming.ts';
import { arrange } from './script/placing.ts';
import type { Block, Origin, WeightFile } from './script/statement.ts';
import { commentLines, conventionName, Names } from './script/text.ts';
import { Writer } from './script/writer.ts';
import type { Port, Signature } from './signature.ts';
import { speller } from './spelling.ts';
import { structureOf, type Structure } from './structure.ts';
import { LOCAL, type Target } from './target.ts';
import type { TemplateFolder } from './templates/folder.ts';

export type { WeightFile };

export interface RenderOptions {
  /** The model's file name without its folder, for the header and for errors. */
  readonly sourceName: string;
  /** The script's file name without its folder and extension. An argument for the weights is named after it. */
  readonly scriptName?: string;
  /** The default folder of the weights, as the script is to spell it. */
  readonly weightsPath: string;
  /** Replaces the declared dimensions of the named inputs. */
  readonly shapes?: ReadonlyMap<string, readonly DeclaredDim[]>;
  /** Where the script is to run; by default on one machine. */
  readonly target?: Target;
  /** A user's operators, which go before ours. */
  readonly templates?: TemplateFolder;
}

export interface Rendering {
  readonly script: string;
  /** For each line of the script, from 0, the node that it computes, such as `Conv "edges"`. */
  readonly nodeOfLine: readonly (string | undefined)[];
  /** All the model's nodes that a line, from 0, is there for. */
  readonly nodesOfLine: (line: number) => readonly Node[];
  /** How the script holds a value of the model. */
  readonly holding: (graph: Graph, name: string) => Holding<string, string> | undefined;
  readonly structure: Structure;
  readonly weights: readonly WeightFile[];
  readonly signature: Signature;
  readonly inference: Inference;
  /** Whether the script drops rows of a frame, at which SystemDS fails if that is forced onto Spark. */
  readonly hybrid: boolean;
}

/** The operators that the outputs depend on and that cannot be converted, with their counts. */
export function unsupportedOperators(model: Model, templates?: TemplateFolder): Map<string, number> {
  return countUnsupported(model.graph, templates);
}

function inputType({ name, type }: ValueInfo, dims: readonly DeclaredDim[] | undefined): ValueType {
  const what = `the input ${JSON.stringify(name)}`;
  if (type === undefined) throw new InputError(`${what} has no type`);
  if (type.kind !== 'tensor') {
    if (dims) throw new InputError(`${what} is a ${type.kind}, and only a tensor takes a shape`);
    return type;
  }
  if (type.type.startsWith('complex')) throw new InputError(`${what} is complex, which DML has no type for`);
  return { ...type, dims: dims ?? type.dims };
}

function weightsArgumentOf(name: string): string {
  const stem = conventionName(name);
  return `${/^[a-z]/.test(stem) ? '' : 'gen_'}${stem}_weights`;
}

function hasFreeSize({ layout }: Slot): boolean {
  return layout.kind === 'tensor' && !layout.dims?.every((dim) => typeof dim === 'number');
}

function renderModel(model: Model, options: RenderOptions): Rendering {
  const { graph } = model;
  const unsupported = [...unsupportedOperators(model, options.templates)]
    .map(([name, count]) => `${name} (${count})`)
    .sort();
  if (unsupported.length > 0) {
    const remedy = 'To add one, write DIR/<Op>.dml.njk and pass --templates DIR; see docs/adding-an-operator.md';
    throw new InputError(`these operators are not supported: ${unsupported.join(', ')}\n${remedy}`);
  }
  const parameters = graph.inputs.filter(({ name }) => !graph.initializers.has(name));
  for (const name of options.shapes?.keys() ?? []) {
    if (parameters.some((input) => input.name === name) || graph.droppedInputs?.includes(name)) continue;
    const known = parameters.map((input) => JSON.stringify(input.name)).join(', ');
    throw new OptionError(`a shape is given for ${JSON.stringify(name)}, but the inputs are ${known}`);
  }

  const typed = parameters.map((input) => ({
    name: input.name,
    type: inputType(input, options.shapes?.get(input.name)),
  }));
  const { first, last, lifted } = convertGraph(graph, typed, options.target ?? LOCAL, options.templates);
  const { program, inputs, outputs } = last;
  const main: Block = {
    statements: [...program.header, ...program.body],
    results: [...outputs.map((slot) => slot.cellsValue), ...outputs.flatMap((slot) => slot.shapeValue ?? [])],
    outlined: undefined,
  };
  const header = new Set(program.header);
  const functionNames = new Names();
  const layers = foldLayers(main, header, functionNames);
  const liveness = arrange(main, header);
  const naming = new Naming(liveness);

  const port = ({ name, layout, cells, shape }: Slot): Port => ({
    name,
    layout,
    variable: naming.name(cells),
    shapeVariable: shape && naming.name(shape),
  });
  const signature: Signature = {
    functionName: `gen_${conventionName(graph.name)}`,
    weightsArgument: weightsArgumentOf(graph.name),
    inputs: inputs.map(port),
    outputs: outputs.map(port),
  };
  const docs = [...parameters, ...graph.outputs].map((info) => info.doc);
  const ports = [...signature.inputs, ...signature.outputs].map((item, i) => ({ ...item, doc: docs[i] }));
  const [parameterVariables, results] = [inputs, outputs].map((slots: readonly Slot[]) => [
    ...slots.map((slot) => slot.cells),
    ...slots.flatMap((slot) => slot.shape ?? []),
  ]);

  const writer = new Writer(
    liveness,
    naming,
    {
      path: options.weightsPath,
      graphArgument: signature.weightsArgument,
      scriptArgument: weightsArgumentOf(options.scriptName ?? graph.name),
    },
    functionNames,
  );
  const called = [...liveness.libraryFunctions, ...layers.flatMap((layer) => [...writer.layer(layer)])];
  const comment = [...commentLines(graph.doc), ...commentLines(describePorts(ports))];
  writer.main(
    {
      name: signature.functionName,
      comment,
      parameters: parameterVariables,
      results,
      anySize: inputs.some(hasFreeSize),
    },
    main,
    header,
  );
  const opset = model.opsets.has('') ? ` (opset ${model.opsets.get('')})` : '';
  const library = functionsFor(
    called.filter((name) => !layers.some((layer) => layer.name === name)),
    program.functions,
    options.target ?? LOCAL,
  );
  const printed = printScript(
    guarded({
      comment: [`Converted from ${options.sourceName}${opset} by onnx2sysds.`, model.doc].flatMap(commentLines),
      functions: [...library, ...writer.functions, ...cacheFunctions(signature)],
    }),
  );
  const hybrid = library.some(({ name }) => MANIFEST.get(name)?.dropsFrameRows);
  const origins = printed.origins as readonly (Origin | undefined)[];
  let spell: ReturnType<typeof speller> | undefined;
  return {
    script: printed.text,
    nodeOfLine: origins.map((origin) => origin?.title),
    nodesOfLine: (line) => origins[line]?.nodes ?? [],
    holding: (within, name) => (spell ??= speller({ first, last, lifted }, naming))(within, name),
    structure: structureOf(last.graph, layers),
    weights: writer.weights,
    signature,
    inference: first.inference,
    hybrid,
  };
}

/** The model as one DML script, with its large constants apart. */
export function render(model: Model, options: RenderOptions): Rendering {
  try {
    return renderModel(model, options);
  } catch (error) {
    if (error instanceof InputError) error.message = `${options.sourceName}: ${error.message}`;
    throw error;
  }
}
