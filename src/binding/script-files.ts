import fs from 'node:fs';
import path from 'node:path';
import type { Data } from '../data.ts';
import { InputError } from '../errors.ts';
import { writeData, writeListByItems } from '../formats/data-files.ts';
import { localPath, portablePath } from '../paths.ts';
import type { RenderOptions, WeightFile } from '../render/index.ts';
import { madeWritable } from '../render/script/text.ts';
import { TemplateFolder } from '../render/templates/folder.ts';

/** Dimensions by input name, in place of the declared ones: a size, or a name for a free axis. */
export type Shapes = Readonly<Record<string, readonly (number | string)[]>>;

/** What a user may choose about a conversion, the same for every command and library function that converts. */
export interface ConversionOptions {
  readonly shapes?: Shapes;
  /** A folder of `<Op>.dml.njk` and `<domain>/<Op>.dml.njk`, which add operators or replace ours. */
  readonly templates?: string;
  /** Names of values to give in place of the model's outputs. Inputs that they do not depend on are dropped. */
  readonly outputs?: readonly string[];
}

export function scriptNameOf(modelPath: string): string {
  return `${path.parse(modelPath).name}.dml`;
}

export function weightsFolderOf(scriptPath: string): string {
  const { dir, name } = path.parse(scriptPath);
  return path.join(dir, `${madeWritable(name, '_')}.weights`);
}

/** DML's `read` resolves against the current folder, so the script spells its weights' folder as seen from there. */
export function renderOptions(
  modelPath: string,
  scriptPath: string,
  conversion: ConversionOptions = {},
): RenderOptions {
  const { shapes = {} } = conversion;
  for (const [name, dims] of Object.entries(shapes)) {
    if (!dims.every((dim) => typeof dim === 'string' || (Number.isSafeInteger(dim) && dim >= 0))) {
      throw new InputError(`the shape of "${name}" is [${dims.join(', ')}]; give each axis a whole size or a name`);
    }
  }
  return {
    sourceName: path.basename(modelPath),
    scriptName: path.parse(scriptPath).name,
    weightsPath: portablePath(path.relative('', weightsFolderOf(scriptPath))),
    templates: conversion.templates === undefined ? undefined : new TemplateFolder(localPath(conversion.templates)),
    shapes: new Map(Object.entries(shapes)),
  };
}

/** What `read` gives for it. */
export function dataOfWeight({ content }: WeightFile): Data {
  if (content.kind === 'file') return content.data();
  return { kind: 'list', items: content.items.map(dataOfWeight), names: content.items.map(({ name }) => name) };
}

function writeWeight(file: string, { content }: WeightFile): void {
  if (content.kind === 'file') return writeData(file, content.data());
  const names = content.items.map(({ name }) => name);
  writeListByItems(file, names, (item, position) => writeWeight(item, content.items[position]));
}

export function writeWeights(folder: string, weights: readonly WeightFile[]): void {
  fs.mkdirSync(folder, { recursive: true });
  for (const weight of weights) writeWeight(path.join(folder, weight.name), weight);
}
