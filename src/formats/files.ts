import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../errors.ts';
import { isOutOfMemory } from '../memory.ts';
import { isWindows } from '../paths.ts';

const causes: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EISDIR: 'it is a folder, not a file',
  ENOTDIR: 'a part of the path is not a folder',
  EEXIST: 'a part of the path is not a folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EBUSY: 'another program has it open',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is larger than the system allows',
  ELOOP: 'its links form a loop',
  ENAMETOOLONG: 'the name is too long',
  ERR_FS_FILE_TOO_LARGE: 'it is larger than 2 GiB',
};

/** In plain words, what the system refused. Undefined for any other error. */
export function systemFault(error: unknown): string | undefined {
  const { code = '', syscall, message } = error as NodeJS.ErrnoException;
  if (isOutOfMemory(error)) return 'out of memory';
  // Windows refuses to replace a file that is open, as one is in a spreadsheet.
  if (isWindows() && code === 'EPERM') return 'permission denied, or another program has it open';
  return Object.hasOwn(causes, code) ? causes[code] : syscall === undefined ? undefined : message;
}

/** Runs `work` on a file. Its InputErrors get the file's name in front, and system errors become InputErrors. */
export function aboutFile<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) {
      if (error.message.startsWith(`${file}: `)) throw error;
      throw new InputError(`${file}: ${error.message}`, { cause: error });
    }
    const fault = systemFault(error);
    throw fault === undefined ? error : new InputError(`${file}: ${fault}`, { cause: error });
  }
}

export function readInput(file: string): Buffer {
  return aboutFile(file, () => fs.readFileSync(file));
}

/** The same memory, with Buffer's methods. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Fills `target` from an open file, in pieces because one read ends at 2 GiB. */
export function readExactly(descriptor: number, target: Uint8Array, position: number): void {
  for (let done = 0; done < target.length;) {
    const count = fs.readSync(descriptor, target, done, Math.min(target.length - done, 2 ** 30), position + done);
    if (count === 0) throw new InputError('the file is cut short');
    done += count;
  }
}

