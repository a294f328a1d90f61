// The two ways in which ONNX spells a forest.
import { InputError } from '../../../errors.ts';
import * as t from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { MODES } from './forest.ts';
import type { Branch, Forest, Link } from './forest.ts';

/** The option that a number stands for. */
export function decoded<T>(options: readonly T[], code: number, what: string): T {
  if (code in options) return options[code];
  throw new InputError(`${what} ${code} is unknown; use 0 to ${options.length - 1}`);
}

/** A list of floats, or the tensor that may stand in its place. */
export function numbersOf(node: Call, name: string): ArrayLike<number> {
  const values = node.optionalVector(name, `${name}_as_tensor`);
  if (values?.type === 'string') throw new InputError(`the attribute "${name}" must hold numbers`);
  return (values && t.knownCells(values)) ?? [];
}

function checkLengths(prefix: string, ...lists: ArrayLike<unknown>[]): void {
  if (lists.some((list) => list.length !== lists[0].length))
    throw new InputError(`the attributes ${prefix}_* must have one length`);
}

const MODE_NAMES = new Map(MODES.filter((mode) => mode !== 'MEMBER').map((mode) => [`BRANCH_${mode}`, mode]));

/** As the classifier and the regressor have it: a node is known by its tree and its id, and a tree starts at its root. */
export function forestByIds(node: Call, prefix: 'class' | 'target'): Forest {
  const [trees, ids, features, whenTrue, whenFalse] = ['tree', 'node', 'feature', 'truenode', 'falsenode'].map((name) =>
    node.ints(`nodes_${name}ids`),
  );
  const [modes, thresholds] = [node.attribute('nodes_modes', 'strings'), numbersOf(node, 'nodes_values')];
  checkLengths('nodes', trees, ids, features, whenTrue, whenFalse, modes, thresholds);

  const links = new Map<number, Map<number, Link>>();
  const [roots, places]: number[][] = [[], []];
  let leafCount = 0;
  modes.forEach((mode, i) => {
    const link = mode === 'LEAF' ? -++leafCount : places.push(i);
    const tree = links.get(trees[i]) ?? new Map<number, Link>();
    if (tree.size === 0) roots.push(link);
    if (tree.has(ids[i])) throw new InputError(`tree ${trees[i]} has node ${ids[i]} twice`);
    links.set(trees[i], tree.set(ids[i], link));
  });
  const linkTo = (tree: number, id: number): Link => {
    const link = links.get(tree)?.get(id);
    if (link === undefined) throw new InputError(`tree ${tree} has no node ${id}`);
    return link;
  };

  const missing = node.ints('nodes_missing_value_tracks_true', []);
  const branches = places.map((i): Branch => {
    const mode = MODE_NAMES.get(modes[i]);
    if (mode === undefined) throw new InputError(`the node mode ${JSON.stringify(modes[i])} is unknown`);
    return {
      mode,
      feature: features[i],
      values: [thresholds[i]],
      whenTrue: linkTo(trees[i], whenTrue[i]),
      whenFalse: linkTo(trees[i], whenFalse[i]),
      missingIsTrue: missing[i] === 1,
    };
  });

  const [voteTrees, voteIds, targets] = ['treeids', 'nodeids', 'ids'].map((name) => node.ints(`${prefix}_${name}`));
  const weights = numbersOf(node, `${prefix}_weights`);
  checkLengths(prefix, voteTrees, voteIds, targets, weights);
  // Some exporters also give weights to branches, where they have no effect.
  const votes = targets
    .map((target, i) => ({ leaf: -linkTo(voteTrees[i], voteIds[i]) - 1, target, weight: weights[i] }))
    .filter(({ leaf }) => leaf >= 0);
  return { roots, branches, leafCount, votes };
}

/** The sets of the MEMBER branches in turn. NaN ends each. */
function memberSets(node: Call): number[][] {
  const sets: number[][] = [[]];
  for (const value of Array.from(numbersOf(node, 'membership_values'))) {
    if (Number.isNaN(value)) sets.push([]);
    else sets[sets.length - 1].push(value);
  }
  return sets;
}

/** As TreeEnsemble has it: branches and leaves are known by their positions in lists of their own. */
export function forestByPositions(node: Call): Forest {
  const [features, whenTrue, whenFalse, trueIsLeaf, falseIsLeaf] = [
    'featureids',
    'truenodeids',
    'falsenodeids',
    'trueleafs',
    'falseleafs',
  ].map((name) => node.ints(`nodes_${name}`));
  const [modes, thresholds, weights] = ['nodes_modes', 'nodes_splits', 'leaf_weights'].map((name) =>
    numbersOf(node, name),
  );
  const targets = node.ints('leaf_targetids');
  checkLengths('nodes', features, whenTrue, whenFalse, trueIsLeaf, falseIsLeaf, modes, thresholds);
  checkLengths('leaf', targets, weights);

  const linkTo = (position: number, isLeaf: number): Link => {
    if (!(position in (isLeaf ? targets : features)))
      throw new InputError(`there is no ${isLeaf ? 'leaf' : 'node'} ${position}`);
    return isLeaf ? -position - 1 : position + 1;
  };
  const missing = node.ints('nodes_missing_value_tracks_true', []);
  const sets = memberSets(node).reverse();
  const branches = features.map((feature, i): Branch => {
    const mode = decoded(MODES, modes[i], 'the node mode');
    const values = mode === 'MEMBER' ? sets.pop() : [thresholds[i]];
    if (values === undefined) throw new InputError('membership_values must hold a set for each MEMBER node');
    return {
      mode,
      feature,
      values,
      whenTrue: linkTo(whenTrue[i], trueIsLeaf[i]),
      whenFalse: linkTo(whenFalse[i], falseIsLeaf[i]),
      missingIsTrue: missing[i] === 1,
    };
  });
  return {
    roots: node.ints('tree_roots').map((root) => linkTo(root, 0)),
    branches,
    leafCount: targets.length,
    votes: targets.map((target, leaf) => ({ leaf, target, weight: weights[leaf] })),
  };
}
