// Arithmetic on integers that may be known only at run time: dimensions, axes and indices. Most comparisons are decided
// here, from their bounds.
import { axisKey, byKey, derived, highest, isKnown, isTooLarge, lowest, mayVanish, MOST_TERMS } from './polynomial.ts';
import { isFromData, normal, ofAtom, ofVariable, onlyAtom, termsOf } from './polynomial.ts';
import type { Atom, Dim, InputAxis, Sum, Term } from './polynomial.ts';
import { dml } from './script/code.ts';
import type { Expression, Variable } from './script/code.ts';
import { constrain, define } from './script/recorder.ts';

export { atLeast, axisKey, byInput, isFromData, isKnown, mayVanish } from './polynomial.ts';
export type { Dim, InputAxis };

/** A broadcast of more sizes forgets them, since each step copies the set. */
const MOST_BROADCAST_SIZES = 64;

export function key(a: Dim): string {
  return typeof a === 'number' ? String(a) : a.key;
}

export function allKnown(dims: readonly Dim[]): dims is readonly number[] {
  return dims.every(isKnown);
}

/** Whether the two are provably equal. */
export function same(a: Dim, b: Dim): boolean {
  return key(a) === key(b);
}

export function allSame(a: readonly Dim[], b: readonly Dim[]): boolean {
  return a.length === b.length && a.every((dim, i) => same(dim, b[i]));
}

/** Whether the two are provably different. */
export function differ(a: Dim, b: Dim): boolean {
  return equal(a, b) === 0;
}

/** Whether `b` is sure to be 0 wherever the size `a` is. */
export function vanishesWith(a: Dim, b: Dim): boolean {
  if (b === 0 || same(a, b) || lowest(a) > 0) return true;
  const sourcesOf = (atom: Atom): ReadonlyMap<string, Dim> => partsOf(ofAtom(atom));
  // A broadcast is 0 where any of its sizes is.
  const vanishes = (source: string): boolean =>
    termsOf(b).every((term) => term.atoms.some((atom) => sourcesOf(atom).has(source)));
  const [term, ...others] = termsOf(a);
  if (isKnown(a) || others.length > 0) return !isKnown(a) && exactQuotient(b, a) !== undefined;
  return term.atoms.every((atom) => atom.min > 0 || [...sourcesOf(atom).keys()].every(vanishes));
}

/** Whether all that `a` is made of was there before `mark`. */
export function isOlderThan(a: Dim, mark: Variable): boolean {
  return termsOf(a).every((term) => term.atoms.every((item) => item.variable.id < mark.id));
}

/** Of sizes that must be equal, the one that the most values are likely to share: a known one, or else the oldest. */
export function plainest(dims: readonly Dim[]): Dim {
  const age = (a: Dim): number =>
    Math.max(-1, ...termsOf(a).flatMap((term) => term.atoms.map((item) => item.variable.id)));
  return dims.reduce((best, dim) => (age(dim) < age(best) ? dim : best));
}

/** An `int` variable that holds a size. */
export function size(variable: Variable): Dim {
  return ofVariable(variable, 0, Infinity, false);
}

/** An `int` variable that holds a size of an input. */
export function givenSize(variable: Variable, axis?: InputAxis, follows?: readonly InputAxis[]): Dim {
  return ofVariable(variable, 0, Infinity, false, { mayVanish: false, axis, follows: follows?.map(axisKey) });
}

/** An `int` variable that holds a cell of a tensor. */
export function cell(variable: Variable, min = -Infinity, max = Infinity): Dim {
  return ofVariable(variable, min, max, true);
}

function notBelowZero(a: Dim, vanishes: boolean): Dim {
  return ofVariable(define('int', dml`max(${a}, 0)`), 0, Infinity, false, { mayVanish: vanishes });
}

/** `a`, known to be a size however it was computed. */
export function asSize(a: Dim): Dim {
  return isKnown(a) || (lowest(a) >= 0 && !isFromData(a)) ? a : notBelowZero(a, mayVanish(a));
}

/** As `asSize`, for a size that inputs with cells can make 0. */
export function asVanishingSize(a: Dim): Dim {
  return isKnown(a) || mayVanish(a) ? asSize(a) : notBelowZero(a, true);
}

export function add(...dims: Dim[]): Dim {
  return allKnown(dims) ? dims.reduce((a: number, b: number) => a + b, 0) : normal(dims.flatMap(termsOf));
}

export function sub(a: Dim, b: Dim): Dim {
  return add(a, mul(b, -1));
}

/** The algebra asks for a tensor's size, such as N * T * 384, dozens of times a node. */
const products = new WeakMap<Sum, Map<Dim, Dim>>();

