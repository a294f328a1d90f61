/** The rules by which an operator keeps the rows of a table apart. Each operator's record names its own. */
import type { Node } from '../onnx/graph.ts';
import type { Inferred, Templated } from './inferred.ts';

/** Along `axis`, each row of the table has `each` positions of its own, in order, which depend on no other row. */
interface ByRow extends Inferred {
  readonly kind: 'rows';
  readonly axis: number;
  readonly each: number;
}

export type Dependence =
  | ByRow
  /** The same whatever the rows are. */
  | ({ readonly kind: 'fixed' } & Partial<Inferred>)
  /** Depends on how many rows there are, and on nothing else of them. */
  | { readonly kind: 'count' }
  /** A row of tokens for each row, filled up with `padding` to the longest. */
  | { readonly kind: 'tokens'; readonly padding: string }
  /** `cause` is the node that mixed the rows, or may have. */
  | { readonly kind: 'mixed'; readonly cause: Node };

type Operands = readonly (Dependence | undefined)[];

/** Gives the `each` of the result if the rows stay apart. The result has one dimension that is not a number. */
export type Rule = (node: Node, operands: Operands, result: Inferred) => number | undefined;

export function attributeOf<T extends number | string | readonly unknown[]>(node: Node, name: string, fallback: T): T {
  return (node.attributes.get(name)?.value as T | undefined) ?? fallback;
}

const isFixed = (operand: Dependence | undefined): boolean => operand === undefined || operand.kind === 'fixed';

function knownCells(dims: Inferred['dims']): number {
  return dims.reduce((cells: number, dim) => (typeof dim === 'number' ? cells * dim : cells), 1);
}

/** Whether the operand lines up with `x` when both are aligned from the right, or has nothing along its rows. */
function broadcastsWith(x: ByRow, operand: Dependence | undefined): boolean {
  const fromRight = x.dims.length - x.axis;
  if (operand?.kind === 'rows') return operand.dims.length - operand.axis === fromRight && operand.each === x.each;
  return (
    operand === undefined ||
    (operand.kind === 'fixed' && operand.dims !== undefined && (operand.dims.at(-fromRight) ?? 1) === 1)
  );
}

export const broadcasting: Rule = (_, operands) => {
  const x = operands.find((operand) => operand?.kind === 'rows');
  return x && operands.every((operand) => broadcastsWith(x, operand)) ? x.each : undefined;
};

/** An operator that works along some axes of its first operand, with fixed others. Undefined axes may be any. */
export function along(axesOf: (node: Node, x: ByRow, operands: Operands) => readonly number[] | undefined): Rule {
  return (node, operands) => {
    const [x, ...others] = operands;
    if (x?.kind !== 'rows' || !others.every(isFixed)) return undefined;
    const axes = axesOf(node, x, operands);
    return axes?.every((axis) => (axis < 0 ? axis + x.dims.length : axis) !== x.axis) ? x.each : undefined;
  };
}

export function alongAxis(fallback: number): Rule {
  return along((node) => [attributeOf(node, 'axis', fallback)]);
}

function axesFrom(first: number, { dims }: ByRow): number[] {
  return [...dims.keys()].slice(first);
}

export function cellsOf(operand: Dependence | undefined): readonly number[] | undefined {
  return operand?.kind === 'fixed' ? operand.cells : undefined;
}

/** The rows may affect each other, or nothing proves that they do not. */
export const mixes: Rule = () => undefined;

export const alongNoAxis = along(() => []);
export const alongLastAxis = along(() => [-1]);
export const byMatrix = along(() => [-2, -1]);

/** The first axis counts the examples. A vector is one example. */
export const byExample = along((_, x) => (x.dims.length > 1 ? axesFrom(1, x) : undefined));

export const reduction = along((node, _, [, axes]) => {
  const listed = axes ? cellsOf(axes) : attributeOf<readonly number[]>(node, 'axes', []);
  return listed?.length ? listed : undefined;
});

/** Cells keep their order, so each row's must fill whole positions of the result. The new shape may be a count. */
function regrouped(x: Dependence | undefined, dims: Inferred['dims']): number | undefined {
  const axis = dims.findIndex((dim) => typeof dim === 'string');
  if (x?.kind !== 'rows' || knownCells(x.dims.slice(0, x.axis)) !== knownCells(dims.slice(0, axis))) return undefined;
  const each = (x.each * knownCells(x.dims)) / knownCells(dims);
  return Number.isInteger(each) ? each : undefined;
}

