import fs from 'node:fs';
import path from 'node:path';
import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { aboutFile, readExactly } from '../formats/files.ts';

function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}

/**
 * The real path of external data. It must lie in the model's folder or, where the model is a link, in that of its target:
 * Hugging Face's cache links a model and its data into one folder of blobs.
 */
function resolveBeside(modelFile: string, location: string): string {
  const outside = new InputError(
    `its external data ${JSON.stringify(location)} lies outside the model's folder; put the file itself beside the model`,
  );
  // Windows' rules are the wider ones, and a model is refused alike on every system.
  if (path.win32.parse(location).root !== '' || location.split(/[\\/]/).includes('..')) throw outside;
  const folders = [fs.realpathSync(path.dirname(modelFile)), path.dirname(fs.realpathSync(modelFile))];
  const file = folders
    .map((folder) => path.join(folder, location))
    .find((candidate) => fs.existsSync(candidate) && fs.statSync(candidate).isFile());
  if (file === undefined) {
    throw new InputError(`its external data ${JSON.stringify(location)} is missing; put that file beside the model`);
  }
  const real = fs.realpathSync(file);
  if (!folders.some((folder) => isInside(folder, real))) throw outside;
  return real;
}

/** Checks now that a tensor's `size` bytes are there, and returns a function that reads them. */
export function externalBytes(proto: onnx.ITensorProto, size: number, modelFile: string | undefined): () => Uint8Array {
  const entries = new Map(proto.externalData?.map(({ key, value }) => [key, value ?? '']));
  const location = entries.get('location') ?? '';
  if (modelFile === undefined) {
    throw new InputError(`its data is in the external file ${JSON.stringify(location)}; load the model by its path`);
  }
  const file = resolveBeside(modelFile, location);
  const offset = Number(entries.get('offset') ?? 0);
  // Some tools write a length of 0 for "as the dimensions say".
  const stated = Number(entries.get('length') ?? 0);
  const length = stated === 0 ? size : stated;
  if (!Number.isSafeInteger(offset) || offset < 0) throw new InputError('its external data has an invalid offset');
  if (length !== size) throw new InputError(`its dimensions need ${size} bytes, but its external data has ${length}`);
  const available = fs.statSync(file).size;
  if (offset + size > available) {
    throw new InputError(
      `its external data ${JSON.stringify(location)} is cut short: ${available} bytes of at least ${offset + size}`,
    );
  }
  return () =>
    aboutFile(file, () => {
      const bytes = new Uint8Array(size);
      const descriptor = fs.openSync(file, 'r');
      try {
        readExactly(descriptor, bytes, offset);
      } finally {
        fs.closeSync(descriptor);
      }
      return bytes;
    });
}
