import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute, join, normalize, resolve, sep } from 'node:path';
import { InputError } from '../errors.ts';
import { errorAt, place } from './diagnostics.ts';
import { parse } from './parser.ts';
import type { FunctionDefinition, Import, Script, Source } from './syntax.ts';

/** A script with the files that it sources. Of a sourced file only the functions count. */
export interface Module {
  readonly script: Script;
  readonly functions: ReadonlyMap<string, UserFunction>;
  readonly namespaces: ReadonlyMap<string, Module>;
}

export interface UserFunction {
  readonly definition: FunctionDefinition;
  readonly module: Module;
}

function readSource(path: string, failure: (reason: string) => Error): Source {
  try {
    return { path, text: readFileSync(path, 'utf8') };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw failure(code === 'ENOENT' ? 'no such file' : code === 'EISDIR' ? 'it is a folder' : message);
  }
}

/**
 * A relative path starts at the working folder. Apache's scripts also name each other from the top of their own tree
 * (`nn/util.dml`, `scripts/nn/util.dml`), so a path may instead start at a folder that the importer lies in.
 */
function importedPath({ path, folder }: Import, importer: string): string {
  const direct = isAbsolute(path) || path.startsWith(`${folder}/`) ? normalize(path) : join(folder, path);
  if (isAbsolute(path) || existsSync(direct)) return direct;
  const folders = resolve(importer).split(sep).slice(0, -1);
  const top = folders.lastIndexOf(normalize(path).split(sep)[0]);
  const inTree = join(folders.slice(0, top).join(sep) + sep, path);
  return top > 0 && existsSync(inTree) ? inTree : direct;
}

/** Parses a script and all that it sources, each file once, so files may source each other. */
export function linkModule(source: Source, loaded = new Map<string, Module>()): Module {
  const functions = new Map<string, UserFunction>();
  const namespaces = new Map<string, Module>();
  const module = { script: parse(source), functions, namespaces };
  loaded.set(resolve(source.path), module);
  for (const definition of module.script.functions) {
    const earlier = functions.get(definition.name)?.definition;
    if (earlier) {
      throw errorAt(source, definition.at, `"${earlier.name}" is already defined at ${place(source, earlier.at)}`);
    }
    functions.set(definition.name, { definition, module });
  }
  for (const entry of module.script.imports) {
    const path = importedPath(entry, source.path);
    const hint = isAbsolute(path) ? '' : "; a relative path starts at the current folder or setwd's, not the script's";
    const failure = (reason: string): Error => errorAt(source, entry.at, `cannot source "${path}": ${reason}${hint}`);
    const imported = loaded.get(resolve(path)) ?? linkModule(readSource(path, failure), loaded);
    if ((namespaces.get(entry.namespace) ?? imported) !== imported) {
      throw errorAt(source, entry.at, `the namespace "${entry.namespace}" already stands for another file`);
    }
    namespaces.set(entry.namespace, imported);
  }
  return module;
}

export function loadModule(path: string): Module {
  return linkModule(readSource(path, (reason) => new InputError(`cannot read the script ${path}: ${reason}`)));
}

/** The function that `name` or `namespace::name` means inside a module. */
export function findFunction(module: Module, name: string): UserFunction | undefined {
  const split = name.indexOf('::');
  if (split < 0) return module.functions.get(name);
  return module.namespaces.get(name.slice(0, split))?.functions.get(name.slice(split + 2));
}

/** Every name that `findFunction` knows. */
export function functionNames(module: Module): string[] {
  const qualified = [...module.namespaces].flatMap(([namespace, { functions }]) =>
    [...functions.keys()].map((name) => `${namespace}::${name}`),
  );
  return [...module.functions.keys(), ...qualified];
}

/** A module and all that it sources, at any depth. */
export function reachableModules(root: Module): Set<Module> {
  const modules = new Set([root]);
  for (const module of modules) for (const imported of module.namespaces.values()) modules.add(imported);
  return modules;
}
