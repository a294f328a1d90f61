// How a size is held: as a polynomial in a normal form, so that two ways to the same size give the same key, with bounds.
import { dml, expression, joined } from './script/code.ts';
import type { Expression, Operand, Variable } from './script/code.ts';
import { define } from './script/recorder.ts';

/** What a polynomial cannot look into. */
export interface Atom {
  readonly key: string;
  readonly min: number;
  readonly max: number;
  /** Whether it comes from the cells of a tensor, and not from sizes alone. */
  readonly fromData: boolean;
  /** Whether it may be 0 although every input has cells: the count of a selection, say. */
  readonly mayVanish: boolean;
  readonly variable: Variable;
  readonly quotient?: readonly [Dim, number];
  readonly isQuotient?: boolean;
  /** The DML boolean of which it is the 0 or 1. */
  readonly test?: () => Expression;
  /** The 0 or 1 of the opposite test. */
  readonly opposite?: () => Dim;
  /** The sizes of which it is the broadcast. */
  readonly broadcastOf?: ReadonlyMap<string, Dim>;
  /** The axis of an input whose size it is. */
  readonly axis?: InputAxis;
  /** Sizes whose broadcast it is equal to, unless it is 1. Anything else is an error. */
  readonly follows?: readonly string[];
}

/** By the input's position among those that have no initializer. */
export interface InputAxis {
  readonly input: number;
  readonly axis: number;
}

export const axisKey = ({ input, axis }: InputAxis): string => `${input}:${axis}`;
export const byInput = (a: InputAxis, b: InputAxis): number => a.input - b.input || a.axis - b.axis;

export interface Term {
  readonly factor: number;
  /** Sorted by key. */
  readonly atoms: readonly Atom[];
}

export interface Sum {
  readonly kind: 'sum';
  readonly terms: readonly Term[];
  readonly key: string;
  readonly min: number;
  readonly max: number;
  expression(): Expression;
}

export type Dim = number | Sum;

/** Beyond this many terms a polynomial becomes a variable, so that products cannot grow without end. */
export const MOST_TERMS = 8;

export const byKey = (a: { key: string }, b: { key: string }): number => (a.key < b.key ? -1 : Number(a.key > b.key));
export const termsOf = (a: Dim): readonly Term[] => (typeof a === 'number' ? [{ factor: a, atoms: [] }] : a.terms);
export const lowest = (a: Dim): number => (typeof a === 'number' ? a : a.min);
export const highest = (a: Dim): number => (typeof a === 'number' ? a : a.max);

export function isKnown(a: Dim): a is number {
  return typeof a === 'number';
}

export function atLeast(a: Dim, bound: number): boolean {
  return lowest(a) >= bound;
}

export function isFromData(a: Dim): boolean {
  return termsOf(a).some((term) => term.atoms.some((item) => item.fromData));
}

/** Whether the size may be 0 although every input of the model has cells. */
export function mayVanish(a: Dim): boolean {
  return !atLeast(a, 1) && termsOf(a).some((term) => term.atoms.some((item) => item.mayVanish));
}

function termBounds({ factor, atoms }: Term): [number, number] {
  return atoms.reduce<[number, number]>(
    ([low, high], item) => {
      const corners = [low * item.min, low * item.max, high * item.min, high * item.max].map((value) => value || 0);
      return [Math.min(...corners), Math.max(...corners)];
    },
    [factor, factor],
  );
}

function write(terms: readonly Term[]): Expression {
  const magnitude = ({ factor, atoms }: Term): Expression => {
    const factors: Operand[] = atoms.map((item) => item.variable);
    if (Math.abs(factor) !== 1 || atoms.length === 0) factors.push(Math.abs(factor));
    return factors.length === 1 ? expression(factors[0]) : joined(factors, ' * ');
  };
  const [first, ...rest] = terms.toSorted((a, b) => Number(a.factor < 0) - Number(b.factor < 0));
  return rest.reduce(
    (sum, term) => dml`${sum} ${term.factor < 0 ? '-' : '+'} ${magnitude(term)}`,
    first.factor < 0 ? dml`0 - ${magnitude(first)}` : magnitude(first),
  );
}

export function isTooLarge(terms: readonly Term[]): boolean {
  return terms.length > MOST_TERMS || terms.some((term) => term.atoms.length > 2 * MOST_TERMS);
}

export function normal(loose: readonly Term[]): Dim {
  const merged = new Map<string, Term & { key: string }>();
  for (const { factor, atoms } of loose) {
    // The constant term sorts last.
    const id = atoms.map((item) => item.key).join('*') || '~';
    merged.set(id, { key: id, factor: factor + (merged.get(id)?.factor ?? 0), atoms });
  }
  const terms = [...merged.values()].filter((term) => term.factor !== 0).sort(byKey);
  if (terms.every((term) => term.atoms.length === 0)) return terms[0]?.factor ?? 0;
  const bounds = terms.map(termBounds);
  const result: Sum = {
    kind: 'sum',
    terms,
    key: terms.map((term) => `${term.factor}:${term.key}`).join('+'),
    min: bounds.reduce((total, [low]) => total + low, 0),
    max: bounds.reduce((total, [, high]) => total + high, 0),
    expression: () => write(terms),
  };
  return isTooLarge(terms) ? derived(result, [result], result.min, result.max) : result;
}

export function ofAtom(atom: Atom): Dim {
  return atom.min === atom.max ? atom.min : normal([{ factor: 1, atoms: [atom] }]);
}

export function onlyAtom(a: Dim): Atom | undefined {
  const [term, ...others] = termsOf(a);
  return others.length === 0 && term.factor === 1 && term.atoms.length === 1 ? term.atoms[0] : undefined;
}

export function ofVariable(variable: Variable, min: number, max: number, fromData: boolean, more?: Partial<Atom>): Dim {
  return ofAtom({ key: `$${variable.id}`, min, max, fromData, mayVanish: true, variable, ...more });
}

/** The variable is shared by all equal expressions, and with it the key. */
export function derived(value: Operand, operands: readonly Dim[], min: number, max: number, more?: Partial<Atom>): Dim {
  return ofVariable(define('int', value), min, max, operands.some(isFromData), {
    mayVanish: operands.some(mayVanish),
    ...more,
  });
}