export function mul(a: Dim, b: Dim): Dim {
  if (isKnown(a)) return isKnown(b) ? a * b || 0 : mul(b, a);
  if (b === 1) return a;
  const known = products.get(a)?.get(b);
  if (known !== undefined) return known;
  const terms = a.terms.flatMap((x) =>
    termsOf(b).map((y) => ({ factor: x.factor * y.factor, atoms: [...x.atoms, ...y.atoms].sort(byKey) })),
  );
  const result = normal(terms);
  // One that has become a variable is known only in the block that has it.
  if (!isTooLarge(terms)) products.set(a, (products.get(a) ?? new Map<Dim, Dim>()).set(b, result));
  return result;
}

export function product(dims: readonly Dim[]): Dim {
  return dims.reduce(mul, 1);
}

function divideTerm(term: Term, by: Term): Term | undefined {
  const atoms = [...term.atoms];
  for (const item of by.atoms) {
    const at = atoms.findIndex((other) => other.key === item.key);
    if (at < 0) return undefined;
    atoms.splice(at, 1);
  }
  return term.factor % by.factor === 0 ? { factor: term.factor / by.factor, atoms } : undefined;
}

/** Long division: the quotient, if it is a polynomial and leaves nothing over. */
export function exactQuotient(a: Dim, b: Dim): Dim | undefined {
  if (b === 0) return undefined;
  const degree = (x: Term, y: Term): number =>
    y.atoms.length - x.atoms.length || (y.atoms.map((item, i) => byKey(x.atoms[i], item)).find(Boolean) ?? 0);
  const leading = (dim: Dim): Term => termsOf(dim).toSorted(degree)[0];
  let quotient: Dim = 0;
  for (let rest = a, steps = 0; rest !== 0; steps++) {
    const term = steps < MOST_TERMS ? divideTerm(leading(rest), leading(b)) : undefined;
    if (term === undefined) return undefined;
    quotient = add(quotient, normal([term]));
    rest = sub(rest, mul(normal([term]), b));
  }
  return quotient;
}

export function floorDiv(a: Dim, b: Dim): Dim {
  if (isKnown(a) && isKnown(b)) return Math.floor(a / b) || 0;
  const exact = exactQuotient(a, b);
  if (exact !== undefined) return exact;
  const natural = lowest(a) >= 0 && lowest(b) >= 0;
  const write = (): Expression => (natural ? dml`${a} %/% ${b}` : dml`as.integer(floor(${a} / ${b}))`);
  if (!isKnown(b) || b <= 0)
    return derived(write(), [a, b], natural ? 0 : -Infinity, natural ? highest(a) : Infinity, { isQuotient: true });

  const offset = termsOf(a).find((term) => term.atoms.length === 0)?.factor ?? 0;
  const whole = exactQuotient(sub(a, offset), b);
  if (whole !== undefined) return add(whole, Math.floor(offset / b));
  // Strides in a row make one quotient, so that two paths through a network agree on the size.
  const inner = onlyAtom(sub(a, offset))?.quotient;
  if (inner && inner[1] * b < 2 ** 31) return floorDiv(add(inner[0], offset * inner[1]), inner[1] * b);
  return derived(write(), [a], Math.floor(lowest(a) / b), Math.floor(highest(a) / b), { quotient: [a, b] });
}

export function ceilDiv(a: Dim, b: Dim): Dim {
  return isKnown(b) && b > 0 ? floorDiv(add(a, b - 1), b) : mul(floorDiv(mul(a, -1), b), -1);
}

/** The quotient rounded towards zero. */
export function truncDiv(a: Dim, b: Dim): Dim {
  if (isKnown(a) && isKnown(b)) return Math.trunc(a / b) || 0;
  if (lowest(a) >= 0 && lowest(b) >= 0) return floorDiv(a, b);
  return exactQuotient(a, b) ?? derived(dml`${a} %/% ${b}`, [a, b], -Infinity, Infinity);
}

export function min(a: Dim, b: Dim): Dim {
  if (less(b, a) === 0) return a;
  if (less(a, b) === 0) return b;
  // As in `positions[:T]`: beside T it is T, or 1 as T is, or an error.
  const [size, limit] = isKnown(a) ? [b, a] : [a, b];
  const more = isKnown(limit) && limit > 1 && lowest(size) >= 0 ? { follows: [...partsOf(size).keys()] } : undefined;
  return derived(dml`min(${a}, ${b})`, [a, b], Math.min(lowest(a), lowest(b)), Math.min(highest(a), highest(b)), more);
}

export function max(a: Dim, b: Dim): Dim {
  if (less(a, b) === 0) return a;
  if (less(b, a) === 0) return b;
  return derived(dml`max(${a}, ${b})`, [a, b], Math.max(lowest(a), lowest(b)), Math.max(highest(a), highest(b)));
}

