import { ScriptError } from '../../errors.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import {
  BINARY_FUNCTIONS,
  BINARY_OPERATORS,
  IFELSE,
  UNARY_FUNCTIONS,
  type CellOperation,
} from '../cellwise/operations.ts';
import { aggregateAll } from '../matrix/aggregate.ts';
import { describeShape } from '../matrix/matrix.ts';
import { selectColumns } from '../matrix/select.ts';
import { asNumber } from '../scalars.ts';
import { isList, isMatrix, isScalar, retain, using, type Value } from '../values.ts';
import { anything, builtin, matrix, string, variadic, type Builtin, type ParameterType } from './define.ts';

/** A built-in that is one of `operations`, chosen by the number of its arguments. */
function cellwise(...operations: CellOperation[]): Builtin {
  const arities = operations.map(({ arity }) => arity);
  const parameters = ['x', 'y', 'z']
    .slice(0, Math.max(...arities))
    .map((name, i) => ({ name, optional: i >= Math.min(...arities) }));
  return {
    parameters,
    ignoresNames: true,
    results: 1,
    cellwise: operations,
    link:
      () =>
      (...args) => {
        const operands = args.filter((value) => value !== undefined);
        return applyCellwise(operations[arities.indexOf(operands.length)], ...operands);
      },
  };
}

/** Of one matrix, its least or greatest cell; of several operands, or of a list of them, that of each position. */
function extreme(name: 'min' | 'max'): Builtin {
  const operation = BINARY_FUNCTIONS[name];
  const run = (values: Value[]): Value => {
    const [first] = values;
    if (values.length === 1 && isMatrix(first)) return aggregateAll(first, name);
    const operands = values.length === 1 && isList(first) ? first.items : values;
    if (operands.length === 0) throw new ScriptError(`${name} of an empty list has no value`);
    const result = operands
      .slice(1)
      .reduce((soFar, operand) => using(soFar, (left) => applyCellwise(operation, left, operand)), retain(operands[0]));
    return operands.length !== 2 && isScalar(result) ? asNumber(result, `the argument of ${name}`) : result;
  };
  return variadic(1, run, { cellwise: [operation] });
}

const BY_NAME = new Map<string, CellOperation>([
  ...Object.entries({ ...BINARY_OPERATORS, ...BINARY_FUNCTIONS }),
  ['&&', BINARY_OPERATORS['&']],
  ['||', BINARY_OPERATORS['|']],
]);

const operator: ParameterType<CellOperation> = (value, role) => {
  const operation = BY_NAME.get(string(value, role));
  if (operation) return operation;
  throw new ScriptError(`${role} must be one of ${[...BY_NAME.keys()].join(' ')}`);
};

const { xor, bitwAnd, bitwOr, bitwXor, bitwShiftL, bitwShiftR } = BINARY_FUNCTIONS;
const SIMPLE = [...Object.values(UNARY_FUNCTIONS), xor, bitwAnd, bitwOr, bitwXor, bitwShiftL, bitwShiftR, IFELSE];

export const cellFunctions: Record<string, Builtin> = {
  ...Object.fromEntries(SIMPLE.map((operation) => [operation.name, cellwise(operation)])),
  log: cellwise(UNARY_FUNCTIONS.log, BINARY_FUNCTIONS.log),
  min: extreme('min'),
  max: extreme('max'),
  ppred: builtin({ x: anything, y: anything, op: operator }, ({ x, y, op }) => applyCellwise(op, x, y)),
  outer: builtin({ column: matrix, row: matrix, op: operator }, ({ column, row, op }) => {
    if (column.cols === 1 && row.rows === 1) return applyCellwise(op, column, row);
    // Apache's mdedup passes two squares, which SystemDS combines cell by cell when it cannot know their shapes.
    if (column.rows === row.rows && column.cols === row.cols && row.cols > 1) return applyCellwise(op, column, row);
    // Apache's raJoin repeats the row for each cell of the column, which SystemDS's rewrites undo.
    if (column.cols === 1 && row.rows === column.rows) {
      return using(selectColumns(column, new Int32Array(row.cols)), (repeated) => applyCellwise(op, repeated, row));
    }
    throw new ScriptError(
      `outer needs a column and a row, but is given ${describeShape(column)} and ${describeShape(row)}`,
    );
  }),
};
