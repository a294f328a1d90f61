import { generate } from '../generate.ts';

/**
 * The type of a result whose operands are all scalars. `arithmetic` is int if ints meet no double; `logical` is
 * boolean if all operands are, else as `arithmetic`; `choice` is the operand chosen, as it is.
 */
type Typing = 'double' | 'boolean' | 'arithmetic' | 'logical' | 'choice';

export interface CellOperation {
  readonly name: string;
  readonly arity: number;
  /** A JavaScript expression from numbers `$0`, `$1`, `$2` to a number. */
  readonly code: string;
  readonly typing: Typing;
}

/** What `code` may call besides Math. */
export const CELL_SUPPORT = {
  int32: (x: number): number => Math.min(Math.max(x, -0x80000000), 0x7fffffff) | 0,
};

function operations<Name extends string>(
  arity: number,
  typing: Typing,
  codes: Record<Name, string>,
): Record<Name, CellOperation> {
  const entries = Object.entries<string>(codes).map(([name, code]) => [name, { name, arity, code, typing }]);
  return Object.fromEntries(entries) as Record<Name, CellOperation>;
}

export const UNARY_OPERATORS = {
  ...operations(1, 'arithmetic', { '-': '-$0', '+': '$0' }),
  ...operations(1, 'logical', { '!': '+($0 === 0)' }),
};

export const BINARY_OPERATORS = {
  ...operations(2, 'arithmetic', {
    '+': '$0 + $1',
    '-': '$0 - $1',
    '*': '$0 * $1',
    '%/%': 'Math.trunc($0 / $1) + 0',
    // Not JavaScript's %, which is exact and so differs from SystemDS: there, 1 %% 0.1 is 0.
    '%%': '$0 - Math.trunc($0 / $1) * $1',
  }),
  ...operations(2, 'double', { '/': '$0 / $1', '^': '$1 === 2 ? $0 * $0 : $0 ** $1' }),
  ...operations(2, 'boolean', {
    '<': '+($0 < $1)',
    '<=': '+($0 <= $1)',
    '>': '+($0 > $1)',
    '>=': '+($0 >= $1)',
    '==': '+($0 === $1)',
    '!=': '+($0 !== $1)',
  }),
  ...operations(2, 'logical', { '&': '($0 !== 0) & ($1 !== 0)', '|': '($0 !== 0) | ($1 !== 0)' }),
};

const MATH = 'abs sign sqrt exp log floor ceil sin cos tan asin acos atan sinh cosh tanh'.split(' ');

export const UNARY_FUNCTIONS: Readonly<Record<string, CellOperation>> = operations(1, 'double', {
  ...Object.fromEntries(MATH.map((name) => [name, `Math.${name}($0)`])),
  round: 'Math.round($0) + 0',
  isNA: '+($0 !== $0)',
  isNaN: '+($0 !== $0)',
  isInf: '+(Math.abs($0) === Infinity)',
});

export const BINARY_FUNCTIONS = {
  ...operations(2, 'double', { log: 'Math.log($0) / Math.log($1)' }),
  ...operations(2, 'logical', { xor: '($0 !== 0) ^ ($1 !== 0)' }),
  ...operations(2, 'arithmetic', {
    min: 'Math.min($0, $1)',
    max: 'Math.max($0, $1)',
    bitwAnd: 'int32($0) & int32($1)',
    bitwOr: 'int32($0) | int32($1)',
    bitwXor: 'int32($0) ^ int32($1)',
    bitwShiftL: 'int32($0) << int32($1)',
    bitwShiftR: 'int32($0) >> int32($1)',
  }),
};

/** Functions of the tensor library that are one step of a chain when they run natively. */
export const LIBRARY_FUNCTIONS = operations(1, 'double', {
  round_float32: 'Math.fround($0 + 0)',
  round_half_even: 'Math.round($0) - (Math.round($0) - $0 === 0.5 && Math.round($0) % 2 !== 0) + 0',
});

export const { ifelse: IFELSE } = operations(3, 'choice', { ifelse: '$0 !== 0 ? $1 : $2' });

export function codeOf(operation: CellOperation, operands: readonly string[]): string {
  return operation.code.replace(/\$(\d)/g, (_, position: string) => operands[Number(position)]);
}

type CellFunction = (...operands: number[]) => number;
const functions = new Map<CellOperation, CellFunction>();

export function functionOf(operation: CellOperation): CellFunction {
  let apply = functions.get(operation);
  if (!apply)
    functions.set(operation, (apply = generate<CellFunction>(`($0, $1, $2) => ${operation.code}`, CELL_SUPPORT)));
  return apply;
}

/** One operation of a chain. An input counts through the chain's leaves and then through its earlier steps. */
export interface Step {
  readonly operation: CellOperation;
  readonly inputs: readonly number[];
}
