/** `removeEmpty` and `order`. The plain built-in works out which rows go where, and the groups then follow. */
import { integers, type Operation } from '../builtins/define.ts';
import type { Context } from '../context.ts';
import { cbind } from '../matrix/bind.ts';
import { consume, toCells, type Matrix } from '../matrix/matrix.ts';
import { order } from '../matrix/order.ts';
import { keptPositions } from '../matrix/select.ts';
import { isMatrix, release, retain, using, type Held, type Value } from '../values.ts';
import { aggregateColumns } from './aggregate.ts';
import { isCompressed, type AnyMatrix, type CompressedMatrix } from './compressed.ts';
import { decompress } from './decompress.ts';
import { FEWEST_ROWS, noteSubset, plannedForm, subsetOf } from './policy.ts';
import { pickColumns, sliceColumns, takeRows } from './reorganize.ts';
import { aggregateRows } from './row-aggregate.ts';
import { denseTuples } from './tuples.ts';

/** Flags the rows or columns that have more than zeros. */
function occupied(matrix: CompressedMatrix, margin: 'rows' | 'cols'): Matrix | undefined {
  if (matrix.overlapping) return undefined;
  const [least, greatest] = (['min', 'max'] as const).map((op) => {
    const extremes = margin === 'rows' ? aggregateRows(matrix, op) : aggregateColumns(matrix, op);
    return extremes && consume(extremes, (each) => toCells(each).slice());
  });
  const flags = greatest && least?.map((cell, i) => Number(cell !== 0 || greatest[i] !== 0));
  return flags && denseTuples(flags.length, 1, flags);
}

function flagsFor(matrix: AnyMatrix, margin: 'rows' | 'cols', select: Held | undefined): Matrix | undefined {
  if (select === undefined) return isCompressed(matrix) ? occupied(matrix, margin) : undefined;
  return isCompressed(select) ? decompress(select) : isMatrix(select) ? retain(select) : undefined;
}

/** Undefined where the built-in has to speak: of wrong arguments, or when nothing is left. */
export function withoutEmpty(
  matrix: CompressedMatrix,
  [margin, select]: readonly (Held | undefined)[],
  context: Context,
): AnyMatrix | undefined {
  if (margin !== 'rows' && margin !== 'cols') return undefined;
  const flags = flagsFor(matrix, margin, select);
  const kept = flags && consume(flags, (given) => keptPositions(given, matrix[margin], margin));
  if (!kept || kept.length === 0) return undefined;
  if (kept.length === matrix[margin]) return retain(matrix);
  return margin === 'rows' ? subsetOf(matrix, context, () => takeRows(matrix, kept)) : pickColumns(matrix, kept);
}

/** `removeEmpty`, made to take the rows of a sparse matrix from its plan, once it has one. */
export function usingPlans(removeEmpty: Operation, context: Context): Operation {
  return (target, ...rest) => {
    const isCandidate = typeof target === 'object' && target.kind === 'sparse' && target.rows >= FEWEST_ROWS;
    if (!isCandidate || target.zeros || rest[0] !== 'rows') return removeEmpty(target, ...rest);
    const planned = plannedForm(target, context);
    const subset = planned && using(planned, (whole) => withoutEmpty(whole, rest, context));
    if (subset) return subset;
    const plain = removeEmpty(target, ...rest) as Matrix;
    noteSubset(plain, target);
    return plain;
  };
}

/** Only the columns to sort by are decompressed. */
export function ordered(
  matrix: CompressedMatrix,
  [by = 1, decreasing = false, indexReturn = false]: readonly (Value | undefined)[],
  context: Context,
): AnyMatrix | undefined {
  if (typeof decreasing !== 'boolean' || typeof indexReturn !== 'boolean') return undefined;
  const columns = integers(by, 'the argument "by" of order');
  if (columns.length === 0 || columns.some((col) => !(col >= 1 && col <= matrix.cols))) return undefined;
  const parts = columns.map((col) => decompress(sliceColumns(matrix, col - 1, col)));
  const numbers = consume(cbind(parts), (keys) => order(keys, [...columns.keys()], { decreasing, indexReturn: true }));
  parts.forEach(release);
  if (indexReturn) return numbers;
  const rows = consume(numbers, (sorted) => Int32Array.from(toCells(sorted)).map((number) => number - 1));
  return subsetOf(matrix, context, () => takeRows(matrix, rows));
}
