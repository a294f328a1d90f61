import { writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Engine, LoadOptions, Precision } from '../engines/engine.ts';
import type { Model, Value } from '../onnx/graph.ts';
import { portablePath } from '../paths.ts';
import { render } from '../render/index.ts';
import type { Inference } from '../render/inferred.ts';
import type { Signature } from '../render/signature.ts';
import type { Structure } from '../render/structure.ts';
import { LOCAL, SPARK } from '../render/target.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import { withoutFile } from './failures.ts';
import { bindInputs } from './inputs.ts';
import { modelProfile, type ModelProfile } from './model-profile.ts';
import { bindOutputs, resultTypes } from './outputs.ts';
import { precisionFor } from './precision.ts';
import { dataOfWeight, renderOptions, scriptNameOf, writeWeights, type ConversionOptions } from './script-files.ts';

/** A converted model on an engine, which takes and gives ONNX values. */
export interface LoadedModel {
  readonly signature: Signature;
  readonly inference: Inference;
  readonly structure: Structure;
  /** The precision that its large products run in. */
  readonly precision: Precision;
  run(feeds: ReadonlyMap<string, Value>): Promise<Map<string, Value>>;
  /** The time of the runs since the last call of this, if it was loaded with `profile` on the bundled engine. */
  takeProfile(): ModelProfile | undefined;
  release(): Promise<void>;
}

/**
 * Loads the very script that conversion writes. Its weights are found through the script's own argument. `precision` is for
 * a part of a model, which must run as the whole does.
 */
export async function loadOnEngine(
  engine: Engine,
  model: Model,
  modelPath: string,
  conversion?: ConversionOptions & Pick<LoadOptions, 'profile' | 'stats' | 'explain'>,
  precision?: Precision,
): Promise<LoadedModel> {
  const scriptName = scriptNameOf(modelPath);
  const { script, nodeOfLine, weights, signature, inference, structure, hybrid } = render(model, {
    ...renderOptions(modelPath, scriptName, conversion),
    target: engine.distributed ? SPARK : LOCAL,
  });
  const types = resultTypes(signature);
  const folder = temporaryFolder();
  try {
    const scriptPath = path.join(folder.path, scriptName);
    const weightsFolder = path.join(folder.path, 'weights');
    writeFileSync(scriptPath, script);
    if (!engine.takesWeights) writeWeights(weightsFolder, weights);
    const pathOf = (name: string): string => `${portablePath(weightsFolder)}/${name}`;
    const inMemory = new Map(weights.map((file) => [pathOf(file.name), () => dataOfWeight(file)]));
    const nvargs = { [signature.weightsArgument]: portablePath(weightsFolder) };
    const main = await engine.load(scriptPath, signature.functionName, {
      nvargs,
      hybrid,
      weights: engine.takesWeights ? inMemory : undefined,
      profile: conversion?.profile,
      stats: conversion?.stats,
      explain: conversion?.explain,
      precision: precision ?? precisionFor(model.graph, inference),
      localFolders: Object.keys(nvargs),
    });
    // The engine has what it needs, and these would keep every folded constant alive as long as it.
    inMemory.clear();
    const sourceName = path.basename(modelPath);
    return {
      signature,
      inference,
      structure,
      precision: main.precision ?? 'double',
      async run(feeds) {
        const inputs = bindInputs(signature, feeds, sourceName);
        try {
          return bindOutputs(signature, await main.call(inputs, types), sourceName);
        } catch (error) {
          throw withoutFile(error, scriptPath, { script, nodeOfLine });
        }
      },
      takeProfile() {
        const profile = main.takeProfile?.();
        return profile && modelProfile(profile, nodeOfLine);
      },
      async release() {
        await main.release().finally(folder.remove);
      },
    };
  } catch (error) {
    folder.remove();
    throw error;
  }
}

/** Loads a model for one piece of work, and releases it however that ends. */
export async function withModel<T>(
  loading: Promise<LoadedModel>,
  work: (model: LoadedModel) => Promise<T>,
): Promise<T> {
  const model = await loading;
  try {
    return await work(model);
  } finally {
    await model.release();
  }
}
