/** For each operator, when it keeps the rows of a table apart. An operator that is not here is taken to mix them. */
import type { Node } from '../onnx/graph.ts';
import type { Inferred, Templated } from '../render/inferred.ts';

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
type Rule = (node: Node, operands: Operands, result: Inferred) => number | undefined;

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

const cellwise: Rule = (_, operands) => {
  const x = operands.find((operand) => operand?.kind === 'rows');
  return x && operands.every((operand) => broadcastsWith(x, operand)) ? x.each : undefined;
};

/** An operator that works along some axes of its first operand, with fixed others. Undefined axes may be any. */
function along(axesOf: (node: Node, x: ByRow, operands: Operands) => readonly number[] | undefined): Rule {
  return (node, operands) => {
    const [x, ...others] = operands;
    if (x?.kind !== 'rows' || !others.every(isFixed)) return undefined;
    const axes = axesOf(node, x, operands);
    return axes?.every((axis) => (axis < 0 ? axis + x.dims.length : axis) !== x.axis) ? x.each : undefined;
  };
}

function alongAxis(fallback: number): Rule {
  return along((node) => [attributeOf(node, 'axis', fallback)]);
}

function axesFrom(first: number, { dims }: ByRow): number[] {
  return [...dims.keys()].slice(first);
}

function cellsOf(operand: Dependence | undefined): readonly number[] | undefined {
  return operand?.kind === 'fixed' ? operand.cells : undefined;
}

const alongNoAxis = along(() => []);

/** The first axis counts the examples. A vector is one example. */
const byExample = along((_, x) => (x.dims.length > 1 ? axesFrom(1, x) : undefined));