/** The first `count` bytes of a file, or all if it has fewer. */
export function readStart(file: string, count: number): Buffer {
  const descriptor = fs.openSync(file, 'r');
  try {
    const start = Buffer.alloc(count);
    return start.subarray(0, fs.readSync(descriptor, start));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Streams a file through one buffer, so each chunk is valid only until the next. */
export function* readChunks(file: string): Generator<Buffer> {
  const descriptor = fs.openSync(file, 'r');
  try {
    const buffer = Buffer.allocUnsafe(1 << 16);
    for (let count; (count = fs.readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, count);
  } finally {
    fs.closeSync(descriptor);
  }
}

export type Content = string | Uint8Array | Iterable<string | Uint8Array>;

/** The files and folders in a folder, by name. */
export interface Folder {
  readonly entries: ReadonlyMap<string, Content | Folder>;
}

function writePieces(file: string, content: Content | Folder, mode?: number): void {
  if (typeof content === 'object' && !(Symbol.iterator in content)) {
    fs.mkdirSync(file);
    for (const [name, entry] of content.entries) writePieces(path.join(file, name), entry);
    return;
  }
  const descriptor = fs.openSync(file, 'w', mode);
  try {
    for (const piece of typeof content === 'string' || content instanceof Uint8Array ? [content] : content) {
      const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
      for (let done = 0; done < bytes.length;) {
        done += fs.writeSync(descriptor, bytes, done, Math.min(bytes.length - done, 2 ** 30));
      }
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** SystemDS writes large data as a folder of parts, and a list as one of items. No other folder is ours to replace. */
function holdsOnlyParts(folder: string): boolean {
  const names = new Set(fs.readdirSync(folder));
  const isItem = (name: string): boolean => /^\d+_/.test(name) && (name.endsWith('.mtd') || names.has(`${name}.mtd`));
  return [...names].every((name) => /^(?:_SUCCESS|part-[\w-]+|\d+-m-\d+|\..*\.crc)$/.test(name) || isItem(name));
}

/** Writes the content under a temporary name, which it adds to `leftovers`. The result puts it in its place. */
function stage(file: string, content: Content | Folder, leftovers: string[]): () => void {
  // Node would make a file of this name, which few Windows programs can remove.
  if (isWindows() && /^nul(?:\.mtd)?$/i.test(file)) return () => {};
  const old = fs.statSync(file, { throwIfNoEntry: false });
  // A device or a pipe cannot be replaced, only written to.
  if (old && !old.isFile() && !old.isDirectory()) return () => writePieces(file, content);
  if (old?.isDirectory() && !holdsOnlyParts(file)) throw new InputError('it is a folder; give the name of a file');
  const target = old ? fs.realpathSync(file) : file;
  const folder = path.dirname(target);
  const staged = path.join(folder, `.${crypto.randomUUID()}.tmp`);
  fs.mkdirSync(folder, { recursive: true });
  leftovers.push(staged);
  writePieces(staged, content, old?.isFile() ? old.mode : undefined);
  // Renaming replaces a file by a file, and nothing else.
  const setsAside = old !== undefined && (old.isDirectory() || fs.statSync(staged).isDirectory());
  return () => {
    if (setsAside) fs.renameSync(target, `${staged}.old`);
    fs.renameSync(staged, target);
    if (setsAside) fs.rmSync(`${staged}.old`, { recursive: true });
    // Hadoop refuses a file that disagrees with the checksum it kept of an earlier version.
    fs.rmSync(path.join(folder, `.${path.basename(target)}.crc`), { force: true });
  };
}

/** Replaces no file until all are written, so that a failure leaves the old ones whole. */
export function writeTogether(files: readonly (readonly [file: string, content: Content | Folder])[]): void {
  const leftovers: string[] = [];
  try {
    const commits = files.map(([file, content]) => aboutFile(file, () => stage(file, content, leftovers)));
    commits.forEach((commit, i) => aboutFile(files[i][0], commit));
  } finally {
    for (const file of leftovers) fs.rmSync(file, { recursive: true, force: true });
  }
}

export function writeAtomically(file: string, content: Content): void {
  writeTogether([[file, content]]);
}

/** The file itself, or the parts in a folder in their order. Hadoop's own files begin with `_` or a dot. */
export function partsOf(file: string): string[] {
  if (!fs.statSync(file).isDirectory()) return [file];
  const names = fs.readdirSync(file).filter((name) => !/^[_.]/.test(name));
  return names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).map((name) => path.join(file, name));
}

/** Changes whenever the file does. Writing replaces a file by a new one, so its inode tells even if its time does not. */
export function stampOf(file: string): string {
  const status = fs.statSync(file, { throwIfNoEntry: false });
  if (!status) return '';
  // A list's items are files in folders of their own, which change when one is replaced.
  const folders = status.isDirectory()
    ? fs.readdirSync(file, { withFileTypes: true }).filter((entry) => entry.isDirectory())
    : [];
  const inner = folders.map(({ name }) => stampOf(path.join(file, name)));
  return [status.ino, status.size, status.mtimeMs, status.ctimeMs, ...inner].join(' ');
}

export function bytesOnDisk(file: string): number {
  return partsOf(file).reduce((sum, part) => sum + fs.statSync(part).size, 0);
}

/** Replaces `file` by a finished one from the same disk. Only where that is no plain file are the bytes copied. */
export function moveIntoPlace(finished: string, file: string): void {
  const old = fs.lstatSync(file, { throwIfNoEntry: false });
  if (old && !old.isFile()) return writeAtomically(file, readChunks(finished));
  if (old) fs.chmodSync(finished, old.mode);
  fs.renameSync(finished, file);
  fs.rmSync(path.join(path.dirname(file), `.${path.basename(file)}.crc`), { force: true });
}
