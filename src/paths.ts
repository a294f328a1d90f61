import fs from 'node:fs';
import { InputError } from './errors.ts';

export function isWindows(): boolean {
  return process.platform === 'win32';
}

/** With forward slashes, which every system takes. DML cannot spell a backslash. */
export function portablePath(file: string): string {
  return isWindows() ? file.replaceAll('\\', '/') : file;
}

/**
 * The file that a string of DML names. DML reads "C:\temp\new" as holding a tab and a line break. No name on Windows may
 * hold those, so there they can only be the start of a name.
 */
export function pathOfDml(text: string): string {
  return isWindows() ? text.replace(/[\b\t\n\f\r]/g, (control) => `/${JSON.stringify(control)[2]}`) : text;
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
