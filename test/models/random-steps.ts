/**
 * The steps of a random graph. Each keeps away from what ONNX leaves open, such as the order of NaN, and from results that
 * the last bit of an inexact operand decides. onnxruntime judges the rest: most steps do not check that their shapes fit.
 */
import type { ElementType } from '../../src/onnx/element-types.ts';
import { tensor } from './builder.ts';
import type { Draw } from './random-cases.ts';
import { cellsOf, type RandomGraph, type Step, type Wire } from './random-graph.ts';
import { int64, times } from './values.ts';

const onSystemds = process.env.TEST_ENGINE === 'systemds';
const LARGEST = 2n ** 63n - 1n;

const isFloat = (x: Wire) => x.type.startsWith('float');
const isNumber = (x: Wire) => x.type !== 'bool';
const always = (x: Wire, test: (cell: number) => boolean) => !x.varies && cellsOf(x).every(test);
const isFinite = (x: Wire) => !isFloat(x) || always(x, Number.isFinite);
const hasNoNaN = (x: Wire) => !isFloat(x) || always(x, (cell) => !Number.isNaN(cell));
const hasNoZero = (x: Wire) => x.exact && always(x, (cell) => cell !== 0);
const hasCells = (x: Wire) => !x.varies && x.samples.every(({ data }) => data.length > 0);
const axisOf = (x: Wire, draw: Draw) => draw.int(-x.rank, Math.max(x.rank - 1, -x.rank));
const fixedSize = (x: Wire, axis: number) => {
  const sizes = new Set(x.samples.map(({ dims }) => dims.at(axis)));
  return sizes.size === 1 && !x.varies ? [...sizes][0] : undefined;
};
const constant = (value: ReturnType<typeof tensor>): Wire => ({
  name: '',
  type: value.type,
  rank: value.dims.length,
  samples: [value],
  exact: true,
  varies: false,
  positiveZeros: true,
});
const operand = (x: Wire) => (x.name ? x : x.samples[0]);

/** SystemDS often takes 0 times NaN or Inf for 0, and an inexact 0 may be none. */
function mayMultiply(a: Wire, b: Wire) {
  const isSafe = (x: Wire, other: Wire) => isFinite(x) || hasNoZero(other) || (other.exact && !onSystemds);
  return isSafe(a, b) && isSafe(b, a);
}

/** An earlier value of the same type, or a constant that broadcasts to `x`. */
function partner(x: Wire, g: RandomGraph, draw: Draw, type: ElementType = x.type) {
  const earlier = g.wires.filter((wire) => wire.type === type);
  if (earlier.length > 0 && draw.int(0, 2) > 0) return draw.pick(earlier);
  const rank = draw.pick([0, draw.int(0, x.rank)]);
  const dims = times(rank, (i) => draw.pick([1, fixedSize(x, i - rank) ?? 1]));
  return constant(draw.tensor(dims, type, draw.pick([[], [0], [Infinity, -Infinity, NaN]])));
}

function unary(operators: readonly string[], fits: (x: Wire) => boolean | undefined, inexact = false): Step {
  return (x, g, draw) => (fits(x) ? { name: g.add(draw.pick(operators), [x]), inexact } : undefined);
}

function binary(operators: readonly string[], fits: (a: Wire, b: Wire) => boolean | undefined): Step {
  return (x, g, draw) => {
    const [a, b] = draw.pick([(pair: Wire[]) => pair, (pair: Wire[]) => pair.reverse()])([x, partner(x, g, draw)]);
    if (!fits(a, b)) return undefined;
    const operator = draw.pick(operators);
    const attributes = operator === 'Mod' ? { fmod: isFloat(x) ? 1 : draw.int(0, 1) } : {};
    return { name: g.add(operator, [a, b].map(operand), attributes) };
  };
}

const sizeAlong = (g: RandomGraph, x: Wire, axis: number) => g.add('Gather', [g.add('Shape', [x]), int64([axis])]);
const anySize = (g: RandomGraph, draw: Draw) => {
  const x = draw.pick(g.wires);
  return sizeAlong(g, x, axisOf(x, draw));
};

