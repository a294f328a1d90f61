// Which output each saved array or column is for: by its name, and else by its shape and the kind of its values.
import { describeNames, describeValue } from '../../binding/describe.ts';
import { InputError } from '../../errors.ts';
import { aboutFile } from '../../formats/files.ts';
import { nameKey } from '../../formats/table-file.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { Graph, TensorValue, Value } from '../../onnx/graph.ts';
import { elementCount, tensorOf } from '../../onnx/tensor-data.ts';
import { ID_NAME } from '../../scoring/by-position.ts';
import { classesOf, tableOfMaps } from '../../scoring/result-table.ts';
import type { Stored, Values } from '../data-sets.ts';
import { firstMisfit, fitsShape, joinColumns, tensorLike, type Predictions, type SavedArray } from './saved.ts';

/** An output as a tensor. `keys` name its columns: the classes, or else their numbers. */
interface Target {
  readonly name: string;
  readonly tensor: TensorValue;
  readonly keys: readonly string[];
}

/** A saved array that is for an output, or for some of its columns. */
interface Match {
  readonly saved: SavedArray;
  readonly target: Target;
  readonly columns?: readonly number[];
  /** What the report calls the array, if no name tied it to the output. */
  readonly guessed?: string;
}

const PREDICTION_NAME = /pred|label|prob|score|logit/i;
/** Columns are looked for by name only in an output that has no more. */
const MOST_KEYS = 100_000;

function tableOf(output: Value): { table: TensorValue; keys?: TensorValue } | undefined {
  const value = (output.kind === 'optional' && output.value) || output;
  if (value.kind === 'tensor') return { table: value };
  return tableOfMaps(value);
}

function targetsOf(outputs: Values, graph: Graph): Target[] {
  const classes = classesOf(graph);
  return [...outputs].flatMap(([name, value]) => {
    const { table, keys } = tableOf(value) ?? {};
    if (!table) return [];
    const width = elementCount(table.dims.slice(1));
    const known = keys ? Array.from<unknown, string>(keys.data, String) : classes.get(name);
    const numbers = (): string[] => (width > MOST_KEYS ? [] : Array.from({ length: width }, (_, col) => String(col)));
    return { name, tensor: table, keys: known?.length === width ? known : numbers() };
  });
}

function columnsOf(tensor: TensorValue, columns: readonly number[] | undefined): TensorValue {
  if (!columns) return tensor;
  const [height, width, count] = [tensor.dims[0], elementCount(tensor.dims.slice(1)), columns.length];
  const cellAt = (_: unknown, i: number): number | bigint | string =>
    tensor.data[Math.floor(i / count) * width + columns[i % count]];
  return tensorOf(tensor.type, [height, count], Array.from({ length: height * count }, cellAt));
}

/** A whole array. One column for two classes is that of the second, as `predict_proba(X)[:, 1]` is. */
function matchWhole(saved: SavedArray, target: Target): Match {
  const { dims, type } = target.tensor;
  if (saved.keys) {
    const columns = saved.keys.map((key) => target.keys.indexOf(key));
    if (!columns.includes(-1)) return { saved, target, columns };
  }
  const isSecond = dims.length === 2 && dims[1] === 2 && elementTypes[type].kind === 'float';
  return isSecond && !fitsShape(saved, dims) && fitsShape(saved, [dims[0]])
    ? { saved, target, columns: [1] }
    : { saved, target };
}

function holdsLabels({ cells }: SavedArray): boolean {
  return Array.from(cells).every((cell) => typeof cell !== 'number' || Number.isInteger(cell));
}

/** How well an array without a telling name suits an output: 0 if not at all. Whole numbers are more likely labels. */
function suitability({ saved, target, columns }: Match): number {
  const tensor = columns ? { ...target.tensor, dims: [target.tensor.dims[0], columns.length] } : target.tensor;
  if (!fitsShape(saved, tensor.dims) || firstMisfit(saved, tensor) !== undefined) return 0;
  if (elementTypes[tensor.type].kind === 'float') return columns?.length === 1 ? 1 : 2;
  return holdsLabels(saved) ? 3 : 0;
}

/** The output that suits an array best. Several that suit alike are an error. */
function bestMatch(saved: SavedArray, targets: readonly Target[], guessed: string): Match | undefined {
  const candidates = targets.map((target) => matchWhole(saved, target));
  const scores = candidates.map(suitability);
  const best = candidates.filter((_, i) => scores[i] > 0 && scores[i] === Math.max(...scores));
  if (best.length <= 1) return best[0] && { ...best[0], guessed };
  const names = best.map(({ target }) => target.name);
  throw new InputError(
    `${guessed} could be any of the outputs ${describeNames(names)}; name it so, or write ${names[0]}=file`,
  );
}

