import path from 'node:path';
import { InputError } from '../../errors.ts';
import { aboutFile } from '../../formats/files.ts';
import { readNpy } from '../../formats/npy.ts';
import { readNpz } from '../../formats/npz.ts';
import { readWholeText } from '../../formats/text.ts';
import type { TensorValue } from '../../onnx/graph.ts';
import { localPath } from '../../paths.ts';
import type { Port } from '../../render/signature.ts';
import { parsePythonJson, predictionsInJson } from './json.ts';
import type { Contents, Predictions, SavedArray } from './saved.ts';
import { predictionsInTable } from './table.ts';

function arrayOf({ dims, data }: TensorValue, name?: string): SavedArray {
  return { name, dims, cells: data };
}

function contentsOf(file: string, names: readonly string[], decimal?: 'point' | 'comma'): Contents {
  const extension = path.extname(file).toLowerCase();
  if (/^\.(?:csv|tsv|tab|txt)$/.test(extension)) {
    return predictionsInTable(file, names, decimal && (decimal === 'comma' ? ',' : '.'));
  }
  if (extension === '.json') return aboutFile(file, () => predictionsInJson(parsePythonJson(readWholeText(file))));
  if (extension !== '.npy' && extension !== '.npz') {
    const advice = /^\.(?:pth?|pkl|pickle|joblib)$/.test(extension) ? ', as numpy.save writes one' : '';
    throw new InputError(`${file}: give predictions as a .npz, .json, .csv or .npy file${advice}`);
  }
  const arrays =
    extension === '.npy' ? [arrayOf(readNpy(file))] : [...readNpz(file)].map(([name, array]) => arrayOf(array, name));
  return { form: 'arrays', arrays: () => arrays };
}

/** Reads `file`, or `output=file`. Both may hold "=", so the model's own names decide where the one ends. */
export function readPredictions(operand: string, outputs: readonly Port[], decimal?: 'point' | 'comma'): Predictions {
  const names = outputs.map(({ name }) => name);
  const [output] = names.filter((name) => operand.startsWith(`${name}=`)).sort((a, b) => b.length - a.length);
  const file = localPath(output === undefined ? operand : operand.slice(output.length + 1));
  return { source: file, output, ...contentsOf(file, names, decimal) };
}