const comparison = binary(['Less', 'Greater', 'LessOrEqual', 'GreaterOrEqual', 'Equal'], (a, b) => a.exact && b.exact);

const cast: Step = (x, g, draw) => {
  const to = draw.pick([1, 1, 1, 6, 7, 7, 9, 11]);
  const isWhole = to === 6 || to === 7;
  if ((to === 9 || isWhole) && !(x.exact && (to === 9 || isFinite(x)))) return undefined;
  return { name: g.add('Cast', [x], { to }), positiveZeros: !isFloat(x) };
};

const cellwise: Step[] = [
  unary(['Neg', 'Abs', 'Relu'], isNumber),
  unary(['Tanh', 'Sigmoid', 'LeakyRelu', 'Elu', 'Softplus', 'HardSigmoid', 'Erf'], isFloat, true),
  unary(['Floor', 'Ceil', 'Round', 'Sign', 'IsNaN', 'IsInf'], (x) => x.exact),
  unary(['Sqrt', 'Log', 'Exp'], (x) => isFloat(x) && x.exact, true),
  unary(['Reciprocal'], (x) => x.positiveZeros || hasNoZero(x)),
  unary(['Not'], (x) => !isNumber(x)),
  binary(['Add', 'Sub'], isNumber),
  binary(['Add', 'Sub', 'Min', 'Max'], isNumber),
  binary(['Mul'], mayMultiply),
  binary(['Div', 'Mod'], (a, b) => a.exact && hasNoZero(b) && (!onSystemds || hasNoNaN(b))),
  binary(['And', 'Or', 'Xor'], (x) => !isNumber(x)),
  comparison,
  comparison,
  cast,
  cast,
  cast,
  (x, g, draw) => {
    const factor = tensor(x.type, [], [draw.pick([-2, -1, 2, 3])]);
    const operands = [g.add('Mul', [x, factor]), operand(partner(x, g, draw))];
    return { name: g.add(draw.pick(['Add', 'Sub']), draw.int(0, 1) ? operands : operands.reverse()) };
  },
  (x, g, draw) => {
    const [when, other] = [partner(x, g, draw, 'bool'), partner(x, g, draw)].map(operand);
    return { name: g.add('Where', draw.int(0, 1) ? [when, x, other] : [when, other, x]) };
  },
  (x, g, draw) => ({ name: g.add('Clip', [x, ...[-1, draw.int(0, 2)].map((end) => tensor(x.type, [], [end]))]) }),
];

function reduction(operators: readonly string[], fits: (x: Wire) => boolean, inexact = false): Step {
  return (x, g, draw) => {
    if (!fits(x)) return undefined;
    const axes = draw.shuffled(x.rank).slice(0, draw.int(0, 2));
    return { name: g.add(draw.pick(operators), [x, int64(axes)], { keepdims: draw.int(0, 1) }), inexact };
  };
}

