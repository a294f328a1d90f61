import { InputError } from '../../errors.ts';
import type { Node } from '../../onnx/graph.ts';

/** ONNX's operators by the most inputs that they take in any opset. Those that take any number are left out. */
const BY_MOST_INPUTS = {
  0: 'Constant RandomNormal RandomUniform SequenceEmpty',
  1: `Abs Acos Acosh ArgMax ArgMin Asin Asinh Atan Atanh AveragePool Bernoulli Binarizer BitCast BitwiseNot
    BlackmanWindow Cast CastMap CategoryMapper Ceil Celu ConcatFromSequence ConstantOfShape Cos Cosh
    DepthToSpace Det DictVectorizer DynamicQuantizeLinear Elu Erf Exp EyeLike Flatten Floor Gelu
    GlobalAveragePool GlobalLpPool GlobalMaxPool HammingWindow HannWindow HardSigmoid HardSwish Hardmax Identity
    If ImageDecoder Imputer IsInf IsNaN LRN LabelEncoder LeakyRelu LinearClassifier LinearRegressor Log
    LogSoftmax LpNormalization LpPool MaxPool MeanVarianceNormalization Mish Multinomial Neg NonZero Normalizer
    Not OneHotEncoder Optional OptionalGetElement OptionalHasElement RandomNormalLike RandomUniformLike
    Reciprocal RegexFullMatch Relu Round SVMClassifier SVMRegressor Scaler Selu SequenceLength Shape Shrink
    Sigmoid Sign Sin Sinh Size Softmax Softplus Softsign SpaceToDepth Sqrt StringNormalizer StringSplit Swish
    Tan Tanh TfIdfVectorizer ThresholdedRelu Transpose TreeEnsemble TreeEnsembleClassifier TreeEnsembleRegressor
    Unique ZipMap Affine Crop ImageScaler MemcpyFromHost MemcpyToHost ParametricSoftplus Scale ScaledTanh`,
  2: `Add AffineGrid And ArrayFeatureExtractor BitShift BitwiseAnd BitwiseOr BitwiseXor CastLike CenterCropPad
    Compress CumProd CumSum Div Equal Expand Gather GatherElements GatherND Greater GreaterOrEqual GridSample
    Less LessOrEqual MatMul MaxRoiPool Mod Mul Or PRelu Pow RMSNormalization ReduceL1 ReduceL2 ReduceLogSum
    ReduceLogSumExp ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum ReduceSumSquare Reshape ReverseSequence
    SequenceAt SequenceErase Split SplitToSequence Squeeze StringConcat Sub TopK Trilu Unsqueeze Upsample Xor`,
  3: `Clip Col2Im Conv ConvTranspose DFT DequantizeLinear Dropout FlexAttention Gemm GroupNormalization
    InstanceNormalization LayerNormalization MaxUnpool NegativeLogLikelihoodLoss OneHot QuantizeLinear Range
    RoiAlign Scatter ScatterElements ScatterND SequenceInsert SoftmaxCrossEntropyLoss TensorScatter Tile Where`,
  4: 'CausalConvWithState ConvInteger DynamicSlice MatMulInteger Pad Resize RotaryEmbedding STFT',
  5: 'BatchNormalization DeformConv MelWeightMatrix NonMaxSuppression Slice',
  6: 'GRU LinearAttention RNN',
  7: 'Attention',
  8: 'LSTM QLinearMatMul',
  9: 'QLinearConv',
};

const mostInputs = new Map(
  Object.entries(BY_MOST_INPUTS).flatMap(([most, names]) => names.split(/\s+/).map((name) => [name, Number(most)])),
);

/** An operator reads the inputs that it knows, so one more would silently have no effect. */
export function checkArity({ domain, opType, inputs }: Node): void {
  const most = domain === '' || domain.startsWith('ai.onnx') ? mostInputs.get(opType) : undefined;
  const count = inputs.findLastIndex((name) => name !== '') + 1;
  if (most !== undefined && count > most) throw new InputError(`it has ${count} inputs, but takes at most ${most}`);
}
