import { assembleChain, type Access, type ChainProgram } from '../kernels/chain.ts';
import * as Op from '../kernels/step-codes.ts';
import type { Step } from './operations.ts';

/** The operations that the kernels have, by arity and then by name. */
const CODES: Readonly<Record<number, Readonly<Partial<Record<string, number>>>>> = {
  1: {
    '-': Op.NEGATE,
    '!': Op.NOT,
    abs: Op.ABS,
    sign: Op.SIGN,
    sqrt: Op.SQRT,
    exp: Op.EXP,
    log: Op.LOG,
    tanh: Op.TANH,
    floor: Op.FLOOR,
    ceil: Op.CEIL,
    round: Op.ROUND,
    round_half_even: Op.ROUND_HALF_EVEN,
    round_float32: Op.ROUND_FLOAT32,
    isNA: Op.IS_NAN,
    isNaN: Op.IS_NAN,
    isInf: Op.IS_INFINITE,
  },
  2: {
    '+': Op.ADD,
    '-': Op.SUBTRACT,
    '*': Op.MULTIPLY,
    '/': Op.DIVIDE,
    '%/%': Op.QUOTIENT,
    '%%': Op.REMAINDER,
    '^': Op.POWER,
    '<': Op.LESS,
    '<=': Op.LESS_OR_EQUAL,
    '>': Op.GREATER,
    '>=': Op.GREATER_OR_EQUAL,
    '==': Op.EQUAL,
    '!=': Op.UNEQUAL,
    '&': Op.AND,
    '|': Op.OR,
    xor: Op.XOR,
    min: Op.MIN,
    max: Op.MAX,
  },
  3: { ifelse: Op.CHOOSE },
};

/** A chain as a program for the kernels, if they have all its operations. */
export function vectorise(steps: readonly Step[], accesses: readonly Access[]): ChainProgram | undefined {
  const coded = steps.map(({ operation, inputs }) => ({ op: CODES[operation.arity][operation.name] ?? -1, inputs }));
  return coded.every(({ op }) => op >= 0) ? assembleChain(coded, accesses) : undefined;
}