const alongAxes: Step[] = [
  reduction(['ReduceSum', 'ReduceL1', 'ReduceSumSquare'], isNumber),
  reduction(['ReduceMean', 'ReduceL2'], (x) => isFloat(x) && hasCells(x), true),
  reduction(['ReduceMax', 'ReduceMin'], (x) => hasNoNaN(x) && (isFloat(x) || hasCells(x))),
  reduction(['ReduceProd'], (x) => x.exact && mayMultiply(x, x) && !x.varies),
  (x, g, draw) => {
    if (!x.exact || !hasNoNaN(x) || !hasCells(x) || x.rank === 0) return undefined;
    const attributes = { axis: axisOf(x, draw), keepdims: draw.int(0, 1), select_last_index: draw.int(0, 1) };
    return { name: g.add(draw.pick(['ArgMax', 'ArgMin']), [x], attributes) };
  },
  (x, g, draw) => {
    if (!x.exact || !hasNoNaN(x)) return undefined;
    const attributes = { axis: axisOf(x, draw), largest: draw.int(0, 1) };
    return { name: g.add('TopK', [x, int64([draw.int(1, 2)])], attributes, { outputs: 2 }) + draw.pick(['', '.1']) };
  },
  (x, g, draw) => {
    const attributes = { exclusive: draw.int(0, 1), reverse: draw.int(0, 1) };
    return { name: g.add('CumSum', [x, int64(axisOf(x, draw))], attributes) };
  },
  (x, g, draw) => {
    if (!isFinite(x)) return undefined;
    return { name: g.add(draw.pick(['Softmax', 'LogSoftmax']), [x], { axis: axisOf(x, draw) }), inexact: true };
  },
  (x, g, draw) => {
    const depth = fixedSize(x, -1);
    const weights = depth === undefined ? undefined : constant(draw.tensor([depth, draw.int(1, 3)], x.type));
    const other = weights ?? partner(x, g, draw);
    if (!isNumber(x) || !mayMultiply(x, other) || (onSystemds && !isFinite(x))) return undefined;
    const perm = times(other.rank, (i) => (i < other.rank - 2 ? i : 2 * other.rank - 3 - i));
    const right = weights || other.rank < 2 ? operand(other) : g.add('Transpose', [operand(other)], { perm });
    return { name: g.add('MatMul', [x, right]) };
  },
  (x, g, draw) => {
    const channels = fixedSize(x, 1);
    if (x.rank < 3 || !channels || !isFinite(x)) return undefined;
    const [group, kernel] = [draw.pick([1, channels]), times(x.rank - 2, () => 3)];
    const filters = draw.tensor([2 * group, channels / group, ...kernel], x.type);
    if (draw.int(0, 1)) return { name: g.add('Conv', [x, filters], { group, auto_pad: 'SAME_UPPER' }) };
    const attributes = { kernel_shape: kernel, pads: times(2 * kernel.length, () => 1) };
    return { name: g.add(draw.pick(['MaxPool', 'AveragePool']), [x], attributes) };
  },
];

const layers: Step[] = [
  (x, g, draw) => {
    const other = partner(x, g, draw);
    if (!isFloat(x) || !isFinite(x) || !isFinite(other) || !hasCells(x)) return undefined;
    const bias = draw.tensor(draw.pick([[], [1, 1]]), x.type);
    return { name: g.add('Gemm', [x, operand(other), bias], { transB: 1, alpha: 0.5, beta: -1.5 }) };
  },
  (x, g, draw) => {
    if (!isFinite(x) || !hasCells(x) || x.rank < 2) return undefined;
    return { name: g.add('Einsum', [x, x], { equation: draw.pick(['...ij,...kj->...ik', '...ij,...ij->...j']) }) };
  },
  (x, g, draw) => {
    const width = fixedSize(x, -1);
    if (!width || !x.exact || !isFinite(x) || !hasCells(x)) return undefined;
    const attributes = { epsilon: 0.5 };
    return {
      name: g.add('LayerNormalization', [x, ...times(2, () => draw.tensor([width], x.type))], attributes),
      inexact: true,
    };
  },
  (x, g) =>
    x.rank > 2 && isFloat(x) && hasCells(x) ? { name: g.add('GlobalAveragePool', [x]), inexact: true } : undefined,
  reduction(['ReduceLogSumExp'], (x) => isFloat(x) && isFinite(x) && hasCells(x), true),
  (x, g, draw) => (x.exact ? { name: g.add('Pow', [x, tensor(x.type, [], [draw.int(0, 3)])]) } : undefined),
  (x, g, draw) => ({ name: g.add(draw.pick(['Sum', 'Mean']), [x, operand(partner(x, g, draw)), x]), inexact: true }),
  (x, g, draw) => {
    const places = g.add('ConstantOfShape', [g.add('Shape', [x])], { value: int64([draw.int(-1, 0)]) });
    return { name: g.add('GatherElements', [x, places], { axis: axisOf(x, draw) }) };
  },
  (x, g, draw) => {
    const update = g.add('Gather', [x, int64([-1])]);
    const attributes = { reduction: draw.pick(['none', 'add']) };
    return { name: g.add('ScatterND', [x, tensor('int64', [1, 1], [0]), update], attributes) };
  },
  (x, g, draw) => {
    if (x.type !== 'int64' || x.rank === 0) return undefined;
    return { name: g.add('OneHot', [x, int64(3), draw.tensor([2])], { axis: draw.int(-1, 0) }) };
  },
  (x, g, draw) => {
    const parts = g.add('SplitToSequence', [x], { axis: axisOf(x, draw) });
    if (!hasCells(x)) return undefined;
    if (draw.int(0, 1)) return { name: g.add('SequenceAt', [parts, int64(draw.int(-1, 0))]) };
    return { name: g.add('ConcatFromSequence', [parts], { axis: axisOf(x, draw), new_axis: draw.int(0, 1) }) };
  },
  (x, g, draw) => {
    if (!x.exact || !isFinite(x) || (isFloat(x) && !always(x, (cell) => cell >= 0))) return undefined;
    const narrow = g.add('Cast', [x], { to: draw.pick([2, 3, 5]) });
    return { name: g.add('Cast', [narrow], { to: draw.pick([1, 7]) }), positiveZeros: true };
  },
];

