import fs from 'node:fs';
import path from 'node:path';
import { weightsFolderOf, writeWeights } from '../binding/script-files.ts';
import { InputError } from '../errors.ts';
import { systemFault } from '../formats/files.ts';
import type { Rendering } from '../render/index.ts';
import { temporaryFolder, type TemporaryFolder } from '../temporary-folder.ts';

/** Lists the files that a conversion put in a folder of weights. No others are ever removed from it. */
const manifestName = '.onnx2sysds.json';
/** In version 2 an entry may be a list, which is a folder. Such a folder is ours as a whole. */
const manifestVersions = [1, 2];

/** A file to replace by a staged one, or with none to remove. */
interface Change {
  readonly target: string;
  readonly staged?: string;
}

/** The files that `replaceFiles` would change. */
export function staleFiles(scriptPath: string, rendering: Rendering): string[] {
  const staging = temporaryFolder();
  try {
    return contentsOf(stage(staging.path, scriptPath, rendering));
  } finally {
    staging.remove();
  }
}

/** Writes the script and its weights aside, and then moves in those that differ. Returns their paths. */
export function replaceFiles(scriptPath: string, rendering: Rendering): string[] {
  const weightsFolder = weightsFolderOf(scriptPath);
  let staging: TemporaryFolder | undefined;
  try {
    fs.mkdirSync(path.dirname(scriptPath), { recursive: true });
    // Beside the targets, since a rename does not cross file systems.
    staging = temporaryFolder(path.dirname(scriptPath));
    const changes = stage(staging.path, scriptPath, rendering);
    if (rendering.weights.length > 0) fs.mkdirSync(weightsFolder, { recursive: true });
    moveAll(plan(changes, scriptPath, staging.path));
    if (changes.some(({ staged }) => !staged) && fs.readdirSync(weightsFolder).length === 0)
      fs.rmdirSync(weightsFolder);
    return contentsOf(changes);
  } catch (cause) {
    // An error about a staged file would name a path that is gone by the time it is read.
    const fault = systemFault(cause instanceof InputError && cause.cause ? cause.cause : cause);
    if (fault === undefined) throw cause;
    throw new InputError(
      `${scriptPath}: cannot write it or its weights: ${fault}; mend that, or choose another output`,
      {
        cause,
      },
    );
  } finally {
    staging?.remove();
  }
}

function contentsOf(changes: readonly Change[]): string[] {
  return changes.map(({ target }) => target).filter((target) => path.basename(target) !== manifestName);
}

/** Changes come in the order in which the manifest always lists every file of ours: removals, itself, the rest. */
function stage(staging: string, scriptPath: string, { script, weights }: Rendering): Change[] {
  const folder = weightsFolderOf(scriptPath);
  const fresh = path.join(staging, 'weights');
  fs.writeFileSync(path.join(staging, 'script'), script);
  writeWeights(fresh, weights);
  const files = fs.readdirSync(fresh).sort();
  if (files.length > 0) {
    fs.writeFileSync(
      path.join(fresh, manifestName),
      `${JSON.stringify({ version: weights.some(({ content }) => content.kind === 'list') ? 2 : 1, files }, null, 2)}\n`,
    );
    files.unshift(manifestName);
  }
  const kept = new Set(files);
  const ours = filesWrittenEarlier(folder);
  const leftovers = ours.filter((name) => !kept.has(name));
  const replacements = [
    ...files.map((name) => ({ target: path.join(folder, name), staged: path.join(fresh, name) })),
    { target: scriptPath, staged: path.join(staging, 'script') },
  ];
  return [
    ...leftovers.map((name) => ({ target: path.join(folder, name) })),
    ...replacements.filter(
      ({ target, staged }) =>
        !isUpToDate(target, staged, target !== scriptPath && ours.includes(path.basename(target))),
    ),
  ];
}

function filesWrittenEarlier(folder: string): string[] {
  const file = path.join(folder, manifestName);
  if (!fs.existsSync(file)) return [];
  let manifest: { version?: unknown; files?: unknown } | null;
  try {
    manifest = JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch {
    manifest = null;
  }
  // Without a list that we understand, no file is known to be ours.
  const listed = new Set(
    manifestVersions.includes(manifest?.version as number) && Array.isArray(manifest?.files) ? manifest.files : [],
  );
  const present = fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() || (entry.isDirectory() && manifest?.version === 2));
  return [...present.map(({ name }) => name).filter((name) => name !== manifestName && listed.has(name)), manifestName];
}

function sameBytes(target: string, staged: string): boolean {
  const [old, fresh] = [fs.statSync(target, { throwIfNoEntry: false }), fs.statSync(staged)];
  if (fresh.isFile())
    return !!old?.isFile() && old.size === fresh.size && fs.readFileSync(target).equals(fs.readFileSync(staged));
  const names = fs.readdirSync(staged);
  if (!old?.isDirectory() || fs.readdirSync(target).length !== names.length) return false;
  return names.every((name) => sameBytes(path.join(target, name), path.join(staged, name)));
}

function isUpToDate(target: string, staged: string, isOurs: boolean): boolean {
  if (!fs.existsSync(target)) return false;
  const isSame = sameBytes(target, staged);
  if (isSame || isOurs || fs.statSync(target).isFile()) return isSame;
  throw new InputError(`${target}: no conversion wrote this, and a file or a list must go there; move it away`);
}

type Move = readonly [from: string, to: string];

// Where weights change, the old script leaves first and the new one comes last, even if they are the same. A kill
// between the two leaves no script, and never one with the wrong weights.
function plan(changes: readonly Change[], scriptPath: string, staging: string): Move[] {
  const scriptIn: Move = [path.join(staging, 'script'), scriptPath];
  const weights = changes.filter(({ target }) => target !== scriptPath);
  if (weights.length === 0) return changes.length > 0 ? [scriptIn] : [];
  const moves = [{ target: scriptPath }, ...weights].flatMap(({ target, staged }: Change, i): Move[] => [
    ...(fs.existsSync(target) ? [[target, path.join(staging, `old${i}`)] as const] : []),
    ...(staged ? [[staged, target] as const] : []),
  ]);
  return [...moves, scriptIn];
}

/** Makes all moves or, when one fails, undoes those before it. */
function moveAll(moves: readonly Move[]): void {
  let done = 0;
  try {
    for (; done < moves.length; done++) fs.renameSync(...moves[done]);
  } catch (error) {
    for (const [from, to] of moves.slice(0, done).reverse()) fs.renameSync(to, from);
    throw error;
  }
}
