import { existsSync } from 'node:fs';
import { isAbsolute, join, normalize, resolve, sep } from 'node:path';
import { InputError } from '../errors.ts';
import { readWholeText } from '../formats/text.ts';
import { isUri, pathOfDml } from '../paths.ts';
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

/** The scripts inside an installed Apache SystemDS. */
export interface ApacheScripts {
  /** By a path from the top of the jar or of its `scripts` folder. */
  read(path: string): Source | undefined;
  /** Why there are none, and what to do about it. */
  readonly absence?: string;
}

/** Finds the file that a `source` statement names. It may throw an InputError that says why there is none. */
export type Importer = (entry: Import, importer: Source) => Source | undefined;

export function readSource(path: string): Source {
  try {
    return { path, text: readWholeText(path) };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'ENOENT' ? 'no such file' : code === 'EISDIR' ? 'it is a folder' : message;
    throw new InputError(`cannot read the script ${path}: ${reason}`);
  }
}

/**
 * A relative path starts at the working folder. Apache's scripts also name each other from the top of their own tree
 * (`nn/util.dml`, `scripts/nn/util.dml`), so a path may instead start at a folder that the importer lies in.
 */
function importedPath(entry: Import, importer: string): string {
  const [path, folder] = [entry.path, entry.folder].map((place) => (isUri(place) ? pathOfDml(place) : place));
  const direct = isAbsolute(path) || path.startsWith(`${folder}/`) ? normalize(path) : join(folder, path);
  if (isAbsolute(path) || existsSync(direct)) return direct;
  const folders = resolve(importer).split(sep).slice(0, -1);
  const top = folders.lastIndexOf(normalize(path).split(sep)[0]);
  const inTree = join(folders.slice(0, top).join(sep) + sep, path);
  return top > 0 && existsSync(inTree) ? inTree : direct;
}

/** As in SystemDS, a path that names no file may name one of the scripts in its jar. */
function userImporter(apache?: () => ApacheScripts): Importer {
  return (entry, importer) => {
    const path = importedPath(entry, importer.path);
    if (existsSync(path)) return readSource(path);
    const scripts = apache?.();
    const source = scripts?.read(entry.path);
    if (source || isAbsolute(path)) return source;
    const hint = /^(\.\/)?(scripts|nn)\//.test(entry.path) && scripts?.absence;
    throw new InputError(
      `no such file; ${hint || "a relative path starts at the current folder or setwd's, not the script's"}`,
    );
  };
}

function imported(entry: Import, importer: Source, find: Importer): Source {
  let reason = 'no such file';
  try {
    const source = find(entry, importer);
    if (source) return source;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    reason = error.message;
  }
  throw errorAt(importer, entry.at, `cannot source "${entry.path}": ${reason}`);
}

/** Parses a script and all that it sources, each file once, so files may source each other. */
export function linkModule(source: Source, find: Importer, loaded = new Map<string, Module>()): Module {
  return loaded.get(resolve(source.path)) ?? linkParsed(parse(source), find, loaded);
}

function linkParsed(script: Script, find: Importer, loaded: Map<string, Module>): Module {
  const { source } = script;
  const functions = new Map<string, UserFunction>();
  const namespaces = new Map<string, Module>();
  const module = { script, functions, namespaces };
  loaded.set(resolve(source.path), module);
  for (const definition of module.script.functions) {
    const earlier = functions.get(definition.name)?.definition;
    if (earlier) {
      throw errorAt(source, definition.at, `"${earlier.name}" is already defined at ${place(source, earlier.at)}`);
    }
    functions.set(definition.name, { definition, module });
  }
  for (const entry of module.script.imports) {
    const other = linkModule(imported(entry, source, find), find, loaded);
    if ((namespaces.get(entry.namespace) ?? other) !== other) {
      throw errorAt(source, entry.at, `the namespace "${entry.namespace}" already stands for another file`);
    }
    namespaces.set(entry.namespace, other);
  }
  return module;
}

/** A user's script with all that it sources. */
export function linkSource(source: Source, apache?: () => ApacheScripts): Module {
  return linkModule(source, userImporter(apache));
}

export function linkScript(script: Script, apache?: () => ApacheScripts): Module {
  return linkParsed(script, userImporter(apache), new Map());
}

export function loadModule(path: string, apache?: () => ApacheScripts): Module {
  return linkSource(readSource(path), apache);
}

/** The function that `name` or `namespace::name` means inside a module. */
export function findFunction(module: Omit<Module, 'script'>, name: string): UserFunction | undefined {
  const split = name.indexOf('::');
  if (split < 0) return module.functions.get(name);
  return module.namespaces.get(name.slice(0, split))?.functions.get(name.slice(split + 2));
}

/** Every name that `findFunction` knows. */
export function functionNames(module: Omit<Module, 'script'>): string[] {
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

/** The function that `path::name` means, where `path` is how some module sourced a file. `eval` takes such names. */
export function findByPath(root: Module, name: string): UserFunction | undefined {
  const [path, bare] = name.split('::');
  for (const { script, namespaces } of bare === undefined ? [] : reachableModules(root)) {
    const entry = script.imports.find((each) =>
      [normalize(each.path), join(each.folder, each.path)].includes(normalize(path)),
    );
    if (entry) return namespaces.get(entry.namespace)?.functions.get(bare);
  }
  return undefined;
}
