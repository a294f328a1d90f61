/** `read` and `write` for the compressed format. All other formats pass on to the built-ins themselves. */
import { InputError } from '../../errors.ts';
import { pathOfDml } from '../../paths.ts';
import { filePath, mismatch, type Operation, type Site } from '../builtins/define.ts';
import type { Context } from '../context.ts';
import { consume, retain } from '../matrix/matrix.ts';
import { scalarText } from '../scalars.ts';
import { isMatrix, isScalar, type Held, type Value } from '../values.ts';
import { isCompressed, type CompressedMatrix } from './compressed.ts';
import { decompress } from './decompress.ts';
import { FORMAT, readCompressed, writeCompressed } from './file.ts';
import { planOrKeep } from './plan.ts';
import { holdable } from './policy.ts';

function namedScalars(args: readonly (Held | undefined)[], names: Site['names']): Record<string, string> {
  const entries = names.flatMap((name, i) => {
    const value = args[i];
    return name === undefined || value === undefined || !isScalar(value) ? [] : [[name, scalarText(value)]];
  });
  return Object.fromEntries(entries);
}

export function readsCompressed(read: Operation, names: Site['names'], context: Context): Operation {
  // The built-in goes first, so that a model's weights, which it has cached, cost no look at their files.
  return (...args) => {
    try {
      return read(...args);
    } catch (error) {
      const [path] = args;
      const isRefusal = error instanceof InputError && typeof path === 'string';
      const matrix = isRefusal ? readCompressed(pathOfDml(path), namedScalars(args, names)) : undefined;
      if (!matrix) throw error;
      return holdable(matrix, context);
    }
  };
}

export function writesCompressed<A extends Held | undefined, R>(
  write: (...args: A[]) => R,
  names: Site['names'],
  context: Context,
): (...args: A[]) => R | void {
  return (...args) => {
    if (namedScalars(args, names).format?.toLowerCase() !== FORMAT) return write(...args);
    context.loops.beforeWrite();
    const [value, path] = args as Held[];
    if (!isCompressed(value) && !isMatrix(value)) throw mismatch(`what is written as "${FORMAT}"`, 'a matrix', value);
    const plain = isCompressed(value) ? (value.source || value.zeros) && decompress(value) : retain(value);
    return writeCompressed(
      filePath(path as Value, 'the path of write'),
      plain ? consume(plain, planOrKeep) : (value as CompressedMatrix),
    );
  };
}
