/** NumPy's .npz: a zip archive of .npy files. */
import { Zip, ZipPassThrough } from 'fflate';
import { InputError } from '../errors.ts';
import type { TensorValue } from '../onnx/graph.ts';
import { aboutFile, readInput, writeAtomically } from './files.ts';
import { decodeNpy, encodeNpy, type TensorInParts } from './npy.ts';
import { unpackEntry, zipEntries } from './zip.ts';

const MAX_BYTES = 2 ** 31 - 1;

function unzip(zip: Buffer): [name: string, bytes: Buffer][] {
  try {
    const entries = zipEntries(zip).filter(({ name }) => !name.endsWith('/'));
    if (entries.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES) {
      throw new InputError('its arrays are larger than 2 GiB; split the data into batches');
    }
    return entries.map((entry) => [entry.name, unpackEntry(entry)]);
  } catch (error) {
    // Buffer refuses offsets outside the archive, and zlib refuses bad data.
    if (error instanceof InputError) throw error;
    if (zip.toString('latin1', 0, 2) !== 'PK')
      throw new InputError('it is not a NumPy .npz file; write it with numpy.savez');
    throw new InputError('the archive is damaged or cut short; write it again with numpy.savez', { cause: error });
  }
}

export function readNpz(file: string): Map<string, TensorValue> {
  return aboutFile(file, () => {
    const entries = unzip(readInput(file));
    return new Map(
      entries.map(([name, bytes]) => [name.replace(/\.npy$/, ''), aboutFile(name, () => decodeNpy(bytes))]),
    );
  });
}

type Arrays = ReadonlyMap<string, TensorValue | TensorInParts>;

function* encodeNpz(arrays: Arrays): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
  });
  let size = 0;
  for (const [name, tensor] of arrays) {
    // A fixed date makes the archive repeatable.
    const entry = Object.assign(new ZipPassThrough(`${name}.npy`), { mtime: new Date(1980, 0, 1, 12) });
    zip.add(entry);
    for (const bytes of encodeNpy(tensor)) {
      size += bytes.length;
      if (size > MAX_BYTES) throw new InputError('the arrays are larger than 2 GiB; write CSV, or split the data');
      entry.push(bytes);
      yield* ready.splice(0);
    }
    entry.push(new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}

export function writeNpz(file: string, arrays: Arrays): void {
  writeAtomically(file, encodeNpz(arrays));
}
