import fs from 'node:fs';
import { unescape } from 'node:querystring';
import { InputError } from './errors.ts';

export function isWindows(): boolean {
  return process.platform === 'win32';
}

/** With forward slashes, which every system takes. DML cannot spell a backslash. */
export function portablePath(file: string): string {
  return isWindows() ? file.replaceAll('\\', '/') : file;
}

/** A scheme has two letters or more, so a drive of Windows is none. */
const URI = /^([a-z][a-z\d+.-]+):(?:\/\/([^/]*))?(?=\/|(?<=\/\/[^/]*)$)(.*)$/is;

export function isUri(place: string): boolean {
  return URI.test(place);
}

/** Whether it is a URI of another scheme than `file:`. */
export function isRemote(place: string): boolean {
  return isUri(place) && !/^file:/i.test(place);
}

function pathOfUri(place: string, decode: (text: string) => string): string {
  const [, scheme, host = '', rest] = URI.exec(place) ?? [];
  if (scheme === undefined) return place;
  if (isRemote(place)) {
    throw new InputError(
      `${place}: only local files can be used here, not ${scheme}: ones; give a path or a file: URI`,
    );
  }
  const file = decode(rest);
  if (isWindows() && /^[a-z]:$/i.test(host)) return host + file;
  if (/^(?:localhost)?$/i.test(host) && file !== '') return isWindows() ? file.replace(/^\/(?=[a-z]:)/i, '') : file;
  if (isWindows() && file !== '') return `//${host}${file}`;
  throw new InputError(`${place}: it names no file of this machine; write three slashes, as in file:///folder/name`);
}

/** The path that an option or an argument names, which may be a `file:` URI with its %20 and the like. */
export function localPath(place: string): string {
  return pathOfUri(place, unescape);
}

/**
 * The file that a string of DML names. As in SystemDS, a `file:` URI has no escapes. DML reads "C:\temp\new" as holding a
 * tab and a line break. No name on Windows may hold those, so there they can only be the start of a name.
 */
export function pathOfDml(text: string): string {
  const file = pathOfUri(text, (rest) => rest);
  return isWindows() ? file.replace(/[\b\t\n\f\r]/g, (control) => `/${JSON.stringify(control)[2]}`) : file;
}

export function isFolder(file: string): boolean {
  return fs.existsSync(file) && fs.statSync(file).isDirectory();
}

/** Equal for all names of one file or folder. Writing to a device or a pipe replaces nothing, so they have none. */
function identityOf(file: string): string | undefined {
  const stats = fs.existsSync(file) ? fs.statSync(file, { bigint: true }) : undefined;
  if (!stats?.isFile() && !stats?.isDirectory()) return undefined;
  // Some network file systems number no inodes.
  return stats.ino === 0n ? fs.realpathSync(file) : `${stats.dev} ${stats.ino}`;
}

/** Refuses an output that would take the place of something that the command reads. */
export function refuseToReplace(output: string | undefined, inputs: readonly string[]): void {
  const identity = output === undefined ? undefined : identityOf(output);
  const lost = identity && inputs.find((input) => identityOf(input) === identity);
  if (lost) throw new InputError(`${output}: it would replace the input ${lost}; choose another output`);
}