function labelOf(arrays: readonly SavedArray[], form: Predictions['form']): string {
  const names = arrays.flatMap(({ name }) => name ?? []);
  const noun = (form === 'arrays' ? 'array' : 'column') + (arrays.length > 1 ? 's' : '');
  if (names.length === 0) return arrays.length > 1 ? `its ${arrays.length} ${noun}` : `its ${noun}`;
  return `its ${noun} ${describeNames(names.slice(0, 5))}${names.length > 5 ? ', ...' : ''}`;
}

/** Takes from `rest` the columns that are named for an output's classes: `probabilities_cat`, `p_cat` or just `cat`. */
function takeClassColumns(rest: Set<SavedArray>, target: Target, isOnlyMatrix: boolean): Match | undefined {
  if (target.keys.length < 2) return undefined;
  const byName = new Map([...rest].map((column) => [column.name, column]));
  const ending = `_${target.keys[0]}`;
  const stems = [...byName.keys()].flatMap((name) => (name?.endsWith(ending) ? name.slice(0, 1 - ending.length) : []));
  const own = `${target.name}_`;
  for (const stem of isOnlyMatrix ? [own, '', ...stems] : [own]) {
    const columns = [...target.keys.keys()].filter((col) => byName.has(stem + target.keys[col]));
    if (columns.length === 0 || (stem !== own && columns.length < target.keys.length)) continue;
    const found = columns.map((col) => byName.get(stem + target.keys[col])!);
    for (const column of found) rest.delete(column);
    return { saved: joinColumns(found), target, columns: columns.length < target.keys.length ? columns : undefined };
  }
  return undefined;
}

/** As many arrays as outputs, or as many columns as theirs, in the model's order. */
function matchInOrder(
  arrays: readonly SavedArray[],
  targets: readonly Target[],
  form: Predictions['form'],
): Match[] | undefined {
  let start = 0;
  const matches = targets.map((target) => {
    const group = arrays.slice(start, (start += form === 'arrays' ? 1 : elementCount(target.tensor.dims.slice(1))));
    return group.length > 0 ? { ...matchWhole(joinColumns(group), target), guessed: labelOf(group, form) } : undefined;
  });
  return start === arrays.length && matches.every((match) => match && suitability(match) > 0)
    ? (matches as Match[])
    : undefined;
}

function matchByShape(arrays: readonly SavedArray[], targets: readonly Target[], form: Predictions['form']): Match[] {
  const inOrder = matchInOrder(arrays, targets, form);
  if (inOrder) return inOrder;
  const apart = arrays.map((array) => [array]);
  const split = [[arrays.slice(0, 1), arrays.slice(1)], [arrays.slice(0, -1), arrays.slice(-1)], apart];
  // A column of labels beside one of scores is no matrix of two classes.
  const isMixed = arrays.some(holdsLabels) && !arrays.every(holdsLabels);
  const ways = form === 'arrays' ? [apart] : isMixed ? [...split, [arrays]] : [[arrays], ...split];
  for (const groups of ways.filter((way) => way.every((group) => group.length > 0))) {
    const matches = groups.map((group) => bestMatch(joinColumns(group), targets, labelOf(group, form)));
    const distinct = new Set(matches.map((match) => match?.target));
    if (!distinct.has(undefined) && distinct.size === groups.length) return matches as Match[];
  }
  return [];
}

