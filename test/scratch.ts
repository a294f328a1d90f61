import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, onTestFinished } from 'vitest';

function newFolder(atEnd: (remove: () => void) => void) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'onnx2sysds-test-')));
  atEnd(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A folder that goes when the running test ends. */
export const emptyFolder = () => newFolder(onTestFinished);

/** A folder that goes when the test file ends. The result gives paths in it, and writes `content` there if given. */
export function scratchFolder() {
  const folder = newFolder(afterAll);
  return (name: string, content?: string | Uint8Array) => {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (content !== undefined) fs.writeFileSync(file, content);
    return file;
  };
}
