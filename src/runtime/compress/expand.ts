/** Where compressed matrices meet code that knows only plain ones. */
import type { Context } from '../context.ts';
import { retain, type Matrix } from '../matrix/matrix.ts';
import { release, type Held, type Value } from '../values.ts';
import { isCompressed, type CompressedMatrix } from './compressed.ts';
import { decompress } from './decompress.ts';

/** A plain matrix that the caller owns. `purpose` names the operation that needs it, for `--stats`. */
function expand(matrix: CompressedMatrix, purpose: string, { statistics }: Pick<Context, 'statistics'>): Matrix {
  if (matrix.expansion) return retain(matrix.expansion);
  statistics?.note(`decompressed for ${purpose}`);
  const plain = decompress(matrix);
  // A loop would otherwise decompress it in every round.
  if (++matrix.expansions > 1) matrix.expansion = retain(plain);
  return plain;
}

/** Takes over a value, and gives it back plain. */
export function plainValue(value: Held, purpose: string, context: Pick<Context, 'statistics'>): Value {
  if (!isCompressed(value)) return value;
  const plain = expand(value, purpose, context);
  release(value);
  return plain;
}

/** Calls `run` with plain arguments. The first `consumed` of them are taken over, and the others borrowed. */
export function callPlain<A extends Held | undefined, R>(
  run: (...args: Exclude<A, CompressedMatrix>[]) => R,
  args: readonly A[],
  purpose: string,
  context: Context,
  consumed: number = 0,
): R {
  if (!args.some(isCompressed)) return run(...(args as Exclude<A, CompressedMatrix>[]));
  const lent = new Map<CompressedMatrix, Matrix>();
  try {
    const plain = args.map((value, i) => {
      if (!isCompressed(value)) return value;
      if (i < consumed) return plainValue(value, purpose, context);
      // One plain matrix for each, so that `t(X) %*% X` still sees one operand.
      if (!lent.has(value)) lent.set(value, expand(value, purpose, context));
      return lent.get(value);
    });
    return run(...(plain as Exclude<A, CompressedMatrix>[]));
  } finally {
    lent.forEach(release);
  }
}