export const reshaping: Rule = (_, [x, shape], { dims }) =>
  isFixed(shape) || shape?.kind === 'count' ? regrouped(x, dims) : undefined;

export const slicing = along((node, _, [, starts, , axes]) => {
  const counted = starts ? cellsOf(starts) : attributeOf<readonly number[]>(node, 'starts', []);
  return axes ? cellsOf(axes) : counted && attributeOf(node, 'axes', [...counted.keys()]);
});

export const concatenation: Rule = (node, operands, result) =>
  operands.every((operand) => operand?.kind === 'rows') && alongAxis(0)(node, operands.slice(0, 1), result)
    ? broadcasting(node, operands, result)
    : undefined;

export const product: Rule = (node, operands, result) => {
  const [a, b] = operands;
  const inBatch = (x: Dependence | undefined): boolean => x?.kind !== 'rows' || x.axis < x.dims.length - 2;
  const areMatrices = operands.every((x) => x && 'dims' in x && (x.dims?.length ?? 0) >= 2);
  if (areMatrices && inBatch(a) && inBatch(b)) return broadcasting(node, operands, result);
  const isPlain = b?.kind === 'fixed' && b.dims !== undefined && b.dims.length <= 2;
  return isPlain ? alongLastAxis(node, operands, result) : undefined;
};

export const gemm: Rule = (node, [a, b, c], result) =>
  attributeOf<number>(node, 'transA', 0) === 0 && byExample(node, [a, b], result)
    ? broadcasting(node, [a, c], result)
    : undefined;

export const gathering: Rule = (node, operands, result) => {
  const [data, indices] = operands;
  return isFixed(data) && indices?.kind === 'rows' ? indices.each : alongAxis(0)(node, operands, result);
};

/** It flattens its indices into the last axis. */
export const featureExtraction: Rule = (node, operands, result) =>
  isFixed(operands[0]) ? regrouped(operands[1], result.dims.slice(-1)) : alongLastAxis(node, operands, result);

/** In training it takes its statistics from the batch. */
export const batchNormalization: Rule = (node, operands, result) =>
  node.outputs.length === 1 && attributeOf<number>(node, 'training_mode', 0) === 0 && node.opset >= 7
    ? byExample(node, operands, result)
    : undefined;

/** A convolution whose fourth input is added to its result. */
export const convolutionPlus: Rule = (node, [x, filters, bias, addend], result) =>
  byExample(node, [x, filters, bias], result) && broadcasting(node, [x, addend], result);

/** Early opsets align operands at a stated axis. */
export const cellwise: Rule = (node, operands, result) =>
  node.attributes.has('axis') ? undefined : broadcasting(node, operands, result);

/** It reads no cells but those of its first operand. */
export const firstOperand: Rule = (node, [x], result) => alongNoAxis(node, [x], result);

export const dropout: Rule = along((node, _, [, , training]) =>
  node.opset >= 7 && (!training || cellsOf(training)?.[0] === 0) ? [] : undefined,
);

export const quantization: Rule = along((node, _, [, scale]) =>
  cellsOf(scale)?.length === 1 ? [] : [attributeOf(node, 'axis', 1)],
);

/** Removing a word would move the rows after it. */
export const withoutStopwords: Rule = along((node) =>
  attributeOf(node, 'stopwords', []).length === 0 ? [] : undefined,
);

export const running: Rule = along((_, __, [, axis]) => cellsOf(axis));

export const softmax: Rule = along((node, x) =>
  node.opset < 13 ? axesFrom(attributeOf(node, 'axis', 1), x) : [attributeOf(node, 'axis', -1)],
);

export const layerNormalization: Rule = (node, operands, result) =>
  along((_, x) => axesFrom(attributeOf(node, 'axis', -1), x))(node, operands, result) &&
  broadcasting(node, operands, result);

/** Its second result counts cells across the batch. */
export const maxPool: Rule = (node, operands, result) =>
  node.outputs.length === 1 ? byExample(node, operands, result) : undefined;

export const distances: Rule = (node, [a, b], result) => byExample(node, isFixed(a) ? [b, a] : [a, b], result);

export const sideBySide: Rule = (node, operands, result) =>
  operands.every((x) => byExample(node, [x], result) === 1) ? 1 : undefined;

