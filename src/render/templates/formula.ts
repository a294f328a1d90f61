// A template that is a formula is computed with the tensor algebra. Its own operators then broadcast, fold and choose
// their forms, so all of that follows the template, whatever it says.
import type { BinaryOperator, Expression } from '../../dml/syntax.ts';
import { CONSTANTS } from '../../dml/validate.ts';
import { walkExpression } from '../../dml/walk.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import * as t from '../tensor/index.ts';
import type { Tensor, TensorLike } from '../tensor/index.ts';
import type { Body } from './template.ts';

type Operation = (...operands: TensorLike[]) => TensorLike;

const isTensor = (x: TensorLike): x is Tensor => typeof x !== 'number';
const tensorOf = (x: TensorLike): Tensor => (isTensor(x) ? x : t.full('float64', [], x));

/** On numbers alone it gives a number, where the algebra can fold `f`. */
function onNumbersToo(f: (...operands: never[]) => Tensor): Operation {
  const apply = f as (...operands: TensorLike[]) => Tensor;
  return (...operands) => {
    if (operands.some(isTensor)) return apply(...operands);
    const y = apply(...operands.map(tensorOf));
    return t.knownCells(y)?.[0] ?? y;
  };
}

const isTruth = (x: TensorLike): x is Tensor => isTensor(x) && x.type === 'bool';

/** To DML a truth is the number 0 or 1. */
function numberOf(x: TensorLike): TensorLike {
  return isTruth(x) ? t.retype(x, 'float64') : x;
}

function numeric(f: (...operands: never[]) => Tensor): Operation {
  const apply = onNumbersToo(f);
  return (...operands) => apply(...operands.map(numberOf));
}

export function truthOf(x: TensorLike): TensorLike {
  if (!isTensor(x)) return Number(x !== 0);
  return x.type === 'bool' ? x : t.notEqual(x, 0);
}

function logical(f: (...operands: never[]) => Tensor): Operation {
  const apply = onNumbersToo(f);
  return (...operands) => apply(...operands.map(truthOf));
}

const OPERATORS: Readonly<Partial<Record<BinaryOperator, Operation>>> = {
  '+': numeric(t.add),
  '-': numeric(t.sub),
  '*': numeric(t.mul),
  '/': numeric(t.div),
  '^': numeric(t.power),
  '%/%': numeric(t.quotient),
  '%%': numeric(t.remainder),
  '<': onNumbersToo(t.less),
  '<=': onNumbersToo(t.lessOrEqual),
  '>': onNumbersToo(t.greater),
  '>=': onNumbersToo(t.greaterOrEqual),
  '==': onNumbersToo((a: TensorLike, b: TensorLike) => t.equalValues(tensorOf(a), tensorOf(b))),
  '!=': onNumbersToo(t.notEqual),
  '&': logical(t.and),
  '|': logical(t.or),
};
const PREFIXES = { '-': numeric(t.neg), '+': (x: TensorLike): TensorLike => x, '!': logical(t.not) };

const { abs, acos, asin, atan, ceil, cos, cosh, erf, exp, floor, log, sigmoid, sign, sin, sinh, sqrt, tan, tanh } = t;
const UNARY = {
  abs,
  acos,
  asin,
  atan,
  ceil,
  cos,
  cosh,
  erf,
  exp,
  floor,
  log,
  sigmoid,
  sign,
  sin,
  sinh,
  sqrt,
  tan,
  tanh,
};

function chosen(when: TensorLike, a: TensorLike, b: TensorLike): TensorLike {
  if (!isTensor(when)) return when ? a : b;
  const [first, second] = isTruth(a) && isTruth(b) ? [a, b] : [numberOf(a), numberOf(b)];
  return t.where(tensorOf(truthOf(when)), first, second);
}

function transposed(x: TensorLike): TensorLike {
  if (!isTensor(x) || x.dims.length < 2) return x;
  const axes = [...x.dims.keys()];
  return t.transpose(x, [...axes.slice(0, -2), ...axes.slice(-2).reverse()]);
}

/** By name and count of arguments. */
const FUNCTIONS: ReadonlyMap<string, Operation> = new Map([
  ...Object.entries(UNARY).map(([name, f]): [string, Operation] => [`${name}/1`, numeric(f)]),
  ['log/2', numeric((x: TensorLike, base: TensorLike) => t.div(t.log(tensorOf(x)), t.log(tensorOf(base))))],
  ['round/1', numeric(t.cellwise({ write: (x) => dml`round(${x})` }))],
  ['round_half_even/1', numeric(t.round)],
  ['gelu/1', numeric(t.gelu)],
  ['gelu_tanh/1', numeric(t.geluTanh)],
  ['silu/1', numeric(t.silu)],
  ['is.nan/1', onNumbersToo(t.isNaN)],
  ['min/2', numeric(t.minimum)],
  ['max/2', numeric(t.maximum)],
  ['ifelse/3', chosen],
  ['exact_remainder/2', numeric(t.exactRemainder)],
]);