const slice: Step = (x, g, draw) => {
  const bound = () => tensor('int64', [1], [draw.pick([0, 0, 1, 2, -1, -2, LARGEST, -LARGEST, 2 ** 31 - 1])]);
  const end = draw.int(0, 3) === 0 ? anySize(g, draw) : bound();
  return { name: g.add('Slice', [x, bound(), end, int64([axisOf(x, draw)]), int64([draw.pick([1, 1, 2, -1, -2])])]) };
};

const moving: Step[] = [
  (x, g, draw) => (x.rank > 1 ? { name: g.add('Transpose', [x], { perm: draw.shuffled(x.rank) }) } : undefined),
  (x, g, draw) => ({ name: g.add('Unsqueeze', [x, int64([draw.int(0, x.rank)])]) }),
  (x, g, draw) => ({ name: g.add('Squeeze', [x, int64([axisOf(x, draw)])]) }),
  (x, g, draw) => ({ name: g.add('Flatten', [x], { axis: draw.int(0, x.rank) }) }),
  slice,
  slice,
  (x, g, draw) => {
    const other = draw.pick(g.wires.filter(({ type, rank }) => type === x.type && rank === x.rank));
    if (x.rank === 0) return undefined;
    const axis = axisOf(x, draw);
    // onnxruntime overlooks the other sizes of an operand without cells.
    const fits = x.samples.every(
      ({ dims }, i) => dims.with(axis, 0).join() === other.samples[i].dims.with(axis, 0).join(),
    );
    return fits ? { name: g.add('Concat', [x, x.varies || other.varies ? x : other], { axis }) } : undefined;
  },
  (x, g, draw) => {
    const constants = tensor('int64', draw.dims(0, 2, 0, 2), () => draw.int(-1, 1));
    const indices = draw.pick([constants, ...g.wires.filter(({ type }) => type === 'int64')]);
    return { name: g.add('Gather', [x, indices], { axis: axisOf(x, draw) }) };
  },
  (x, g, draw) => {
    const sizes = times(draw.int(0, 2), () => draw.pick([() => int64([draw.int(0, 2)]), () => anySize(g, draw)])());
    const shape = g.add('Concat', sizes.toSpliced(draw.int(0, sizes.length), 0, int64([-1])), { axis: 0 });
    return { name: g.add('Reshape', [x, shape]) };
  },
  (x, g, draw) => ({ name: g.add('Expand', [x, g.add('Shape', [draw.pick(g.wires)])]) }),
  (x, g, draw) => ({ name: g.add('Tile', [x, int64(times(x.rank, () => draw.pick([1, 1, 2, 0])))]) }),
  (x, g, draw) => {
    const mode = hasCells(x) ? draw.pick(['constant', 'edge']) : 'constant';
    return { name: g.add('Pad', [x, int64(times(2 * x.rank, () => draw.int(0, 1)))], { mode }) };
  },
  (x, g, draw) => {
    const name = g.add('Split', [x], { axis: axisOf(x, draw), num_outputs: 2 }, { outputs: 2 });
    return { name: name + draw.pick(['', '.1']) };
  },
  (x, g, draw) => ({ name: g.add('Trilu', [x, int64(draw.int(-1, 1))], { upper: draw.int(0, 1) }) }),
  (x, g) => (x.exact && x.rank > 0 ? { name: g.add('NonZero', [x]) } : undefined),
  (x, g, draw) => {
    const when = g.add('Reshape', [operand(partner(x, g, draw, 'bool')), int64([-1])]);
    return { name: g.add('Compress', [x, when], { axis: draw.maybe(() => axisOf(x, draw)) }) };
  },
  (x, g, draw) => {
    const operator = draw.pick(['Shape', 'Size', 'ConstantOfShape', 'Range']);
    if (operator === 'Range') return { name: g.add(operator, [int64(0), g.add('Size', [x]), int64(draw.int(1, 3))]) };
    if (operator !== 'ConstantOfShape') return { name: g.add(operator, [x]) };
    return { name: g.add(operator, [g.add('Shape', [x])], { value: draw.tensor([1], x.type) }) };
  },
];

