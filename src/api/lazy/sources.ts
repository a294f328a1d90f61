/** DML files and ONNX models, as lazy functions. */
import { existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { renderOptions, writeWeights, type ConversionOptions } from '../../binding/script-files.ts';
import { linkSource, readSource, type Module, type UserFunction } from '../../dml/modules.ts';
import { parse } from '../../dml/parser.ts';
import type { Source } from '../../dml/syntax.ts';
import { apacheScripts } from '../../engines/systemds-scripts.ts';
import { cutAt } from '../../onnx/cut.ts';
import { loadModel } from '../../onnx/load.ts';
import { portablePath } from '../../paths.ts';
import { render } from '../../render/index.ts';
import { LOCAL, SPARK } from '../../render/target.ts';
import { dml, type Import } from './code.ts';
import { lazyFunction, type DmlFunction } from './functions.ts';
import { takingFrames } from './model-frames.ts';
import { columnNames } from './options.ts';
import type { Scalar } from './scalar.ts';
import type { Workspace } from './workspace.ts';

export type SourcedFunction = DmlFunction & {
  /** What to give an algorithm that takes the name of a function, as `gridSearch` does. */
  readonly evalName: Scalar<string>;
};

type Functions = Record<string, SourcedFunction>;

function functionsOf(workspace: Workspace, source: Source, file: string, namespace: string): Functions {
  const entry: Import = { kind: 'import', path: portablePath(file), name: namespace };
  let module: Module | undefined;
  return Object.fromEntries(
    parse(source).functions.map((definition) => {
      const { name } = definition;
      const linked = (): UserFunction | undefined => (module ??= linkSource(source, apacheScripts)).functions.get(name);
      const callee = { name, code: dml`${[entry]}::${[name]}`, definition, linked };
      const evalName = workspace.value('scalar', [{ ...entry, forEval: name }]) as Scalar<string>;
      return [name, Object.assign(lazyFunction(workspace, callee), { evalName })];
    }),
  );
}

/** As in DML, a path that names no file may name one of the scripts of an installed SystemDS. */
export function sourcedFunctions(workspace: Workspace, file: string): Functions {
  const inJar = existsSync(file) ? undefined : apacheScripts().read(file);
  return functionsOf(workspace, inJar ?? readSource(file), inJar ? file : path.resolve(file), path.parse(file).name);
}

export interface ModelOptions extends ConversionOptions {
  /** The columns of a frame that fill the model's only input, in its order. */
  readonly columns?: readonly string[];
}

/** The main function of the very script that conversion writes, which lasts as long as the workspace. */
export function modelFunction(workspace: Workspace, modelPath: string, given: ModelOptions): DmlFunction {
  const { columns, ...conversion } = given;
  const model = cutAt(loadModel(modelPath), conversion.outputs, modelPath);
  const folder = workspace.folder();
  const [file, weightsFolder] = [path.join(folder, 'model.dml'), path.join(folder, 'weights')];
  const options = {
    ...renderOptions(modelPath, file, conversion),
    weightsPath: portablePath(weightsFolder),
    target: workspace.options.engine === 'spark' ? SPARK : LOCAL,
  };
  const { script, weights, signature, inference } = render(model, options);
  writeFileSync(file, script);
  writeWeights(weightsFolder, weights);
  const functions = functionsOf(workspace, { path: file, text: script }, file, path.parse(modelPath).name);
  const scorer = { graph: model.graph, inference, signature, name: path.basename(modelPath) };
  return takingFrames(workspace, functions[signature.functionName], scorer, columns && columnNames('onnx', columns));
}