const reduction = along((node, _, [, axes]) => {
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

const reshaping: Rule = (_, [x, shape], { dims }) =>
  isFixed(shape) || shape?.kind === 'count' ? regrouped(x, dims) : undefined;

const slicing = along((node, _, [, starts, , axes]) => {
  const counted = starts ? cellsOf(starts) : attributeOf<readonly number[]>(node, 'starts', []);
  return axes ? cellsOf(axes) : counted && attributeOf(node, 'axes', [...counted.keys()]);
});

const concatenation: Rule = (node, operands, result) =>
  operands.every((operand) => operand?.kind === 'rows') && alongAxis(0)(node, operands.slice(0, 1), result)
    ? cellwise(node, operands, result)
    : undefined;

const product: Rule = (node, operands, result) => {
  const [a, b] = operands;
  const inBatch = (x: Dependence | undefined): boolean => x?.kind !== 'rows' || x.axis < x.dims.length - 2;
  const areMatrices = operands.every((x) => x && 'dims' in x && (x.dims?.length ?? 0) >= 2);
  if (areMatrices && inBatch(a) && inBatch(b)) return cellwise(node, operands, result);
  const isPlain = b?.kind === 'fixed' && b.dims !== undefined && b.dims.length <= 2;
  return isPlain ? along(() => [-1])(node, operands, result) : undefined;
};

const gemm: Rule = (node, [a, b, c], result) =>
  attributeOf<number>(node, 'transA', 0) === 0 && byExample(node, [a, b], result)
    ? cellwise(node, [a, c], result)
    : undefined;

const gathering: Rule = (node, operands, result) => {
  const [data, indices] = operands;
  return isFixed(data) && indices?.kind === 'rows' ? indices.each : alongAxis(0)(node, operands, result);
};

/** It flattens its indices into the last axis. */
const featureExtraction: Rule = (node, operands, result) =>
  isFixed(operands[0]) ? regrouped(operands[1], result.dims.slice(-1)) : along(() => [-1])(node, operands, result);

/** In training it takes its statistics from the batch. */
const batchNormalization: Rule = (node, operands, result) =>
  node.outputs.length === 1 && attributeOf<number>(node, 'training_mode', 0) === 0 && node.opset >= 7
    ? byExample(node, operands, result)
    : undefined;

/** A convolution whose fourth input is added to its result. */
const convolutionPlus: Rule = (node, [x, filters, bias, addend], result) =>
  byExample(node, [x, filters, bias], result) && cellwise(node, [x, addend], result);

const RULES: readonly (readonly [domain: string, operators: string, rule: Rule])[] = [
  [
    '',
    `Abs Acos Acosh Add And Asin Asinh Atan Atanh BitShift BitwiseAnd BitwiseNot BitwiseOr BitwiseXor Cast Ceil Celu Clip
    Cos Cosh Div Elu Equal Erf Exp Floor Gelu Greater GreaterOrEqual HardSigmoid HardSwish Identity IsInf IsNaN LeakyRelu
    Less LessOrEqual Log Max Mean Min Mish Mod Mul Neg Not Or Pow PRelu Reciprocal RegexFullMatch Relu Round Selu Shrink
    Sigmoid Sign Sin Sinh Softplus Softsign Sqrt StringConcat Sub Sum Swish Tan Tanh ThresholdedRelu Where Xor`,
    // Early opsets align operands at a stated axis.
    (node, operands, result) => (node.attributes.has('axis') ? undefined : cellwise(node, operands, result)),
  ],
  ['', 'CastLike', (node, [x], result) => alongNoAxis(node, [x], result)],
  ['', 'Transpose OneHot', alongNoAxis],
  [
    '',
    'Dropout',
    along((node, _, [, , training]) =>
      node.opset >= 7 && (!training || cellsOf(training)?.[0] === 0) ? [] : undefined,
    ),
  ],
  [
    '',
    'QuantizeLinear DequantizeLinear',
    along((node, _, [, scale]) => (cellsOf(scale)?.length === 1 ? [] : [attributeOf(node, 'axis', 1)])),
  ],
  ['', 'StringNormalizer', along((node) => (attributeOf(node, 'stopwords', []).length === 0 ? [] : undefined))],
  ['', 'Reshape Flatten Squeeze Unsqueeze', reshaping],
  [
    '',
    'ReduceL1 ReduceL2 ReduceLogSum ReduceLogSumExp ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum ReduceSumSquare',
    reduction,
  ],
  ['', 'ArgMax ArgMin Split', alongAxis(0)],
  ['', 'TopK LpNormalization', alongAxis(-1)],
  ['', 'CumSum', along((_, __, [, axis]) => cellsOf(axis))],
  [
    '',
    'Softmax LogSoftmax Hardmax',
    along((node, x) => (node.opset < 13 ? axesFrom(attributeOf(node, 'axis', 1), x) : [attributeOf(node, 'axis', -1)])),
  ],
  [
    '',
    'LayerNormalization RMSNormalization',
    (node, operands, result) =>
      along((_, x) => axesFrom(attributeOf(node, 'axis', -1), x))(node, operands, result) &&
      cellwise(node, operands, result),
  ],
  ['', 'Slice', slicing],
  ['', 'Concat', concatenation],
  ['', 'Gather', gathering],
  ['', 'MatMul', product],
  ['', 'Gemm', gemm],
  ['', 'BatchNormalization', batchNormalization],
  [
    '',
    `Conv ConvTranspose AveragePool LpPool GlobalAveragePool GlobalLpPool GlobalMaxPool InstanceNormalization
    GroupNormalization LRN TfIdfVectorizer`,
    byExample,
  ],
  // Its second result counts cells across the batch.
  [
    '',
    'MaxPool',
    (node, operands, result) => (node.outputs.length === 1 ? byExample(node, operands, result) : undefined),
  ],
  ['', 'Affine MemcpyFromHost MemcpyToHost ParametricSoftplus Scale ScaledTanh', alongNoAxis],
  ['', 'Crop ImageScaler', byExample],
  ['', 'DynamicSlice', slicing],
  ['com.microsoft.', 'MurmurHash3 SampleOp', alongNoAxis],
  ['com.microsoft.', 'ExpandDims', reshaping],
  ['com.microsoft.', 'CDist', (node, [a, b], result) => byExample(node, isFixed(a) ? [b, a] : [a, b], result)],
  ['com.microsoft.', 'MatMulBnb4 MatMulFpQ4', along(() => [-1])],
  ['com.microsoft.', 'Inverse Trilu', along(() => [-2, -1])],
  ['com.microsoft.', 'ConvTransposeWithDynamicPads NhwcMaxPool QLinearConv WordConvEmbedding', byExample],
  ['com.microsoft.', 'NhwcFusedConv', convolutionPlus],
  ['com.microsoft.nchwc.', 'Conv', convolutionPlus],
  [
    'com.microsoft.nchwc.',
    'AveragePool GlobalAveragePool GlobalMaxPool MaxPool ReorderInput ReorderOutput Upsample',
    byExample,
  ],
  ['com.ms.internal.nhwc.', 'AveragePool GlobalAveragePool MaxPool', byExample],
  ['ai.onnx.ml.', 'Binarizer CategoryMapper LabelEncoder OneHotEncoder', alongNoAxis],
  [
    'ai.onnx.ml.',
    `Imputer LinearClassifier LinearRegressor Normalizer Scaler SVMClassifier SVMRegressor TreeEnsemble
    TreeEnsembleClassifier TreeEnsembleRegressor ZipMap`,
    byExample,
  ],
  ['ai.onnx.ml.', 'ArrayFeatureExtractor', featureExtraction],
  [
    'ai.onnx.ml.',
    'FeatureVectorizer',
    (node, operands, result) => (operands.every((x) => byExample(node, [x], result) === 1) ? 1 : undefined),
  ],
];

export const rowRules: ReadonlyMap<string, Rule> = new Map(
  RULES.flatMap(([domain, operators, rule]) => operators.split(/\s+/).map((name) => [domain + name, rule] as const)),
);

/** The rules for a user's templates. One that declares independent rows means the first axis of inputs and outputs. */
export const templateRules: Readonly<Record<Templated, Rule>> = {
  cells: (node, operands, result) =>
    node.opset < 7 && node.domain === '' && node.attributes.has('axis') ? undefined : cellwise(node, operands, result),
  rows(_, operands, { dims }) {
    const varying = operands.filter((operand) => !isFixed(operand));
    const [x] = varying;
    const isAligned = (operand: Dependence | undefined): boolean =>
      operand?.kind === 'rows' && operand.axis === 0 && operand.dims[0] === dims[0];
    return x?.kind === 'rows' && varying.every(isAligned) ? x.each : undefined;
  },
  unknown: () => undefined,
};
