// Layer and RMS norms over the last axes, as PyTorch and Paddle write them and as Keras does.
import { tensorOf } from '../onnx/tensor-data.ts';
import { float, int } from './draft.ts';
import type { Pattern } from './draft.ts';
import { sameList } from './search.ts';
import type { Search } from './search.ts';

interface Mean {
  readonly of: string;
  /** The first of the axes that it takes together. */
  readonly axis: number;
}

interface Norm extends Mean {
  readonly epsilon: number;
  readonly centers: boolean;
  readonly scale?: string;
  readonly bias?: string;
}

/** The shapes tell which axes a mean is over, however the node names them. */
function meanOf(search: Search, name: string): Mean | undefined {
  const of = search.made(name, 'ReduceMean', 'GlobalAveragePool')?.inputs[0];
  const [whole, kept] = [of, name].map((value) => (value === undefined ? undefined : search.dims(value)));
  const axis = whole?.findIndex((dim, i) => dim !== kept?.[i]) ?? -1;
  const isOverTheRest = axis >= 0 && kept?.length === whole?.length && kept!.slice(axis).every((dim) => dim === 1);
  return isOverTheRest ? { of: of!, axis } : undefined;
}

/** The mean, if the value is something less that thing's mean. */
function centered(search: Search, name: string): Mean | undefined {
  const [x, subtracted] = search.made(name, 'Sub')?.inputs ?? [];
  const mean = x === undefined ? undefined : meanOf(search, subtracted);
  return mean && search.same(mean.of, x) ? mean : undefined;
}

function squared(search: Search, name: string): string | undefined {
  const node = search.made(name, 'Pow', 'Mul');
  if (!node) return undefined;
  const [a, b] = node.inputs;
  return (node.opType === 'Pow' ? search.scalar(b) === 2 : search.same(a, b)) ? a : undefined;
}

/** The value as mean(of ^ 2) + epsilon. */
function meanSquare(search: Search, name: string | undefined): (Mean & { epsilon: number }) | undefined {
  if (name === undefined) return undefined;
  return search.either(name, 'Add', (term, constant) => {
    const [mean, epsilon] = [meanOf(search, term), search.scalar(constant)];
    const of = mean && squared(search, mean.of);
    return of === undefined || epsilon === undefined ? undefined : { of, axis: mean!.axis, epsilon };
  });
}

const underRoot = (search: Search, name: string): string | undefined => search.made(name, 'Sqrt')?.inputs[0];

/** v, where the value is 1 / sqrt(v). */
function underInverseRoot(search: Search, name: string): string | undefined {
  const node = search.made(name, 'Reciprocal', 'Div', 'Pow');
  if (!node) return undefined;
  const [a, b] = node.inputs;
  if (node.opType === 'Pow') return search.scalar(b) === -0.5 ? a : undefined;
  if (node.opType === 'Reciprocal') return underRoot(search, a);
  return search.scalar(a) === 1 ? underRoot(search, b) : undefined;
}

/** The norm that divides `numerator` by the root of `variance`. */
function normOf(search: Search, numerator: string, variance: string | undefined): Norm | undefined {
  const spread = meanSquare(search, variance);
  if (!spread) return undefined;
  const [mean, again] = [centered(search, numerator), centered(search, spread.of)];
  if (mean && again && search.same(mean.of, again.of) && mean.axis === spread.axis && again.axis === spread.axis)
    return { ...spread, of: mean.of, centers: true };
  return search.same(numerator, spread.of) ? { ...spread, centers: false } : undefined;
}

function bare(search: Search, name: string): Norm | undefined {
  const [numerator, divisor] = search.made(name, 'Div')?.inputs ?? [];
  if (numerator !== undefined) return normOf(search, numerator, underRoot(search, divisor));
  return search.either(name, 'Mul', (a, b) => normOf(search, a, underInverseRoot(search, b)));
}

/** Whether it is a constant with one entry for each of the cells that the norm takes together, or fewer. */
function isParameter(search: Search, name: string, { of, axis }: Mean): boolean {
  const inner = search.dims(of)!.length - axis;
  return (
    search.isConstant(name) &&
    search
      .dims(name)!
      .slice(0, -inner)
      .every((dim) => dim === 1)
  );
}

function scaled(search: Search, name: string): Norm | undefined {
  const withScale = search.either(name, 'Mul', (value, scale) => {
    const norm = bare(search, value);
    return norm && isParameter(search, scale, norm) ? { ...norm, scale } : undefined;
  });
  return withScale ?? bare(search, name);
}

function shifted(search: Search, name: string): Norm | undefined {
  return search.either(name, 'Add', (value, bias) => {
    const norm = scaled(search, value);
    return norm?.centers && isParameter(search, bias, norm) ? { ...norm, bias } : undefined;
  });
}

/** x * f + (bias - mean * f), where f is the scale over the deviation. */
function distributed(search: Search, name: string): Norm | undefined {
  const withFactor = (x: string, factor: string, bias: string, meanTerm: string): Norm | undefined =>
    search.either(factor, 'Mul', (inverse, scale) => {
      const spread = meanSquare(search, underInverseRoot(search, inverse));
      const means = [
        spread && centered(search, spread.of),
        search.either(meanTerm, 'Mul', (mean, f) => (search.same(f, factor) ? meanOf(search, mean) : undefined)),
      ];
      if (!spread || !means.every((mean) => mean?.axis === spread.axis && search.same(mean.of, x))) return undefined;
      const norm = { ...spread, of: x, centers: true, scale, bias };
      return [scale, bias].every((parameter) => isParameter(search, parameter, norm)) ? norm : undefined;
    });
  return search.either(name, 'Add', (product, shift) => {
    const [bias, meanTerm] = search.made(shift, 'Sub')?.inputs ?? [];
    return bias === undefined ? undefined : search.either(product, 'Mul', (x, f) => withFactor(x, f, bias, meanTerm));
  });
}

export const norm: Pattern = (search, root, draft) => {
  const [y] = root.outputs;
  const found = shifted(search, y) ?? distributed(search, y) ?? scaled(search, y);
  if (!found || !sameList(search.dims(found.of), search.dims(y))) return false;
  const scale = found.scale ?? draft.constant('ones', tensorOf('float32', [], [1]));
  return draft.finish(root, {
    opType: found.centers ? 'LayerNormalization' : 'RMSNormalization',
    opset: 23,
    inputs: [found.of, scale, ...(found.bias === undefined ? [] : [found.bias])],
    attributes: { axis: int(found.axis), epsilon: float(found.epsilon) },
  });
};