/** A scalar that differs between the sets of inputs, or between turns. */
function condition(g: RandomGraph, draw: Draw) {
  const x = draw.pick(g.wires);
  const count = isNumber(x) ? g.add('Size', [x]) : g.add('ReduceSum', [g.add('Cast', [x], { to: 7 })], { keepdims: 0 });
  return g.add(draw.pick(['Greater', 'Less']), [count, int64(draw.int(1, 6))]);
}

const control: Step[] = [
  async (x, g, draw) => {
    if (!g.mayNest) return undefined;
    const [when, results]: [string, Wire[]] = [condition(g, draw), []];
    const arm = () => g.subgraph([], async () => [results[results.push(await g.chain(x, draw.int(0, 3))) - 1].name]);
    const [a, b] = [await arm(), await arm()];
    const y = g.add('If', [when], { then_branch: a.graph, else_branch: b.graph }, { note: `${a.text} else ${b.text}` });
    const inexact = results.some(({ exact }) => !exact);
    if (results[0].rank === results[1].rank) return { name: y, inexact };
    // The rank now varies.
    const joined = draw.int(0, 1) ? y : g.add('ConcatFromSequence', [g.add('SequenceConstruct', [y, y])], { axis: 0 });
    return {
      name: g.add('Reshape', [draw.int(0, 1) ? joined : g.add('Concat', [joined, joined], { axis: 0 }), int64([-1])]),
      inexact,
    };
  },
  async (x, g, draw) => {
    if (!g.mayNest) return undefined;
    const scalars = [int64(0), tensor('bool', [], [true])].map((value) => ({
      ...constant(value),
      name: g.add('Identity', [value]),
    }));
    const perSet = scalars.map((wire) => ({ ...wire, samples: x.samples.map(() => wire.samples[0]) }));
    let isStable = false;
    const body = await g.subgraph([...perSet, x], async (turn, again, state) => {
      const next = await g.chain(state, draw.int(1, 3));
      isStable = next.rank === x.rank && next.type === x.type;
      const goesOn = draw.int(0, 1) ? again.name : g.add('Less', [turn, int64(draw.int(0, 2))]);
      return [goesOn, next.name, g.add('Size', [next])];
    });
    if (!isStable) return undefined;
    const count = draw.int(0, 1)
      ? int64(draw.int(0, 3))
      : g.add('Min', [g.add('Size', [draw.pick(g.wires)]), int64(3)]);
    const name = g.add('Loop', [count, perSet[1], x], { body: body.graph }, { outputs: 2, note: body.text });
    return { name: name + draw.pick(['', '', '', '.1']), inexact: true };
  },
];

export const STEPS: readonly Step[] = [...cellwise, ...alongAxes, ...layers, ...moving, ...control, ...control];
