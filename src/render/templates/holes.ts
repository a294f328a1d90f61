// Values reach a template's text only as holes: names that stand for them until the text has been parsed. No number or
// string of a model is therefore ever read as DML.
import type { Dim } from '../dim.ts';
import type { Tensor } from '../tensor/tensor.ts';

export type Meaning =
  | { readonly kind: 'input' | 'output'; readonly index: number }
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'size'; readonly value: Dim }
  | { readonly kind: 'constant'; readonly value: () => Tensor }
  /** A subgraph, by the name of its attribute. */
  | { readonly kind: 'graph'; readonly name: string };

/** What a template can write, but cannot look into. */
export class Hole {
  readonly meaning: Meaning;

  constructor(meaning: Meaning) {
    this.meaning = meaning;
  }

  /** A comparison or a filter would otherwise go on with "[object Object]". */
  [Symbol.toPrimitive](): never {
    throw new Error(`${labelOf(this.meaning)} is known only when the script runs; compute with it in DML`);
  }
}

/** What a template may be given. A string is written as a literal, so none can be syntax. */
export type Given = Hole | number | string | boolean | undefined | readonly Given[] | Scope;

export interface Scope {
  readonly [name: string]: Given;
}

export const PLACEHOLDER = /HOLE\d+_/g;

export function placeholder(index: number): string {
  return `HOLE${index}_`;
}

export function labelOf(meaning: Meaning): string {
  if (meaning.kind === 'input' || meaning.kind === 'output') return `${meaning.kind}s[${meaning.index}]`;
  return meaning.kind === 'size' ? 'a free size' : `a ${meaning.kind}`;
}

export function givenSize(value: Dim): number | Hole {
  return typeof value === 'number' ? value : new Hole({ kind: 'size', value });
}

export function sizeIn(value: unknown): Dim | undefined {
  if (value instanceof Hole) return value.meaning.kind === 'size' ? value.meaning.value : undefined;
  return Number.isSafeInteger(value) ? (value as number) : undefined;
}

/** The `inputs` and `outputs` of a template. An input that is left out is undefined. */
export function ports(inputs: readonly unknown[], outputCount: number): Scope {
  return {
    inputs: inputs.map((input, index) => (input === undefined ? undefined : new Hole({ kind: 'input', index }))),
    outputs: Array.from({ length: outputCount }, (_, index) => new Hole({ kind: 'output', index })),
  };
}
