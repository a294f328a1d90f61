import { ScriptError } from '../../errors.ts';
import { claimedJoin } from '../../memory.ts';
import { bindColumns, bindRows, removeEmptyFromFrame, replaceInFrame } from '../frame/reorganize.ts';
import { cbind, rbind } from '../matrix/bind.ts';
import { cellAt, describeShape, filled, needsDenseForSigns, type Matrix } from '../matrix/matrix.ts';
import { order } from '../matrix/order.ts';
import { diag, replace, reverseRows, transpose } from '../matrix/reorganize.ts';
import { removeEmpty } from '../matrix/select.ts';
import { SparseBuilder } from '../matrix/sparse.ts';
import { table } from '../matrix/table.ts';
import { Int, isFrame, isList, isScalar, using, type Value } from '../values.ts';
import {
  anything,
  boolean,
  builtin,
  double,
  frame,
  int,
  integers,
  matrix,
  matrixOrNumber,
  mismatch,
  oneOf,
  optional,
  scalar,
  string,
  variadic,
  type Builtin,
} from './define.ts';
import { appended } from './lists.ts';

/** Binds matrices or frames, given one by one or as a list. To a list it appends, and strings it joins as lines. */
function binding(matrices: typeof cbind, frames: typeof bindColumns): Builtin {
  const run = (values: Value[], label: string): Value => {
    const role = `each argument of ${label}`;
    if (values.length > 0 && values.every(isScalar)) {
      const lines = values.map((value) => string(value, role));
      return claimedJoin(lines, '\n');
    }
    if (values.some(isFrame)) return frames(values.map((value) => frame(value, role)));
    return values.length === 0 ? filled(0, 0, 0) : matrices(values.map((value) => matrix(value, role)));
  };
  return variadic(
    1,
    (values, { label }) => {
      const [first, second] = values;
      if (values.length === 2 && isList(first)) return appended(first, second);
      return using(first, () =>
        run(
          values.flatMap((value) => (isList(value) ? value.items : [value])),
          label,
        ),
      );
    },
    { consumes: 1 },
  );
}

function triangle(side: 'lower' | 'upper'): Builtin {
  const parameters = { target: matrix, diag: optional(boolean, false), values: optional(boolean, false) };
  return builtin(
    parameters,
    ({ target, diag, values }) => {
      const { rows, cols } = target;
      const offset = diag ? 0 : 1;
      const builder = new SparseBuilder(rows, cols).signed(undefined);
      for (let row = 0; row < rows; row++) {
        const [start, end] = side === 'lower' ? [0, Math.min(row + 1 - offset, cols)] : [row + offset, cols];
        if (values && target.kind === 'sparse' && !needsDenseForSigns(target)) {
          for (let p = target.rowStarts[row]; p < target.rowStarts[row + 1]; p++) {
            if (target.columns[p] >= start && target.columns[p] < end) builder.add(target.columns[p], target.values[p]);
          }
        } else {
          for (let col = start; col < end; col++) builder.add(col, values ? cellAt(target, row, col) : 1);
        }
        builder.endRow();
      }
      return builder.finish();
    },
    { named: true },
  );
}

function containsValue(target: Matrix, pattern: number): boolean {
  if (target.kind === 'dense') return target.cells.includes(pattern);
  return pattern === 0 ? target.values.length < target.rows * target.cols : target.values.includes(pattern);
}

function containsRow(target: Matrix, pattern: Matrix): boolean {
  if (pattern.rows !== 1 || pattern.cols !== target.cols) {
    throw new ScriptError(`the pattern must be a scalar or a row of ${target.cols}, but is ${describeShape(pattern)}`);
  }
  for (let row = 0; row < target.rows; row++) {
    let col = 0;
    while (col < target.cols && cellAt(target, row, col) === cellAt(pattern, 0, col)) col++;
    if (col === target.cols) return true;
  }
  return false;
}

function dimension(of: (rows: number, cols: number) => number): Builtin {
  return builtin({ target: anything }, ({ target }, { label }) => {
    if (isScalar(target)) throw mismatch(`the argument of ${label}`, 'a matrix, a frame or a list', target);
    return new Int(isList(target) ? of(target.names.length, 1) : of(target.rows, target.cols));
  });
}

export const reorganization = {
  nrow: dimension((rows) => rows),
  ncol: dimension((_, cols) => cols),
  length: dimension((rows, cols) => rows * cols),
  t: builtin({ target: matrix }, ({ target }) => transpose(target)),
  rev: builtin({ target: matrix }, ({ target }) => reverseRows(target)),
  diag: builtin({ target: matrix }, ({ target }) => diag(target)),
  cbind: binding(cbind, bindColumns),
  rbind: binding(rbind, bindRows),
  'lower.tri': triangle('lower'),
  'upper.tri': triangle('upper'),
  // table(A, B), with weights or a size or both after them, and last a flag about empty blocks that only Spark reads.
  table: builtin(
    {
      A: matrixOrNumber,
      B: matrixOrNumber,
      W: optional(anything),
      odim1: optional(anything),
      odim2: optional(int),
      outputEmptyBlocks: optional(boolean),
    },
    ({ A, B, W = 1, odim1, odim2 }) => {
      if (odim1 !== undefined && odim2 === undefined)
        return table(A, B, 1, { rows: int(W, 'the rows of table'), cols: int(odim1, 'the columns of table') });
      const size = { rows: int(odim1 ?? -1, 'the rows of table'), cols: odim2 ?? -1 };
      return table(A, B, matrixOrNumber(W, 'the weights of table'), size);
    },
  ),
  order: builtin(
    {
      target: matrix,
      by: optional(integers, [1]),
      decreasing: optional(boolean, false),
      'index.return': optional(boolean, false),
    },
    ({ target, by, decreasing, 'index.return': indexReturn }) =>
      order(
        target,
        by.map((col) => col - 1),
        { decreasing, indexReturn },
      ),
    { named: true },
  ),
  removeEmpty: builtin(
    {
      target: anything,
      margin: oneOf('rows', 'cols'),
      select: optional(matrix),
      'empty.return': optional(boolean, true),
    },
    ({ target, margin, select, 'empty.return': emptyReturn }) =>
      isFrame(target)
        ? removeEmptyFromFrame(target, margin, select)
        : removeEmpty(matrix(target, 'the target of removeEmpty'), margin, select, emptyReturn),
    { named: true },
  ),
  replace: builtin(
    { target: anything, pattern: scalar, replacement: scalar },
    ({ target, pattern, replacement }) => {
      if (isFrame(target)) return replaceInFrame(target, pattern, replacement);
      if (typeof target === 'string')
        return target.split(string(pattern, 'the pattern')).join(string(replacement, 'the replacement'));
      return replace(
        matrix(target, 'the target of replace'),
        double(pattern, 'the pattern'),
        double(replacement, 'the replacement'),
      );
    },
    { named: true },
  ),
  contains: builtin(
    { target: matrix, pattern: matrixOrNumber },
    ({ target, pattern }) =>
      typeof pattern === 'number' ? containsValue(target, pattern) : containsRow(target, pattern),
    { named: true },
  ),
};