/** The functions that a base adds to those which work cell by cell, by name and count of arguments. */
export type Extras = ReadonlyMap<string, Operation>;

const NO_EXTRAS: Extras = new Map();

/** `%*%` and `t` work on the last two axes. */
export const PRODUCTS: Extras = new Map<string, Operation>([
  ['%*%', (a, b) => t.matmul(tensorOf(a), tensorOf(b))],
  ['t/1', transposed],
]);

/** `rowSums` and its kin, where a row is the cells along `axes` of a tensor of this rank. */
export function alongAxes(axes: readonly Dim[], rank: number): Extras {
  const aggregates = { rowSums: t.sum, rowMeans: t.mean, rowProds: t.product, rowMaxs: t.max, rowMins: t.min };
  return new Map(
    Object.entries(aggregates).map(([name, f]): [string, Operation] => {
      // The extreme of truths is a truth.
      const operand = f === t.max || f === t.min ? tensorOf : (x: TensorLike): Tensor => tensorOf(numberOf(x));
      return [`${name}/1`, (x) => f(t.withRank(operand(x), rank), axes)];
    }),
  );
}

/** Whether the algebra has all that an expression uses. Without `extras` it then works cell by cell. */
export function isComputable(body: Body, root: Expression, extras = NO_EXTRAS): boolean {
  let known = true;
  walkExpression(root, (part) => {
    if (part.kind === 'call') {
      const key = `${part.name}/${part.args.length}`;
      known &&= part.args.every(({ name }) => name === undefined) && (FUNCTIONS.has(key) || extras.has(key));
    } else if (part.kind === 'variable') {
      known &&= ['input', 'output', 'number'].includes(body.holes.get(part.name)?.kind ?? 'input');
    } else if (part.kind === 'binary') {
      known &&= part.operator in OPERATORS || extras.has(part.operator);
    } else {
      known &&= ['int', 'double', 'boolean', 'unary'].includes(part.kind);
    }
  });
  return known;
}

export function isFormula(body: Body, extras = NO_EXTRAS): boolean {
  return body.statements.every(
    (statement) =>
      statement.kind === 'assign' &&
      statement.targets.length === 1 &&
      statement.targets[0].kind === 'variable' &&
      isComputable(body, statement.value, extras),
  );
}

/** The values of a body's variables, as its statements are taken in turn. */
export class Formula {
  readonly #body: Body;
  readonly #inputs: readonly (TensorLike | undefined)[];
  readonly #extras: Extras;
  readonly #values = new Map<string, TensorLike>();

  constructor(body: Body, inputs: readonly (TensorLike | undefined)[], extras = NO_EXTRAS) {
    this.#body = body;
    this.#extras = extras;
    this.#inputs = inputs;
  }

  #variable(name: string, at: number): TensorLike {
    const hole = this.#body.holes.get(name);
    const given = hole?.kind === 'input' ? this.#inputs[hole.index] : hole?.kind === 'number' ? hole.value : undefined;
    const value = this.#values.get(name) ?? given ?? CONSTANTS.get(name);
    if (value === undefined) throw this.#body.errorAt(at, `${name} has no value here`);
    return value;
  }

  /** The expression must be computable. */
  valueOf(part: Expression): TensorLike {
    switch (part.kind) {
      case 'variable':
        return this.#variable(part.name, part.at);
      case 'unary':
        return PREFIXES[part.operator](this.valueOf(part.operand));
      case 'binary': {
        // A sum of many terms is as deep as it is long.
        const chain = [part];
        for (let { left } = part; left.kind === 'binary'; { left } = left) chain.push(left);
        const first = this.valueOf(chain.at(-1)!.left);
        return chain.reduceRight(
          (left, { operator, right }) =>
            (OPERATORS[operator] ?? this.#extras.get(operator)!)(left, this.valueOf(right)),
          first,
        );
      }
      case 'call': {
        const key = `${part.name}/${part.args.length}`;
        return (FUNCTIONS.get(key) ?? this.#extras.get(key)!)(...part.args.map(({ value }) => this.valueOf(value)));
      }
      default:
        return Number((part as { value: number | boolean }).value);
    }
  }

  /** Computes the whole body, which must be a formula, and gives its outputs by position. */
  outputs(): TensorLike[] {
    const outputs: TensorLike[] = [];
    for (const statement of this.#body.statements) {
      if (statement.kind !== 'assign') continue;
      const [{ name }] = statement.targets;
      const value = this.valueOf(statement.value);
      const hole = this.#body.holes.get(name);
      this.#values.set(name, value);
      if (hole?.kind === 'output') outputs[hole.index] = value;
    }
    return outputs;
  }
}
