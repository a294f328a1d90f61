import type { Call } from '../../dml/syntax.ts';
import { casts } from '../builtins/casts.ts';
import { builtin, matrix, type Builtin } from '../builtins/define.ts';
import { INDEX, INDEX_SCALAR } from '../builtins/indexing.ts';
import { reorganization } from '../builtins/reorganization.ts';
import { summaries } from '../builtins/summaries.ts';
import { BINARY_OPERATORS, type CellOperation } from '../cellwise/operations.ts';
import { multiply } from '../matrix/multiply.ts';
import { distinctRows } from '../stats/distinct.ts';
import { Int } from '../values.ts';
import type { Application, Node } from './node.ts';

/** Indexed by two bits: whether the left operand is transposed, and whether the right one is. */
const PRODUCTS = ['%*%', '%*% t()', 't() %*%', 't() %*% t()'].map((label, bits) => {
  const options = { transposeA: bits >= 2, transposeB: bits % 2 === 1 };
  return {
    label,
    callee: builtin({ left: matrix, right: matrix }, ({ left, right }) => multiply(left, right, options)),
  };
});

function transposedIn(node: Node): Node | undefined {
  return node.kind === 'call' && node.callee === reorganization.t ? node.inputs[0] : undefined;
}

/** A product that reads transposed operands where they lie. `multiply` itself spots `t(X) %*% X`. */
export function product(left: Node, right: Node): Application {
  const [a, b] = [transposedIn(left), transposedIn(right)];
  return { ...PRODUCTS[(a ? 2 : 0) + (b ? 1 : 0)], inputs: [a ?? left, b ?? right] };
}

/** A cheaper call with the same result, where there is one. */
export function simplified(application: Application): Application {
  const [operand] = application.inputs;
  if (application.callee === casts['as.scalar'] && operand?.kind === 'call' && operand.callee === INDEX) {
    return { callee: INDEX_SCALAR, label: 'as.scalar(rightIndex)', inputs: operand.inputs };
  }
  return application;
}

const DISTINCT_ROWS = builtin({ data: matrix }, ({ data }) => distinctRows(data));

/** SystemDS reads `unique(rbind(A, B))` as the distinct rows, not cells, and its `union` relies on that. */
export function unionOfRows({ args }: Call, callee: Builtin, inputs: readonly Node[]): Application | undefined {
  if (callee !== summaries.unique || args.length !== 1) return undefined;
  const [{ value }] = args;
  const bindsTwo = value.kind === 'call' && value.name === 'rbind' && value.args.length === 2;
  return bindsTwo ? { callee: DISTINCT_ROWS, label: 'unique(rbind)', inputs } : undefined;
}

const OPPOSITES = new Map(
  (
    [
      ['<', '>='],
      ['<=', '>'],
      ['>', '<='],
      ['>=', '<'],
    ] as const
  ).map(([a, b]) => [BINARY_OPERATORS[a], BINARY_OPERATORS[b]]),
);

/** For Apache's scripts alone. SystemDS reads `(a < b) == 0` as `a >= b`, wrongly for NaN, and imputeByMode needs that. */
export function oppositeComparison(
  operation: CellOperation,
  [left, right]: readonly Node[],
): { operation: CellOperation; inputs: readonly Node[] } | undefined {
  if (operation !== BINARY_OPERATORS['=='] || left.kind !== 'cell' || right.kind !== 'constant') return undefined;
  const opposite = OPPOSITES.get(left.operation);
  const isZero = (right.value instanceof Int ? right.value.value : right.value) === 0;
  return opposite && isZero ? { operation: opposite, inputs: left.inputs } : undefined;
}
