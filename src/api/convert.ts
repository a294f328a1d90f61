import fs from 'node:fs';
import path from 'node:path';
import { renderOptions, scriptNameOf, weightsFolderOf, type ConversionOptions } from '../binding/script-files.ts';
import { InputError } from '../errors.ts';
import { aboutFile, readInput, writeAtomically } from '../formats/files.ts';
import { cutAt, warnOfMixUp } from '../onnx/cut.ts';
import { loadModel } from '../onnx/load.ts';
import { isFolder, localPath, portablePath, refuseToReplace } from '../paths.ts';
import { render } from '../render/index.ts';
import { LOCAL, SPARK } from '../render/target.ts';
import { driverScript, layoutOfInputs } from '../scoring/driver.ts';
import { replaceFiles, staleFiles } from './converted-files.ts';

export interface ConvertOptions extends ConversionOptions {
  /** The script to write, or a folder for it. The default is the model's name with `.dml`, in the current folder. */
  readonly output?: string;
  /** Where the script is to look for its weights. They are always written beside it. */
  readonly weightsPath?: string;
  /**
   * Also writes `<name>_driver.dml`, a script that scores the table `$input` and writes `$output`.
   * The model's script then takes the forms that Spark distributes.
   */
  readonly driver?: boolean;
  /** For a driver of a model with one input: the names of its features in a table's header, in the model's order. */
  readonly columns?: readonly string[];
  /** For a driver: the names of columns that it copies to its output, as text. */
  readonly keep?: readonly string[];
  /** Only finds the stale files, and changes none. */
  readonly check?: boolean;
}

export interface Conversion {
  readonly scriptPath: string;
  /** Undefined when all constants are in the script. */
  readonly weightsFolder: string | undefined;
  /** Undefined unless a driver was asked for. */
  readonly driverPath: string | undefined;
  readonly functionName: string;
  /** The files that were missing, different or left over before the call. */
  readonly stale: readonly string[];
}

/** Writes a model as a DML script, with its large constants in a folder beside it. */
export async function convert(source: string, options: ConvertOptions = {}): Promise<Conversion> {
  const modelPath = localPath(source);
  const scriptPath = chooseScriptPath(modelPath, options.output && localPath(options.output));
  if (options.columns && !options.driver)
    throw new InputError('--columns names the columns that a driver reads; give --driver too');
  if (options.keep && !options.driver)
    throw new InputError('--keep names the columns that a driver copies; give --driver too');
  const defaults = renderOptions(modelPath, scriptPath, options);
  const model = cutAt(loadModel(modelPath), options.outputs, modelPath);
  warnOfMixUp(model.graph, options.output);
  const rendering = render(model, {
    ...defaults,
    weightsPath: portablePath(options.weightsPath ?? defaults.weightsPath),
    target: options.driver ? SPARK : LOCAL,
  });
  const driverPath = options.driver ? driverPathOf(scriptPath) : undefined;
  const sourced = portablePath(path.relative('', scriptPath));
  const { signature } = rendering;
  const driver =
    driverPath &&
    aboutFile(modelPath, () =>
      driverScript(model.graph, rendering, sourced, layoutOfInputs(signature, options.columns, options.keep)),
    );
  const stale = (options.check ? staleFiles : replaceFiles)(scriptPath, rendering);
  if (driver && !(fs.existsSync(driverPath) && readInput(driverPath).toString() === driver)) {
    stale.push(driverPath);
    if (!options.check) writeAtomically(driverPath, driver);
  }
  return {
    scriptPath,
    driverPath,
    weightsFolder: rendering.weights.length > 0 ? weightsFolderOf(scriptPath) : undefined,
    functionName: signature.functionName,
    stale,
  };
}

export function driverPathOf(scriptPath: string): string {
  const { dir, name } = path.parse(scriptPath);
  return path.join(dir, `${name}_driver.dml`);
}

function chooseScriptPath(modelPath: string, output = '.'): string {
  // `models/*.onnx -o dml` must mean a folder even when there is only one model.
  const isBareName = path.extname(output) === '' && !fs.existsSync(output);
  const inFolder = isBareName || isFolder(output) || output.endsWith('/') || output.endsWith(path.sep);
  const scriptPath = inFolder ? path.join(output, scriptNameOf(modelPath)) : output;
  if (/\.(onnx|weights)$/i.test(scriptPath)) {
    throw new InputError(`${scriptPath}: the script would take the place of a model or its weights; name a .dml file`);
  }
  refuseToReplace(scriptPath, [modelPath]);
  return scriptPath;
}
