import fs from 'node:fs';
import path from 'node:path';
import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { aboutFile, readExactly } from '../formats/files.ts';

function resolveInside(folder: string, location: string): string {
  const outside = new InputError(
    `its external data ${JSON.stringify(location)} lies outside the model's folder; put the file itself beside the model`,
  );
  // Windows' rules are the wider ones, and a model is refused alike on every system.
  if (path.win32.parse(location).root !== '' || location.split(/[\\/]/).includes('..')) throw outside;
  const file = path.join(folder, location);
  if (!fs.existsSync(file) || !fs.statSync(file).isFile()) {
    throw new InputError(`its external data ${JSON.stringify(location)} is missing; put that file beside the model`);
  }
  const real = fs.realpathSync(file);
  const relative = path.relative(fs.realpathSync(folder), real);
  if (relative.split(path.sep)[0] === '..' || path.isAbsolute(relative)) throw outside;
  return real;
}

/** Checks now that a tensor's `size` bytes are there, and returns a function that reads them. */
export function externalBytes(proto: onnx.ITensorProto, size: number, folder: string | undefined): () => Uint8Array {
  const entries = new Map(proto.externalData?.map(({ key, value }) => [key, value ?? '']));
  const location = entries.get('location') ?? '';
  if (folder === undefined) {
    throw new InputError(`its data is in the external file ${JSON.stringify(location)}; load the model by its path`);
  }
  const file = resolveInside(folder, location);
  const offset = Number(entries.get('offset') ?? 0);
  const length = Number(entries.get('length') ?? size);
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
