// Activations that are x times a smooth step of x: GELU in both forms, SiLU and HardSwish.
import { isAbout, sameList } from './search.ts';
import type { Search } from './search.ts';
import type { Pattern, Proposal } from './draft.ts';

/** No exporter nests the products and sums of these formulas deeper. */
const DEEPEST = 5;

type Polynomial = readonly number[];

function times(a: Polynomial, b: Polynomial): Polynomial {
  const product = Array.from({ length: a.length + b.length - 1 }, () => 0);
  a.forEach((p, i) => b.forEach((q, j) => (product[i + j] += p * q)));
  return product;
}

/** The value's coefficients as a polynomial in `x`, from the constant up. */
function polynomial(search: Search, name: string, x: string, depth = DEEPEST): Polynomial | undefined {
  if (search.same(name, x)) return [0, 1];
  const constant = search.scalar(name);
  if (constant !== undefined) return [constant];
  const node = depth > 0 ? search.made(name, 'Add', 'Mul', 'Div', 'Pow') : undefined;
  const [a, b] = node?.inputs.map((input) => polynomial(search, input, x, depth - 1)) ?? [];
  if (!node || !a || !b) return undefined;
  if (node.opType === 'Add') return (a.length > b.length ? a : b).map((_, i) => (a[i] ?? 0) + (b[i] ?? 0));
  if (node.opType === 'Mul') return times(a, b);
  if (node.opType === 'Div') return b.length === 1 ? times(a, [1 / b[0]]) : undefined;
  return sameList(b, [2]) ? times(a, a) : sameList(b, [3]) ? times(a, times(a, a)) : undefined;
}

interface Product {
  readonly coefficient: number;
  readonly factors: readonly string[];
}

/** The value as a product, taken apart down to `x`. */
function productOf(search: Search, name: string, x: string, depth = 2): Product {
  const scaled = depth > 0 && !search.same(name, x) ? search.scaled(name) : undefined;
  if (scaled) {
    const { coefficient, factors } = productOf(search, scaled.of, x, depth - 1);
    return { coefficient: coefficient * scaled.by, factors };
  }
  const node = depth > 0 && !search.same(name, x) ? search.made(name, 'Mul') : undefined;
  if (!node) return { coefficient: 1, factors: [name] };
  const [a, b] = node.inputs.map((input) => productOf(search, input, x, depth - 1));
  return { coefficient: a.coefficient * b.coefficient, factors: [...a.factors, ...b.factors] };
}

function activationOf(search: Search, name: string, x: string): Omit<Proposal, 'inputs'> | undefined {
  const { coefficient, factors } = productOf(search, name, x);
  const steps = factors.filter((factor) => !search.same(factor, x));
  if (factors.length !== 2 || steps.length !== 1) return undefined;
  const isOf = (value: string | undefined, opType: string, wanted: Polynomial): boolean => {
    const argument = value === undefined ? undefined : search.made(value, opType)?.inputs[0];
    const found = argument === undefined ? undefined : polynomial(search, argument, x);
    return found?.length === wanted.length && found.every((term, i) => isAbout(term, wanted[i]));
  };
  const [step] = steps;
  if (coefficient === 1 && isOf(step, 'Sigmoid', [0, 1])) return { opType: 'Swish', opset: 24 };
  if (isAbout(coefficient, 1 / 6) && isOf(step, 'Clip', [3, 1])) {
    const { inputs, attributes } = search.made(step, 'Clip')!;
    const bounds = ['min', 'max'].map((bound, i) => attributes.get(bound)?.value ?? search.scalar(inputs[i + 1]));
    return sameList(bounds, [0, 6]) ? { opType: 'HardSwish', opset: 14 } : undefined;
  }
  const curve = search.either(step, 'Add', (term, one) => (search.scalar(one) === 1 ? term : undefined));
  if (coefficient !== 0.5) return undefined;
  if (isOf(curve, 'Erf', [0, Math.SQRT1_2])) return { opType: 'Gelu', opset: 20 };
  const slope = Math.sqrt(2 / Math.PI);
  if (!isOf(curve, 'Tanh', [0, slope, 0, 0.044715 * slope])) return undefined;
  return { opType: 'Gelu', opset: 20, attributes: { approximate: { kind: 'string', value: 'tanh' } } };
}

export const activation: Pattern = (search, root, draft) => {
  const [y] = root.outputs;
  const operandsOf = (name: string): readonly string[] => search.made(name, 'Mul', 'Div')?.inputs ?? [];
  for (const x of [...root.inputs, ...root.inputs.flatMap(operandsOf)]) {
    const found = sameList(search.dims(x), search.dims(y)) ? activationOf(search, y, x) : undefined;
    // HardSwish's own steps can match the model's to the last bit, which counts before a jump.
    if (found && !(found.opType === 'HardSwish' && search.isPrecise(root)))
      return draft.finish(root, { ...found, inputs: [x] });
  }
  return false;
};