/** A rule that sees only some operands, in the given order. The others are fixed, and have at most one axis. */
export function among(inputs: readonly number[], rule: Rule): Rule {
  const isParameter = (x: Dependence | undefined): boolean => !x || (x.kind === 'fixed' && (x.dims?.length ?? 2) <= 1);
  return (node, operands, result) =>
    operands.every((x, i) => inputs.includes(i) || isParameter(x))
      ? rule(
          node,
          inputs.map((i) => operands[i]),
          result,
        )
      : undefined;
}

/** The rule, if the given operands are single numbers. As vectors they would have an entry for each row. */
export function withScalars(inputs: readonly number[], rule: Rule): Rule {
  const isScalar = (x: Dependence | undefined): boolean =>
    !x || (x.kind === 'fixed' && x.dims?.every((dim) => dim === 1) === true);
  return (node, operands, result) =>
    inputs.every((i) => isScalar(operands[i])) ? rule(node, operands, result) : undefined;
}

/** The rule, for the nodes that pass the test. */
export function when(test: (node: Node) => boolean, rule: Rule): Rule {
  return (node, operands, result) => (test(node) ? rule(node, operands, result) : undefined);
}

/** Where an operand has the batch: on an axis, or on the first of the `rank` axes to which it is broadcast. */
type Batch = number | { readonly rank: number };

/** An operator that works on each example of a batch. `places` names every input that has the batch, by its index. */
export function batched(places: Readonly<Record<number, Batch | undefined>>): Rule {
  return (_, operands) => {
    const [x] = operands;
    if (x?.kind !== 'rows') return undefined;
    const fits = (operand: Dependence | undefined, i: number): boolean => {
      const place = places[i];
      if (!operand || place === undefined) return isFixed(operand);
      if (typeof place === 'number')
        return operand.kind === 'rows' && operand.axis === place && operand.each === x.each;
      return broadcastsWith({ ...x, axis: 0, dims: Array.from({ length: place.rank }, () => 1) }, operand);
    };
    return operands.every(fits) ? x.each : undefined;
  };
}

/** It works on the last `inner` axes. The first operand and those in `alike` share the axes before them. */
export function byToken(inner: number, ...alike: number[]): Rule {
  return (node, operands, result) => {
    const [x] = operands;
    if (x?.kind !== 'rows' || x.axis >= x.dims.length - inner) return undefined;
    const startsAlike = (other: Dependence | undefined): boolean =>
      other?.kind !== 'rows' || x.dims.slice(0, x.axis).every((dim, axis) => dim === other.dims[axis]);
    const places = Object.fromEntries([0, ...alike].map((i) => [i, x.axis]));
    return operands.every(startsAlike) ? batched(places)(node, operands, result) : undefined;
  };
}

/** All operands have the rows on one axis, and it works along another. */
export const elementsAlongAxis: Rule = (node, operands, result) => {
  const [x] = operands;
  if (x?.kind !== 'rows' || !alongAxis(0)(node, [x], result)) return undefined;
  return batched(operands.map(() => x.axis))(node, operands, result);
};

/** It stretches axes, and leaves alone one whose size provably stays. The new sizes may be counts. */
export const stretching: Rule = (_, [x, ...sizes], { dims }) => {
  if (x?.kind !== 'rows' || !sizes.every((size) => isFixed(size) || size?.kind === 'count')) return undefined;
  return dims.at(x.axis - x.dims.length) === x.dims[x.axis] ? x.each : undefined;
};

/** Equal sizes would prove nothing here: a negative pad at one end and a positive one at the other shift the rows. */
export const padding = along((node, x, [, given, , listed]) => {
  const pads = given ? cellsOf(given) : attributeOf<readonly number[]>(node, 'pads', []);
  const axes = listed ? cellsOf(listed) : axesFrom(0, x);
  if (!axes || pads?.length !== 2 * axes.length) return undefined;
  return axes.filter((_, i) => pads[i] !== 0 || pads[i + axes.length] !== 0);
});

/** The rules for a user's templates. One that declares independent rows means the first axis of inputs and outputs. */
export const templateRules: Readonly<Record<Templated, Rule>> = {
  cells: (node, operands, result) =>
    node.opset < 7 && node.domain === '' && node.attributes.has('axis')
      ? undefined
      : broadcasting(node, operands, result),
  rows(_, operands, { dims }) {
    const varying = operands.filter((operand) => !isFixed(operand));
    const [x] = varying;
    const isAligned = (operand: Dependence | undefined): boolean =>
      operand?.kind === 'rows' && operand.axis === 0 && operand.dims[0] === dims[0];
    return x?.kind === 'rows' && varying.every(isAligned) ? x.each : undefined;
  },
  unknown: mixes,
};
