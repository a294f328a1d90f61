import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { InputError } from '../errors.ts';
import { readWholeText } from '../formats/text.ts';
import type { Graph, Value, ValueInfo } from '../onnx/graph.ts';
import { readTestValue } from '../onnx/test-data.ts';
import type { Tolerance } from './compare.ts';
import type { DataSet } from './data-sets.ts';

const suiteTolerance = { rtol: 1e-3, atol: 1e-7 };

export function modelOfCase(folder: string): string {
  return path.join(folder, 'model.onnx');
}

/** The folder itself if it holds a model, else all such folders below it, sorted. */
export function findCases(folder: string): string[] {
  if (existsSync(modelOfCase(folder))) return [folder];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() || existsSync(modelOfCase(path.join(folder, entry.name))))
    .map((entry) => path.join(folder, entry.name))
    .sort()
    .flatMap(findCases);
}

/** The `rtol` and `atol` of the folder's data.json, else those of ONNX's suite. */
export function toleranceOfCase(folder: string): Required<Tolerance> {
  const file = path.join(folder, 'data.json');
  if (!existsSync(file)) return suiteTolerance;
  const advice = `${file}: expected a JSON object whose rtol and atol, if given, are numbers of 0 or more`;
  let stated: Tolerance;
  try {
    stated = JSON.parse(readWholeText(file));
  } catch (cause) {
    throw new InputError(advice, { cause });
  }
  const { rtol, atol } = { ...suiteTolerance, ...stated };
  if (![rtol, atol].every((bound) => Number.isFinite(bound) && bound >= 0)) throw new InputError(advice);
  return { rtol, atol };
}

/** Reads the `test_data_set_K` folders, one at a time. */
export function* dataSetsOfCase(folder: string, graph: Graph): Generator<DataSet> {
  const names = readdirSync(folder).filter((name) => /^test_data_set_\d+$/.test(name));
  if (names.length === 0) {
    throw new InputError(`${folder}: there is no test_data_set_0; to compare with onnxruntime, name the model file`);
  }
  const parameters = graph.inputs.filter(({ name }) => !graph.initializers.has(name));
  for (const name of names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1))) {
    const set = path.join(folder, name);
    const [inputs, values] = [readValues(set, 'input', parameters), readValues(set, 'output', graph.outputs)];
    yield { name, inputs, stored: () => ({ source: 'the stored outputs', values, select: (all) => all, notes: [] }) };
  }
}

function readValues(set: string, role: 'input' | 'output', infos: readonly ValueInfo[]): Map<string, Value> {
  const count = readdirSync(set).filter((name) => name.startsWith(`${role}_`) && name.endsWith('.pb')).length;
  if (count !== infos.length) {
    throw new InputError(`${set}: expected ${infos.length} ${role}_N.pb, one for each ${role}, but found ${count}`);
  }
  return new Map(infos.map(({ name, type }, i) => [name, readTestValue(path.join(set, `${role}_${i}.pb`), type)]));
}
