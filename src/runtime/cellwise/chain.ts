import { ScriptError } from '../../errors.ts';
import { combineFrames } from '../frame/cellwise.ts';
import { cellAt, describeShape, toDense, type DenseMatrix, type Matrix, type Shape } from '../matrix/matrix.ts';
import { asNumber } from '../scalars.ts';
import { combineTensors } from '../tensor/operations.ts';
import { describe, isFrame, isList, isMatrix, isScalar, isTensor, release, retain, type Value } from '../values.ts';
import { denseChain, runDense } from './dense.ts';
import { planOnePass, type OnePass } from './one-pass.ts';
import type { CellOperation, Step } from './operations.ts';
import { applyToScalars, specialise, type Evaluator } from './scalar.ts';
import { runSparse } from './sparse.ts';

/** A dense result that is not computed yet, because the next step may join it in one pass over the cells. */
class Pending {
  readonly operation: CellOperation;
  readonly operands: readonly (number | DenseMatrix | Pending)[];
  readonly rows: number;
  readonly cols: number;
  computed: DenseMatrix | undefined;

  constructor(operation: CellOperation, operands: Pending['operands'], { rows, cols }: Shape) {
    this.operation = operation;
    this.operands = operands;
    this.rows = rows;
    this.cols = cols;
  }
}

type Register = Value | Pending;

function sameShape(a: Shape, b: Shape): boolean {
  return a.rows === b.rows && a.cols === b.cols;
}

function isOneCell({ rows, cols }: Shape): boolean {
  return rows === 1 && cols === 1;
}

/** SystemDS's rule: the right operand may be a row, a column or one cell, and a column with a row is their outer. */
function resultShape({ name, arity }: CellOperation, shapes: readonly Shape[]): Shape {
  const [left, right] = shapes;
  if (shapes.length === 1) return left;
  let hint = '';
  if (arity === 3) {
    const whole = shapes.find((shape) => !isOneCell(shape)) ?? left;
    if (shapes.every((shape) => isOneCell(shape) || sameShape(shape, whole))) return whole;
  } else {
    const covers = (a: Shape, b: Shape): boolean =>
      (b.rows === a.rows || b.rows === 1) && (b.cols === a.cols || b.cols === 1);
    if (covers(left, right)) return left;
    if (left.cols === 1 && right.rows === 1) return { rows: left.rows, cols: right.cols };
    if (covers(right, left)) hint = '; only the right operand may be a row, a column or a single cell';
  }
  const sizes = shapes.map(describeShape).join(' and ');
  throw new ScriptError(`the dimensions of the operands of ${name} do not match: ${sizes}${hint}`);
}

/** One evaluation of a chain. It owns what it computes on the way. */
class Evaluation {
  readonly owned: Value[] = [];

  private own<T extends Value>(value: T): T {
    this.owned.push(value);
    return value;
  }

  force<T extends Value>(register: T | Pending): T | DenseMatrix {
    if (!(register instanceof Pending)) return register;
    if (register.computed) return register.computed;
    const leaves: (number | DenseMatrix)[] = [];
    const order: Pending[] = [];
    // Until all leaves are counted, step k is written as ~k.
    const inputs: number[][] = [];
    const visit = (operand: number | DenseMatrix | Pending): number => {
      if (!(operand instanceof Pending)) return leaves.push(operand) - 1;
      if (operand.computed) return visit(operand.computed);
      if (!order.includes(operand)) {
        inputs.push(operand.operands.map(visit));
        order.push(operand);
      }
      return ~order.indexOf(operand);
    };
    visit(register);
    const steps = order.map(({ operation }, k) => ({
      operation,
      inputs: inputs[k].map((input) => (input < 0 ? leaves.length + ~input : input)),
    }));
    const { rows, cols } = register;
    return (register.computed = this.own(runDense(denseChain(steps, leaves, rows, cols), leaves, rows, cols)));
  }

