import type { Shapes } from '../binding/script-files.ts';
import { withFunctions } from '../engines/bundled.ts';
import { exportFunction } from '../export/index.ts';
import { writeAtomically } from '../formats/files.ts';
import { localPath, refuseToReplace } from '../paths.ts';
import { spellAll, type RunScriptOptions } from './run-script.ts';

export interface ExportOptions extends Pick<RunScriptOptions, 'nvargs'> {
  /** A function of the script, `namespace::name` for a sourced one, or an algorithm of the library. */
  readonly function: string;
  /** The rows and columns of inputs, by parameter. A name leaves an axis free. */
  readonly shapes?: Shapes;
  /** Files whose contents fix parameters, by parameter. */
  readonly bind?: Readonly<Record<string, string>>;
  readonly float32?: boolean;
  /** Where to write the model too. */
  readonly output?: string;
}

/** Gives the bytes of the ONNX model that computes a DML function. What has no ONNX meaning rejects with an InputError. */
export async function exportOnnx(script: string, options: ExportOptions): Promise<Uint8Array> {
  const { shapes = {}, float32 } = options;
  const [scriptPath, output] = [localPath(script), options.output && localPath(options.output)];
  const bind = Object.fromEntries(Object.entries(options.bind ?? {}).map(([name, file]) => [name, localPath(file)]));
  refuseToReplace(output, [scriptPath, ...Object.values(bind)]);
  const model = withFunctions(scriptPath, { nvargs: spellAll(options.nvargs) }, (module, context) =>
    exportFunction(module, context, options.function, { shapes, bind, precision: float32 ? 'float32' : 'float64' }),
  );
  if (output !== undefined) writeAtomically(output, model);
  return model;
}
