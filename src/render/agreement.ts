// Which sizes of the inputs the model's own operators force to agree. Declared names are no proof: files give one name to
// axes that differ. The proof is the constraints that a first conversion met, outside any branch or loop.
import * as D from './dim.ts';
import type { Dim, InputAxis } from './dim.ts';
import { monomials, type Monomial } from './input-axes.ts';
import { constant, ofFactor, pairsOf, times } from './ratio.ts';
import type { InputAxes, Pairs, Ratio } from './ratio.ts';
import type { Constraint } from './script/statement.ts';

export interface Agreements {
  /** By `D.axisKey`: the first axis that has the same size. */
  readonly sameAs: ReadonlyMap<string, InputAxis>;
  /** By `D.axisKey`: an axis has the size 1, or else the broadcast of these. */
  readonly follows: ReadonlyMap<string, InputAxes>;
}

export const NO_AGREEMENTS: Agreements = { sameAs: new Map(), follows: new Map() };

/** What one round learns can simplify the constraints before it. */
const MOST_ROUNDS = 3;
/** Bounds the search for a proof, and the size of what it works on. */
const MOST_BOUNDS = 32;
const MOST_FACTORS = 12;

const keysOf = (axes: InputAxes): string[] => axes.map(D.axisKey);

class Solver implements Agreements {
  readonly sameAs = new Map<string, InputAxis>();
  readonly follows = new Map<string, InputAxes>();
  /** The sizes that equalities have fixed, such as the -1 of a Reshape. */
  readonly #solved = new Map<string, Ratio>();

  get count(): number {
    return this.sameAs.size + this.follows.size;
  }

  first(axis: InputAxis): InputAxis {
    const chain = [axis];
    for (let next = this.sameAs.get(D.axisKey(axis)); next; next = this.sameAs.get(D.axisKey(next))) chain.push(next);
    const first = chain.pop()!;
    for (const link of chain) this.sameAs.set(D.axisKey(link), first);
    return first;
  }

  /** The same broadcast, of the fewest axes. */
  reduced(axes: InputAxes): InputAxes {
    const kept = new Map(axes.map((axis) => [D.axisKey(this.first(axis)), this.first(axis)]));
    for (const key of kept.keys()) {
      const leaders = this.follows.get(key)?.map((axis) => D.axisKey(this.first(axis)));
      if (leaders?.every((leader) => leader !== key && kept.has(leader))) kept.delete(key);
    }
    return [...kept.values()].sort(D.byInput);
  }

  #ratioOf({ coefficient, factors }: Monomial): Ratio {
    return factors.reduce((ratio, factor) => {
      const axes = factor.axes && this.reduced(factor.axes);
      const plain = axes ? { key: keysOf(axes).join('|'), axes } : factor;
      return times(ratio, this.#solved.get(factor.key) ?? ofFactor(plain));
    }, constant(coefficient));
  }

  /** The ratio, and lower bounds of it: a broadcast of other sizes than the inputs' gives way to one of its parts. */
  #bounds(ratio: Ratio): Ratio[] {
    const bounds = [ratio];
    // The loop also visits what it adds to the list.
    for (const bound of bounds) {
      const { factor, power } = [...bound.powers.values()].find((each) => each.power > 0 && each.factor.parts) ?? {};
      for (const terms of factor?.parts?.map(monomials) ?? []) {
        if (terms.length !== 1 || bounds.length >= MOST_BOUNDS) continue;
        bounds.push(times(times(bound, ofFactor(factor!), -power!), this.#ratioOf(terms[0]), power));
      }
    }
    return bounds;
  }

  #join(a: InputAxis, b: InputAxis): void {
    const [first, second] = [a, b].map((axis) => this.first(axis)).sort(D.byInput);
    // Two axes of one input stay apart. The node that needs them equal then says so, and better.
    if (first.input !== second.input) this.sameAs.set(D.axisKey(second), first);
  }

  /** Each whole equals its part, so its other axes follow that. */
  #absorb(pairs: Pairs | undefined): void {
    for (const [whole, part] of pairs ?? []) {
      const others = keysOf(whole).filter((key) => !keysOf(part).includes(key) && !this.follows.has(key));
      for (const key of others) this.follows.set(key, part);
    }
  }

  #equal(a: Dim, b: Dim): void {
    const terms = monomials(D.sub(a, b));
    if (terms.length !== 2) return;
    const sides = [terms[0], { ...terms[1], coefficient: -terms[1].coefficient }];
    const ratio = times(this.#ratioOf(sides[0]), this.#ratioOf(sides[1]), -1);
    const entries = [...ratio.powers.values()];
    if (entries.length > MOST_FACTORS) return;
    const unknown = entries.find(({ factor, power }) => factor.isQuotient && Math.abs(power) === 1);
    if (unknown) {
      const { factor, power } = unknown;
      return void this.#solved.set(factor.key, times(ofFactor(factor), ratio, -power));
    }
    // Had another size been cancelled, the two could differ where that is 0.
    const isPlain = sides.every(({ factors }) => factors.length === 1 && factors[0].axes);
    const axes = isPlain && ratio.numerator === ratio.denominator ? entries.flatMap(({ factor }) => factor.axes!) : [];
    if (axes.length === 2) return this.#join(axes[0], axes[1]);
    for (const side of [ratio, times(constant(1), ratio, -1)])
      for (const bound of this.#bounds(side)) this.#absorb(pairsOf(bound));
  }

  /** Sizes that broadcast are equal unless the smaller is 1. If that is at least their ratio, they are equal then too. */
  #broadcast(larger: Dim, smaller: Dim): void {
    const [above, below] = [larger, smaller].map(monomials);
    if (above.length !== 1 || below.length !== 1) return;
    const small = this.#ratioOf(below[0]);
    const ratio = times(this.#ratioOf(above[0]), small, -1);
    const pairs = pairsOf(ratio);
    if (pairs?.length && this.#bounds(times(small, ratio, -1)).some(pairsOf)) this.#absorb(pairs);
  }

  round(constraints: readonly Constraint[]): void {
    this.#solved.clear();
    for (const {
      kind,
      sizes: [a, b],
    } of constraints) {
      if (kind === 'equal') this.#equal(a, b);
      else
        for (const [larger, smaller] of [
          [a, b],
          [b, a],
        ])
          this.#broadcast(larger, smaller);
    }
  }
}

/** `NO_AGREEMENTS` itself if nothing follows from the constraints. */
export function agreementsOf(constraints: readonly Constraint[]): Agreements {
  const solver = new Solver();
  for (let round = 0, known = -1; round < MOST_ROUNDS && known < solver.count; round++) {
    known = solver.count;
    solver.round(constraints);
  }
  if (solver.count === 0) return NO_AGREEMENTS;
  const follows = [...solver.follows]
    .filter(([key]) => !solver.sameAs.has(key))
    .map(([key, leaders]) => [key, solver.reduced(leaders)] as const)
    .filter(([key, leaders]) => !keysOf(leaders).includes(key));
  const sameAs = [...solver.sameAs].map(([key, axis]) => [key, solver.first(axis)] as const);
  return { sameAs: new Map(sameAs), follows: new Map(follows) };
}