  step(operation: CellOperation, registers: readonly Register[]): Register {
    const shapes: Shape[] = [];
    let other = false;
    for (const register of registers) {
      if (register instanceof Pending || isMatrix(register)) shapes.push(register);
      else other ||= !isScalar(register);
    }
    if (other || shapes.length === 0)
      return this.withoutMatrices(
        operation,
        registers.map((each) => this.force(each)),
      );
    const shape = resultShape(operation, shapes);
    const operands = registers.map((register) => this.fitted(register, shape, operation));
    if (operands.every(isDense)) return new Pending(operation, operands, shape);
    const values = operands.map((operand) => this.force<number | Matrix>(operand));
    const sparse = runSparse(operation, values, shape.rows, shape.cols);
    if (sparse) return this.own(sparse);
    return new Pending(
      operation,
      values.map((value) => (isDense(value) ? value : this.own(toDense(value)))),
      shape,
    );
  }

  /** An operand smaller than the result is computed first, once, rather than again for each cell that it covers. */
  private fitted(register: Register, shape: Shape, { name }: CellOperation): number | Matrix | Pending {
    if (!(register instanceof Pending || isMatrix(register))) return asNumber(register, `an operand of ${name}`);
    if (sameShape(register, shape)) return register;
    const matrix = this.force(register);
    return isOneCell(matrix) ? cellAt(matrix, 0, 0) : this.own(toDense(matrix));
  }

  private withoutMatrices(operation: CellOperation, values: readonly Value[]): Value {
    if (values.every(isScalar)) return applyToScalars(operation, values);
    const [test, yes, no] = values;
    if (operation.typing === 'choice' && isScalar(test)) return asNumber(test, 'the test of ifelse') === 0 ? no : yes;
    if (values.some(isTensor)) return this.own(combineTensors(operation, values));
    if (values.length === 2 && values.some(isFrame) && !values.some(isList)) {
      return this.own(combineFrames(operation, values[0], values[1]));
    }
    const hint = values.some(isList) ? '; take an item out with as.scalar or as.matrix' : '';
    throw new ScriptError(`${operation.name} cannot take ${values.map(describe).join(' and ')}${hint}`);
  }
}

function isDense(operand: number | Matrix | Pending): operand is number | DenseMatrix | Pending {
  return typeof operand === 'number' || operand instanceof Pending || operand.kind === 'dense';
}

function evaluate(
  steps: readonly Step[],
  leaves: readonly Value[],
  fail: (error: unknown, step: number) => unknown,
): Value {
  const evaluation = new Evaluation();
  const registers: Register[] = leaves.slice();
  try {
    for (const { operation, inputs } of steps) {
      registers.push(
        evaluation.step(
          operation,
          inputs.map((input) => registers[input]),
        ),
      );
    }
    return retain(evaluation.force(registers[registers.length - 1]));
  } catch (error) {
    throw fail(error, Math.min(registers.length - leaves.length, steps.length - 1));
  } finally {
    evaluation.owned.forEach(release);
  }
}

/** One cell-wise operation on any operands, with DML's broadcasting. */
export function applyCellwise(operation: CellOperation, ...operands: Value[]): Value {
  return evaluate([{ operation, inputs: operands.map((_, i) => i) }], operands, (error) => error);
}

/** Code that runs only a few times is not worth generating. */
const RUNS_BEFORE_SPECIALISING = 16;
const MAX_SPECIALISATIONS = 4;

/**
 * A chain of cell-wise steps at one place in a script. DML has no static types to speak of, so the chain looks at its
 * leaves: matrices go through a fused kernel, and where scalars keep coming, `run` is replaced by code for their types.
 */
export function chainOf(steps: readonly Step[], fail: (error: unknown, step: number) => unknown): { run: Evaluator } {
  let scalarRuns = 0;
  let matrixRuns = 0;
  let onePass: OnePass | undefined;
  const chain = {
    run: (...leaves: Value[]): Value => {
      try {
        const planned = onePass?.(leaves);
        if (planned) return planned;
      } catch (error) {
        throw fail(error, steps.length - 1);
      }
      const result = evaluate(steps, leaves, fail);
      if (isMatrix(result) && ++matrixRuns % RUNS_BEFORE_SPECIALISING === 0)
        onePass = planOnePass(steps, leaves, result);
      if (isScalar(result) && scalarRuns < RUNS_BEFORE_SPECIALISING * MAX_SPECIALISATIONS) {
        if (++scalarRuns % RUNS_BEFORE_SPECIALISING === 0)
          chain.run = specialise(steps, leaves, chain.run) ?? chain.run;
      }
      return result;
    },
  };
  return chain;
}