function matchFile(
  { form, output, arrays: read }: Predictions,
  all: readonly Target[],
  graph: Graph,
): { matches: Match[]; unused: SavedArray[] } {
  const targets = all.filter(({ name }) => name === (output ?? name));
  const heights = new Set(
    targets.flatMap(({ tensor }) => [tensor.dims.find((size) => size !== 1) ?? 1, tensor.dims[0] ?? 1]),
  );
  const words = new Set(
    all.flatMap(({ keys, tensor }) => (tensor.type === 'string' ? (tensor.data as string[]) : keys)),
  );
  const arrays = read(heights, words);
  const rest = new Set(arrays);
  const matches: Match[] = [];
  const matrices = targets.filter(({ keys }) => keys.length > 1);
  for (const target of targets) {
    const isOwn = ({ name }: SavedArray): boolean =>
      name !== undefined &&
      nameKey(name) === nameKey(target.name) &&
      !all.some((other) => other !== target && other.name === name);
    const [own, second] = [...rest].filter(isOwn);
    if (second) throw new InputError(`it has "${target.name}" twice; leave one out`);
    if (own) rest.delete(own);
    const match = own
      ? matchWhole(own, target)
      : form === 'columns' && takeClassColumns(rest, target, matrices.length === 1);
    if (match) matches.push(match);
  }
  // Inputs may lie beside the predictions, and `run` writes the classes of a list of maps as `name.keys`.
  const others = new Set([...graph.inputs.map(({ name }) => name), ...all.map(({ name }) => `${name}.keys`)]);
  const isAside = ({ name }: SavedArray): boolean =>
    name !== undefined &&
    (others.has(name) || (form === 'columns' && arrays.length > 1 && ID_NAME.test(nameKey(name))));
  const unnamed = [...rest].filter((array) => !isAside(array));
  const open = targets.filter((target) => !matches.some((match) => match.target === target));
  // Among other columns, those that are named as predictions may still fit.
  for (const tried of [unnamed, unnamed.filter(({ name = '' }) => PREDICTION_NAME.test(name))]) {
    const guesses = tried.length > 0 && open.length > 0 ? matchByShape(tried, open, form) : [];
    const unused = unnamed.filter((array) => !tried.includes(array));
    if (guesses.length > 0) return { matches: [...matches, ...guesses], unused };
  }
  if (matches.length > 0) return { matches, unused: unnamed };
  if (unnamed.length === 0) throw new InputError('it holds no predictions');
  if (targets.length === 1 && (form === 'columns' || unnamed.length === 1)) {
    // It cannot fit, and `tensorLike` will say why.
    return { matches: [{ saved: joinColumns(unnamed), target: targets[0] }], unused: [] };
  }
  const shapes = (form === 'columns' ? [joinColumns(unnamed)] : unnamed).map(({ dims }) => `[${dims.join(', ')}]`);
  const wanted = targets.map(({ name, tensor }) => `"${name}" ${describeValue(tensor)}`).join(', ');
  throw new InputError(
    `${labelOf(unnamed, form)}, of shape ${shapes.join(', ')}, cannot be matched with the outputs ${wanted}; use their names, and give the inputs that were predicted from`,
  );
}

function describeTarget({ target, columns }: Match): string {
  const part = columns?.length === 1 ? `column ${target.keys[columns[0]]} of ` : '';
  return `${part}output "${target.name}"`;
}

export function matchPredictions(files: readonly Predictions[], outputs: Values, graph: Graph): Stored {
  if (files.length === 0) throw new InputError('expect names no file of predictions');
  const targets = targetsOf(outputs, graph);
  const values = new Map<string, TensorValue>();
  const picked = new Map<string, readonly number[] | undefined>();
  const notes: string[] = [];
  for (const file of files) {
    aboutFile(file.source, () => {
      if (!targets.some(({ name }) => name === (file.output ?? name))) {
        throw new InputError(
          'predictions can be compared only with tensors and maps; verify the model as a case folder',
        );
      }
      const { matches, unused } = matchFile(file, targets, graph);
      for (const match of matches) {
        const { saved, target, columns, guessed } = match;
        if (values.has(target.name)) throw new InputError(`output "${target.name}" is given twice; leave one out`);
        values.set(target.name, tensorLike(saved, columnsOf(target.tensor, columns), describeTarget(match)));
        picked.set(target.name, columns);
        const isPlain =
          columns?.length !== 1 && (guessed === undefined || file.output !== undefined || outputs.size === 1);
        if (!isPlain)
          notes.push(`${file.source}: ${guessed ?? labelOf([saved], file.form)} went to ${describeTarget(match)}`);
      }
      if (unused.length > 0) notes.push(`${file.source}: ${labelOf(unused, file.form)} went to no output`);
    });
  }
  const left = [...outputs.keys()].filter((name) => !values.has(name));
  if (left.length > 0) notes.push(`There are no predictions for ${describeNames(left)}`);
  const select = (results: Values): Values =>
    new Map(
      [...picked].map(([name, columns]) => {
        const table = tableOf(results.get(name)!)?.table;
        return [name, table ? columnsOf(table, columns) : results.get(name)!];
      }),
    );
  return { source: files.map(({ source }) => source).join(' and '), values, select, notes };
}
