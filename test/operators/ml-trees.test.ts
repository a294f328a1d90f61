import { expect, test } from 'vitest';
import { floats, ints, model, node, strings, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import type { Draw } from '../models/random-cases.ts';
import { times } from '../models/values.ts';
import { eighths, labels, mlAgrees, TRANSFORMS, weights } from './ml-cases.ts';

const MODES = ['LEQ', 'LT', 'GTE', 'GT', 'EQ', 'NEQ'];
const WIDTH = 3;
const opset = { '': 21, 'ai.onnx.ml': 3 };

const threshold = (draw: Draw) => (draw.int(0, 9) ? draw.int(-4, 4) / 4 : draw.pick([Infinity, -Infinity]));
const samples = (draw: Draw, type) => draw.tensor([draw.int(1, 12), WIDTH], type, [NaN, Infinity, -Infinity]);

/** The attributes of a random forest. `targetsOfLeaf` says which targets each leaf votes for. */
function forest(draw: Draw, prefix: string, targetsOfLeaf: () => number[], lowest = -8) {
  const nodes: { tree: number; id: number; mode: string; yes: number; no: number }[] = [];
  const grow = (tree: number, depth: number) => {
    const grown = { tree, id: nodes.filter((other) => other.tree === tree).length, mode: 'LEAF', yes: 0, no: 0 };
    nodes.push(grown);
    if (depth < 4 && draw.int(0, 3) > 0) {
      const [yes, no] = [grow(tree, depth + 1), grow(tree, depth + 1)];
      Object.assign(grown, { mode: `BRANCH_${draw.pick(MODES)}`, yes, no });
    }
    return grown.id;
  };
  times(draw.int(1, 4), (tree) => grow(tree, 0));
  const votes = nodes.flatMap((leaf) => (leaf.mode === 'LEAF' ? targetsOfLeaf().map((to) => ({ ...leaf, to })) : []));
  return {
    nodes_treeids: ints(nodes.map(({ tree }) => tree)),
    nodes_nodeids: ints(nodes.map(({ id }) => id)),
    nodes_modes: strings(nodes.map(({ mode }) => mode)),
    nodes_truenodeids: ints(nodes.map(({ yes }) => yes)),
    nodes_falsenodeids: ints(nodes.map(({ no }) => no)),
    nodes_featureids: ints(nodes.map(() => draw.int(0, WIDTH - 1))),
    nodes_values: floats(nodes.map(() => threshold(draw))),
    nodes_missing_value_tracks_true: draw.maybe(() => ints(nodes.map(() => draw.int(0, 1)))),
    [`${prefix}_treeids`]: ints(votes.map(({ tree }) => tree)),
    [`${prefix}_nodeids`]: ints(votes.map(({ id }) => id)),
    [`${prefix}_ids`]: ints(votes.map(({ to }) => to)),
    [`${prefix}_weights`]: weights(draw, votes.length, lowest),
  };
}

const someOf = (draw: Draw, count: number) => () => draw.shuffled(count).slice(0, draw.int(1, count));

mlAgrees('TreeEnsembleRegressor', 3, (draw) => {
  const targets = draw.int(1, 3);
  // Against ONNX's definition, onnxruntime drops the base value of a target that gets no vote.
  const base = draw.maybe(() => weights(draw, targets));
  const attributes = {
    ...forest(draw, 'target', base ? () => draw.shuffled(targets) : someOf(draw, targets)),
    n_targets: targets,
    base_values: base,
    aggregate_function: draw.pick(['SUM', 'AVERAGE', 'MIN', 'MAX']),
    post_transform: draw.pick(TRANSFORMS),
  };
  return { inputs: [samples(draw, draw.pick(['float32', 'float64']))], attributes };
});

mlAgrees('TreeEnsembleClassifier', 1, (draw) => {
  const classes = draw.int(3, 4);
  const attributes = {
    ...forest(draw, 'class', someOf(draw, classes), draw.pick([-8, 1])),
    ...labels(draw, classes, 'classlabels_int64s'),
    base_values: draw.maybe(() => weights(draw, classes)),
    post_transform: draw.pick(TRANSFORMS),
  };
  return { inputs: [samples(draw, draw.pick(['float32', 'float64', 'int64', 'int32']))], attributes, outputs: 2 };
});

// Two classes have conventions of their own.
mlAgrees('TreeEnsembleClassifier', 3, (draw) => {
  const voted = draw.pick([[0], [0], [1], [0, 1]]);
  const attributes = {
    ...forest(draw, 'class', () => voted, draw.pick([-8, 0])),
    ...labels(draw, 2, 'classlabels_int64s'),
    base_values: draw.maybe(() => weights(draw, draw.int(1, 2))),
    post_transform: draw.pick(TRANSFORMS.slice(0, -1)),
  };
  return { inputs: [samples(draw, 'float32')], attributes, outputs: 2 };
});

mlAgrees('TreeEnsemble', 5, (draw) => {
  const [type, targets] = [draw.pick(['float32', 'float64']), draw.int(1, 3)];
  const nodes: { mode: number; children: [isLeaf: number, position: number][] }[] = [];
  let leaves = 0;
  const grow = (depth: number): [number, number] => {
    if (depth > 0 && draw.int(depth, 3) === 3) return [1, leaves++];
    const position = nodes.push({ mode: draw.pick([0, 1, 2, 3, 4, 5, 6, 6]), children: [] }) - 1;
    nodes[position].children = [grow(depth + 1), grow(depth + 1)];
    return [0, position];
  };
  const roots = times(draw.int(1, 3), () => grow(0)[1]);
  const members = nodes.flatMap(({ mode }) =>
    mode === 6 ? [...times(draw.int(1, 6), () => draw.int(-2, 3)), NaN] : [],
  );
  const side = (child: number, part: number) => ints(nodes.map(({ children }) => children[child][part]));
  const attributes = {
    tree_roots: ints(roots),
    n_targets: targets,
    aggregate_function: draw.int(0, 3),
    // onnxruntime exchanges the codes 1 and 2, which a test below covers.
    post_transform: draw.pick([0, 0, 3, 4]),
    nodes_modes: tensor('uint8', [nodes.length], (i) => nodes[i].mode),
    nodes_featureids: ints(nodes.map(() => draw.int(0, WIDTH - 1))),
    nodes_splits: tensor(type, [nodes.length], () => threshold(draw)),
    nodes_trueleafs: side(0, 0),
    nodes_truenodeids: side(0, 1),
    nodes_falseleafs: side(1, 0),
    nodes_falsenodeids: side(1, 1),
    nodes_missing_value_tracks_true: ints(nodes.map(() => draw.int(0, 1))),
    membership_values: members.length > 0 ? tensor(type, [members.length], members) : undefined,
    leaf_targetids: ints(times(leaves, () => draw.int(0, targets - 1))),
    leaf_weights: tensor(type, [leaves], eighths(draw, leaves)),
  };
  // onnxruntime takes only whole numbers as members, and for some sets cuts the sample to one too.
  const whole = tensor(type, [8, WIDTH], () => draw.pick([-2, -1, 0, 1, 2, 3, NaN]));
  return { inputs: [members.length > 0 ? whole : samples(draw, type)], attributes };
});

test.each([
  ['SOFTMAX', 1, [0.75, 0.25]],
  ['LOGISTIC', 2, [0.75, 0.5]],
])('TreeEnsemble takes %s as post_transform %i', async (_, code, expected) => {
  const zeros = ['tree_roots', 'nodes_featureids', 'nodes_truenodeids', 'nodes_falsenodeids', 'leaf_targetids'];
  const attributes = {
    ...Object.fromEntries(zeros.map((name) => [name, [0]])),
    nodes_trueleafs: [1],
    nodes_falseleafs: [1],
    nodes_modes: tensor('uint8', [1], [0]),
    nodes_splits: tensor('float32', [1], [0]),
    leaf_weights: tensor('float32', [1], [Math.log(3)]),
    n_targets: 2,
    post_transform: code,
  };
  const nodes = [node('ai.onnx.ml::TreeEnsemble', 'x', 'y', attributes)];
  const bytes = model({ opset: { 'ai.onnx.ml': 5 }, inputs: { x: 'float32[N,1]' }, outputs: ['y'], nodes });
  const { y } = await runModel(bytes, { x: tensor('float32', [1, 1], [0]) });
  expect(y).toEqual(tensor('float32', [1, 2], expected));
});

/** One stump for each threshold, worth `weight` where x is above it. */
function stumps(prefix: string, thresholds: number[], weight: number) {
  const each = <T>(make: (tree: number) => T[]) => thresholds.flatMap((_, tree) => make(tree));
  return {
    nodes_treeids: ints(each((tree) => [tree, tree, tree])),
    nodes_nodeids: ints(each(() => [0, 1, 2])),
    nodes_modes: strings(each(() => ['BRANCH_LEQ', 'LEAF', 'LEAF'])),
    nodes_truenodeids: ints(each(() => [1, 0, 0])),
    nodes_falsenodeids: ints(each(() => [2, 0, 0])),
    nodes_featureids: ints(each(() => [0, 0, 0])),
    nodes_values: floats(each((tree) => [thresholds[tree], 0, 0])),
    [`${prefix}_treeids`]: ints(each((tree) => [tree, tree])),
    [`${prefix}_nodeids`]: ints(each(() => [1, 2])),
    [`${prefix}_ids`]: ints(each(() => [0, 0])),
    [`${prefix}_weights`]: floats(each(() => [0, weight])),
  };
}

test('a scaler before a forest chooses the same leaves, even at thresholds that are its own results', async () => {
  const x = tensor('float32', [40, 1], (i) => 0.37 * i + 0.01);
  const [offset, scale] = [0.1, 1 / 3].map(Math.fround);
  const thresholds = Array.from(x.data as Float32Array, (value) => Math.fround(Math.fround(value - offset) * scale));
  const nodes = [
    node('ai.onnx.ml::Scaler', 'x', 's', { offset: floats([offset]), scale: floats([scale]) }),
    node('ai.onnx.ml::TreeEnsembleRegressor', 's', 'y', { ...stumps('target', thresholds, 1), n_targets: 1 }),
  ];
  await expectSameAsOnnxruntime(model({ opset, inputs: { x: 'float32[N,1]' }, outputs: ['y'], nodes }), { x });
});

test.each([10, 20, 30])('an even vote of %i trees falls as the float32 sum does', async (count) => {
  const attributes = { ...stumps('class', times(count, Number), 1 / count), classlabels_int64s: [0, 1] };
  const nodes = [node('ai.onnx.ml::TreeEnsembleClassifier', 'x', ['label', 'scores'], attributes)];
  const x = tensor('float32', [2, 1], [count / 2 - 0.5, count]);
  await expectSameAsOnnxruntime(model({ opset, inputs: { x: 'float32[N,1]' }, outputs: ['label'], nodes }), { x });
});

test.each([
  [{ nodes_truenodeids: ints([0, 0, 0]) }, 'form a circle'],
  [{ nodes_truenodeids: ints([5, 0, 0]) }, 'tree 0 has no node 5'],
  [{ nodes_featureids: ints([1, 0, 0]) }, 'read 2 features'],
  [{ nodes_values: floats([1]) }, 'nodes_* must have one length'],
  [{ nodes_modes: ['BRANCH_ODD', 'LEAF', 'LEAF'] }, '"BRANCH_ODD" is unknown'],
  [{ target_ids: ints([0, 1]) }, 'names target 1'],
])('a broken tree is refused (%#)', async (broken, message) => {
  const nodes = [node('ai.onnx.ml::TreeEnsembleRegressor', 'x', 'y', { ...stumps('target', [0], 1), ...broken })];
  await expect(runModel(model({ opset, inputs: { x: 'float32[N,1]' }, outputs: ['y'], nodes }))).rejects.toThrow(
    message,
  );
});
