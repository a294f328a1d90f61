// Sizes in terms of the axes of the model's inputs: which they are made of, and what they are called.
import { broadcast } from './dim.ts';
import { byInput, isKnown, ofAtom, onlyAtom, termsOf } from './polynomial.ts';
import type { Atom, Dim, InputAxis } from './polynomial.ts';

/** The broadcast of sizes of the inputs. It takes over the name of the first, and they are written out. */
export function common(sizes: readonly Dim[]): Dim {
  const whole = sizes.reduce(broadcast);
  const [own, ...parts] = [whole, ...sizes].map((dim) => onlyAtom(dim)?.variable);
  if (own && own.hint === undefined && !parts.includes(own)) {
    own.hint = parts[0]?.hint;
    for (const part of parts) if (part) [part.hint, part.isSelfNamed] = [undefined, true];
  }
  return whole;
}

/** Names a size of the inputs that the file has no name for. */
export function suggestName(a: Dim, name: string): void {
  const holder = inputAxes(a) && onlyAtom(a)!.variable;
  if (holder && /_(?:rows|dim\d+)$/.test(holder.hint ?? '')) [holder.hint, holder.isSelfNamed] = [name, false];
}

/** The axes of the inputs whose broadcast `a` is, in their order, if it is made of no other sizes. */
export function inputAxes(a: Dim): InputAxis[] | undefined {
  const atom = isKnown(a) ? undefined : onlyAtom(a);
  if (!atom?.broadcastOf) return atom?.axis && [atom.axis];
  const axes = [...atom.broadcastOf.values()].map((part) => onlyAtom(part)?.axis);
  return axes.every((axis) => axis !== undefined) ? axes.sort(byInput) : undefined;
}

/** An atom, for those who reason about constraints. */
export interface Factor {
  readonly key: string;
  readonly axes?: readonly InputAxis[];
  /** If it is a broadcast of other sizes too. */
  readonly parts?: readonly Dim[];
  /** Whether it is a quotient by a size that is not known now, as a -1 in a shape gives. */
  readonly isQuotient?: boolean;
}

export interface Monomial {
  readonly coefficient: number;
  readonly factors: readonly Factor[];
}

export function monomials(a: Dim): Monomial[] {
  const factorOf = (atom: Atom): Factor => {
    const axes = inputAxes(ofAtom(atom));
    const parts = axes ? undefined : atom.broadcastOf && [...atom.broadcastOf.values()];
    return { key: atom.key, axes, parts, isQuotient: atom.isQuotient };
  };
  return termsOf(a).map(({ factor, atoms }) => ({ coefficient: factor, factors: atoms.map(factorOf) }));
}
