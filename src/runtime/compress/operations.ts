/** The built-ins that work on compressed matrices. Every other one is given its arguments decompressed. */
import type { Operation } from '../builtins/define.ts';
import { rangeOf } from '../builtins/indexing.ts';
import { appended, assignInList } from '../builtins/lists.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import { UNARY_FUNCTIONS } from '../cellwise/operations.ts';
import type { Context } from '../context.ts';
import { aggregateRows as ofPlainRows, rowIndexOf, type Aggregate } from '../matrix/aggregate.ts';
import { slice } from '../matrix/indexing.ts';
import { cellAt, consume, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { asInteger, asNumber } from '../scalars.ts';
import { Int, isList, isMatrix, retain, using, type Held, type Value } from '../values.ts';
import { aggregateAll, aggregateColumns, centralMoment, containsValue } from './aggregate.ts';
import { bindColumns, bindRows } from './bind.ts';
import { mapTuples, widened } from './cellwise.ts';
import { isCompressed, type AnyMatrix, type CompressedMatrix } from './compressed.ts';
import { decompress, plainRows } from './decompress.ts';
import { unpackDictionary } from './dictionary.ts';
import { multiplyCompressed } from './multiply.ts';
import { plan, replan } from './plan.ts';
import {
  FEWEST_ROWS,
  hasSoughtEnough,
  inheritPlan,
  inNaturalForm,
  multipliesPlain,
  staysCompressed,
  subsetOf,
} from './policy.ts';
import { foldRows, sliceColumns, sliceRows } from './reorganize.ts';
import { aggregateRows, reduceBlocks, rowIndexes } from './row-aggregate.ts';
import { ordered, withoutEmpty } from './subsets.ts';
import { hasNegativeZero } from './tuples.ts';

interface Call {
  readonly label: string;
  readonly context: Context;
  /** The built-in itself. */
  readonly plain: Operation;
}

/** Borrows the arguments, which are in the order of the built-in's parameters. Undefined leaves the call to it. */
type Handler = (args: readonly (Held | undefined)[], call: Call) => Held | undefined;
type Rest = readonly (Value | undefined)[];

/** For calls in which the first argument, and no other, is compressed. */
function onFirst(run: (matrix: CompressedMatrix, rest: Rest, call: Call) => Held | undefined): Handler {
  return ([first, ...rest], call) =>
    isCompressed(first) && !rest.some(isCompressed) ? run(first, rest as Rest, call) : undefined;
}

function alone(run: (matrix: CompressedMatrix, call: Call) => Held | undefined): Handler {
  return onFirst((matrix, rest, call) => (rest.every((value) => value === undefined) ? run(matrix, call) : undefined));
}

export function isAnyMatrix(value: Held | undefined): value is AnyMatrix {
  return value !== undefined && (isCompressed(value) || isMatrix(value));
}

function isNumber(value: Value | undefined): value is number | Int {
  return typeof value === 'number' || value instanceof Int;
}

function noteBlocks({ label, context }: Call): void {
  context.statistics?.note(`decompressed block by block for ${label}`);
}

export const PRODUCTS = ['%*%', '%*% t()', 't() %*%', 't() %*% t()'];

function product(label: string): Handler {
  const transposes = { transposeA: label.startsWith('t()'), transposeB: label.endsWith('t()') };
  return ([a, b], call) => {
    if (!isAnyMatrix(a) || !isAnyMatrix(b)) return undefined;
    const [large, other] = a.rows * a.cols > b.rows * b.cols ? [a, b] : [b, a];
    if (isCompressed(large) && multipliesPlain(large, Math.min(other.rows, other.cols), call.context)) return undefined;
    return multiplyCompressed(a, b, transposes, () => noteBlocks(call));
  };
}

function byRows(
  onGroups: (matrix: CompressedMatrix) => DenseMatrix | undefined,
  onBlock: (block: Matrix) => DenseMatrix,
): Handler {
  return alone((matrix, call) => {
    const result = onGroups(matrix);
    if (result || matrix.expansion) return result;
    noteBlocks(call);
    return reduceBlocks(matrix, onBlock);
  });
}

function aggregates(op: Aggregate, suffix: string): Record<string, Handler> {
  return {
    [op]: alone((matrix) => aggregateAll(matrix, op)),
    [`col${suffix}`]: alone((matrix) => aggregateColumns(matrix, op)),
    [`row${suffix}`]: byRows(
      (matrix) => aggregateRows(matrix, op),
      (block) => ofPlainRows(block, op),
    ),
  };
}

function squareRootOf(variance: string): Handler {
  return (args, call) => {
    const value = HANDLERS.get(variance)!(args, call) as Value | undefined;
    return value === undefined ? undefined : using(value, () => applyCellwise(UNARY_FUNCTIONS.sqrt, value));
  };
}

function rowIndex(extreme: 'max' | 'min'): Handler {
  return byRows(
    (matrix) => rowIndexes(matrix, extreme),
    (block) => rowIndexOf(block, extreme),
  );
}

function index(matrix: CompressedMatrix, [top, bottom, left, right]: Rest, { context }: Call): AnyMatrix | undefined {
  const [rowStart, rowEnd, colStart, colEnd] = rangeOf(matrix, top, bottom, left, right);
  if ((rowEnd - rowStart) * (colEnd - colStart) === matrix.rows * matrix.cols) return retain(matrix);
  if (rowEnd - rowStart === matrix.rows) return sliceColumns(matrix, colStart, colEnd);
  if (rowEnd - rowStart >= FEWEST_ROWS) {
    return subsetOf(matrix, context, () => sliceRows(sliceColumns(matrix, colStart, colEnd), rowStart, rowEnd));
  }
  if (matrix.expansion || hasSoughtEnough(matrix)) return undefined;
  return consume(plainRows(matrix, rowStart, rowEnd), (rows) => slice(rows, 0, rows.rows, colStart, colEnd));
}

function holdsNegativeZero({ sparse, groups }: CompressedMatrix): boolean {
  return !sparse && groups.some(({ dictionary }) => hasNegativeZero(unpackDictionary(dictionary)));
}

function binding(along: 'rows' | 'cols'): Handler {
  const across = along === 'rows' ? 'cols' : 'rows';
  return (args, { context }) => {
    if (!args.every(isAnyMatrix) || args.some((part) => part[across] !== args[0][across])) return undefined;
    const parts = args.filter((part) => part[along] > 0);
    const cells = (some: readonly AnyMatrix[]): number => some.reduce((sum, { rows, cols }) => sum + rows * cols, 0);
    const mostlyPlain = context.compress !== 'always' && 4 * cells(parts.filter(isCompressed)) < cells(parts);
    if (mostlyPlain || parts.some((part) => isCompressed(part) && part.overlapping)) return undefined;
    const compressed = parts.map((part) => (isCompressed(part) ? part : plan(part)));
    const bind = along === 'rows' ? bindRows : bindColumns;
    // Counting non-zeros takes a pass over the maps, which parts of one form, all compressed, can be spared.
    const { sparse } = compressed[0];
    if (parts.every((part) => isCompressed(part) && part.sparse === sparse)) {
      const bound = bind(compressed, sparse);
      // The rows on both sides of a fold have its matrix's groups.
      if (compressed.every(({ groups }) => groups.length === bound.groups.length)) inheritPlan(bound, compressed[0]);
      return bound;
    }
    const mayBeSparse = compressed.some((part) => part.sparse);
    if (mayBeSparse && compressed.some(holdsNegativeZero)) return undefined;
    const bound = bind(compressed, false);
    const result = inNaturalForm(bound, mayBeSparse);
    return staysCompressed(result, context) ? result : undefined;
  };
}

const MOST_FOLDED_GROUPS = 4096;

function reshape(matrix: CompressedMatrix, [height, width, byRow = true]: Rest): CompressedMatrix | undefined {
  if (!isNumber(height) || !isNumber(width) || byRow !== true) return undefined;
  const [rows, cols] = [asInteger(height, 'rows'), asInteger(width, 'cols')];
  const count = cols / matrix.cols;
  if (!Number.isInteger(count) || rows <= 0 || rows * count !== matrix.rows) return undefined;
  if (count === 1) return retain(matrix);
  const groups = count * matrix.groups.length;
  return groups <= Math.min(MOST_FOLDED_GROUPS, rows) ? foldRows(matrix, count) : undefined;
}

const moment = onFirst((matrix, [order, ...more]) => {
  const power = isNumber(order) && more.every((value) => value === undefined) ? asNumber(order, 'the order') : 0;
  return matrix.cols === 1 && !matrix.overlapping && [2, 3, 4].includes(power)
    ? centralMoment(matrix, power)
    : undefined;
});

const BINDINGS = { cbind: binding('cols'), rbind: binding('rows') };

/** The only ones that take a transposed matrix, which has no groups. */
export const ON_TRANSPOSED = new Set(['nrow', 'ncol', 'length', 't', 'decompress', ...PRODUCTS]);

/** The only ones that take a sparse matrix with a -0: they keep its zeros as they are, or do not depend on them. */
export const BLIND_TO_SIGNS = new Set([
  ...ON_TRANSPOSED,
  ...['Sums', 'Means', 'Vars', 'Sds'].flatMap((suffix) => [`row${suffix}`, `col${suffix}`]),
  ...'as.matrix compress sum mean avg var sd moment centralMoment contains rowIndexMax rowIndexMin'.split(' '),
]);

/** By the name in the script, or the compiler's label. */
export const HANDLERS: ReadonlyMap<string, Handler> = new Map(
  Object.entries({
    nrow: alone(({ rows }) => new Int(rows)),
    ncol: alone(({ cols }) => new Int(cols)),
    length: alone(({ rows, cols }) => new Int(rows * cols)),
    t: alone((matrix) => matrix.transposed()),
    'as.matrix': alone((matrix) => retain(matrix)),
    compress: alone((matrix) => replan(matrix)),
    decompress: alone((matrix) => (matrix.expansion ? retain(matrix.expansion) : decompress(matrix))),
    ...Object.fromEntries(PRODUCTS.map((label) => [label, product(label)])),

    ...aggregates('sum', 'Sums'),
    ...aggregates('mean', 'Means'),
    ...aggregates('var', 'Vars'),
    ...aggregates('min', 'Mins'),
    ...aggregates('max', 'Maxs'),
    ...aggregates('prod', 'Prods'),
    avg: alone((matrix) => aggregateAll(matrix, 'mean')),
    sd: squareRootOf('var'),
    colSds: squareRootOf('colVars'),
    rowSds: squareRootOf('rowVars'),
    rowIndexMax: rowIndex('max'),
    rowIndexMin: rowIndex('min'),
    moment,
    centralMoment: moment,

    rightIndex: onFirst(index),
    'as.scalar(rightIndex)': onFirst((matrix, bounds, call) => {
      const [rowStart, rowEnd, colStart, colEnd] = rangeOf(matrix, ...(bounds as [Value, Value, Value, Value]));
      const cell = rowEnd - rowStart === 1 && colEnd - colStart === 1 ? index(matrix, bounds, call) : undefined;
      return cell && consume(cell as Matrix, (one) => cellAt(one, 0, 0));
    }),
    ...BINDINGS,
    append: (args, call) => {
      const [list, item] = args;
      const isToList = args.length === 2 && list !== undefined && isList(list);
      return isToList ? appended(retain(list), item!, call.context) : BINDINGS.cbind(args, call);
    },
    leftIndex: ([list, item, ...bounds], { context }) =>
      list !== undefined && isList(list) && !bounds.some(isCompressed)
        ? assignInList(retain(list), item!, bounds[0] as Value, bounds[1] as Value, context)
        : undefined,
    matrix: onFirst(reshape),
    removeEmpty: ([target, ...rest], { context }) =>
      isCompressed(target) ? withoutEmpty(target, rest, context) : undefined,
    order: onFirst((matrix, rest, { context }) => ordered(matrix, rest, context)),
    replace: onFirst((matrix, rest, { plain }) =>
      matrix.overlapping ? undefined : mapTuples(matrix, (tuples) => plain(tuples, ...rest) as Matrix),
    ),
    contains: onFirst((matrix, [pattern]) =>
      isNumber(pattern) && !matrix.overlapping ? containsValue(matrix, asNumber(pattern, 'the pattern')) : undefined,
    ),
    outer: onFirst((column, [row, op], { plain }) =>
      column.cols === 1 && !column.overlapping && isAnyMatrix(row) && row.rows === 1 && row.cols > 0
        ? widened(column, row.cols, (tuples) => plain(tuples, row, op) as Matrix)
        : undefined,
    ),
  }),
);