/** The 0 or 1 of a DML boolean. */
export function flag(test: Expression): Dim {
  return ofVariable(define('int', dml`as.integer(${test})`), 0, 1, true, { test: () => test });
}

const OPPOSITES = { '<': '>=', '>=': '<', '==': '!=', '!=': '==', '>': '<=', '<=': '>' } as const;

function compared(a: Dim, operator: keyof typeof OPPOSITES, b: Dim): Dim {
  const test = dml`${a} ${operator} ${b}`;
  const opposite = (): Dim => compared(a, OPPOSITES[operator], b);
  const more = { test: () => test, opposite, mayVanish: mayVanish(a) || mayVanish(b) };
  return ofVariable(define('int', dml`as.integer(${test})`), 0, 1, true, more);
}

/** 1 where a < b, else 0. */
export function less(a: Dim, b: Dim): Dim {
  if (isKnown(a) && isKnown(b)) return Number(a < b);
  const gap = sub(b, a);
  if (lowest(gap) > 0) return 1;
  if (highest(gap) <= 0) return 0;
  if (a === -1) return compared(b, '>=', 0);
  return isKnown(a) ? compared(b, '>', a) : compared(a, '<', b);
}

/** 1 where a == b, else 0. */
export function equal(a: Dim, b: Dim): Dim {
  if (same(a, b)) return 1;
  const gap = sub(b, a);
  return lowest(gap) > 0 || highest(gap) < 0 ? 0 : compared(a, '==', b);
}

/** 1 where `a` is 0, else 0. */
export function not(a: Dim): Dim {
  const { test, opposite } = onlyAtom(a) ?? {};
  if (opposite) return opposite();
  return test ? flag(dml`!${define('boolean', test())}`) : equal(a, 0);
}

/** The DML boolean that holds where `a` is not 0. */
export function condition(a: Dim): Expression {
  return onlyAtom(a)?.test?.() ?? dml`${a} != 0`;
}

export function select(when: Dim, a: Dim, b: Dim): Dim {
  if (isKnown(when)) return when ? a : b;
  if (same(a, b)) return a;
  const [low, high] = [Math.min(lowest(a), lowest(b)), Math.max(highest(a), highest(b))];
  return derived(dml`ifelse(${condition(when)}, ${a}, ${b})`, [when, a, b], low, high);
}

/** `dims[index]`. */
export function pick(dims: readonly Dim[], index: Dim): Dim {
  if (isKnown(index)) return dims[index];
  return dims.reduceRight((rest, dim, i) => select(equal(index, i), dim, rest));
}

/** A negative index counts from the end. */
export function fromEnd(index: Dim, length: Dim): Dim {
  return select(less(index, 0), add(index, length), index);
}

/** The sizes of which `a` is the broadcast, each by a text of its own. */
function partsOf(a: Dim): ReadonlyMap<string, Dim> {
  const atom = onlyAtom(a);
  return atom?.broadcastOf ?? new Map([[atom?.axis ? axisKey(atom.axis) : key(a), a]]);
}

/** The size to which two sizes broadcast, if they do. */
export function broadcast(a: Dim, b: Dim): Dim {
  if (b === 1 || (isKnown(a) && a !== 1) || same(a, b)) return a;
  if (a === 1 || isKnown(b)) return b;
  const [ofA, ofB] = [a, b].map(partsOf);
  const covers = (whole: typeof ofA, other: typeof ofA): boolean =>
    [...other].every(([part, dim]) => whole.has(part) || onlyAtom(dim)?.follows?.every((leader) => whole.has(leader)));
  if (covers(ofA, ofB)) return a;
  if (covers(ofB, ofA)) return b;
  constrain({ kind: 'broadcast', sizes: [a, b] });
  const broadcastOf = new Map([...ofA, ...ofB]);
  const memory = broadcastOf.size <= MOST_BROADCAST_SIZES ? { broadcastOf } : undefined;
  return derived(dml`ifelse(${a} == 1, ${b}, ${a})`, [], 0, Math.max(a.max, b.max), {
    ...memory,
    mayVanish: mayVanish(a) || mayVanish(b),
  });
}

/** Notes that the model fails unless the two are equal. It checks nothing. */
export function mustAgree(a: Dim, b: Dim): void {
  if (!same(a, b)) constrain({ kind: 'equal', sizes: [a, b] });
}

/** The dimensions for a comment or an error: a name where the script has one, else `?`. */
export function names(dims: readonly Dim[]): (number | string)[] {
  return dims.map((dim) => (isKnown(dim) ? dim : (onlyAtom(dim)?.variable.hint ?? '')));
}

export function describe(dims: readonly Dim[]): string {
  return `[${names(dims)
    .map((name) => (name === '' ? '?' : name))
    .join(', ')}]`;
}
