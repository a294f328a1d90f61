// A language model's keys and values of earlier tokens, as one list: `decode` and `empty_cache`, beside the main function.
import type { DeclaredDim } from '../onnx/graph.ts';
import { describePorts, holderType } from './convention.ts';
import type { VariableType } from './script/code.ts';
import { guarded } from './script/guards.ts';
import { fill } from './script/templates.ts';
import { cleanName, commentLines, Names } from './script/text.ts';
import { wrapped } from './script/wrapping.ts';
import { declaredType } from './script/writer.ts';
import type { Port, Signature } from './signature.ts';

/** The input by which optimum's merged decoders choose between their first step and the later ones. */
const SWITCH = 'use_cache_branch';

/** One tensor of the cache, such as `0.key`. A model for the first step has no `past`, and an encoder's may have no `present`. */
interface Entry {
  readonly name: string;
  readonly past: Port | undefined;
  readonly present: Port | undefined;
}

const dimsOf = ({ layout }: Port): readonly DeclaredDim[] | undefined =>
  layout.kind === 'tensor' ? layout.dims : undefined;

/** The keys and values of an encoder's output are computed in the first step, and then stay as they are. */
const isOfEncoder = ({ name }: Entry): boolean => name.split('.').includes('encoder');

function portsAfter(prefix: string, ports: readonly Port[]): Map<string, Port> {
  const matching = ports.filter(({ name }) => name.startsWith(prefix));
  return new Map(matching.map((port) => [port.name.slice(prefix.length), port]));
}

/** Sorted by name, so that the separate models for the first step and for the later ones agree on the order. */
function entriesOf({ inputs, outputs }: Signature): Entry[] {
  const [past, present] = [portsAfter('past_key_values.', inputs), portsAfter('present.', outputs)];
  const entries = [...(past.size > 0 ? past : present).keys()]
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .map((name) => ({ name, past: past.get(name), present: present.get(name) }));
  const fits = (entry: Entry): boolean =>
    (entry.present !== undefined || isOfEncoder(entry)) &&
    [entry.past, entry.present].every((port) => !port || holderType(port.layout) === 'matrix');
  return entries.some((entry) => entry.present) && entries.every(fits) ? entries : [];
}

/** The product of the fixed sizes after the first axis. */
function fixedWidth(dims: readonly DeclaredDim[]): number {
  return dims.slice(1).reduce<number>((total, dim) => (typeof dim === 'number' ? total * dim : total), 1);
}

function rowOf(sizes: readonly (string | number)[]): string {
  const cells = sizes.map((size) => `as.matrix(${size})`);
  return cells.length === 1 ? cells[0] : `cbind(${cells.join(', ')})`;
}

/** The dimensions of a result that has no shape companion, and so at most one free axis after the first. */
function shapeOfMatrix(matrix: string, dims: readonly DeclaredDim[]): string {
  const free = (axis: number): string => (axis === 0 ? `nrow(${matrix})` : `ncol(${matrix}) / ${fixedWidth(dims)}`);
  return rowOf(dims.map((dim, axis) => (typeof dim === 'number' ? dim : free(axis))));
}

/** A parameter or a result of a function. */
interface Declared {
  readonly name: string;
  readonly type: VariableType;
}

function headOf(name: string, parameters: readonly Declared[], results: readonly Declared[]): string {
  const declare = (variable: Declared): string => `${declaredType(variable.type)} ${variable.name}`;
  return wrapped(fill('function-head', { name, parameters: parameters.map(declare), results: results.map(declare) }));
}

/** A variable for each of the ports, and then for each of their shape companions, as the main function has them. */
function variablesOf(ports: readonly Port[]): Declared[] {
  const slot = (name: string, type: VariableType): Declared => ({ name, type });
  return [
    ...ports.map(({ variable, layout }) => slot(variable, holderType(layout))),
    ...ports.flatMap(({ shapeVariable, layout }) =>
      shapeVariable === undefined ? [] : [slot(shapeVariable, layout.kind === 'tensor' ? 'matrix' : 'list')],
    ),
  ];
}

/** The list holds each entry's matrix, and then the shape companions that the main function asks for. */
function decodeFunction(signature: Signature, entries: readonly Entry[], chooser: Port | undefined): string {
  const inCache = new Set(entries.flatMap(({ past, present }) => [past, present]));
  const inputs = signature.inputs.filter((port) => !inCache.has(port) && port !== chooser);
  const outputs = signature.outputs.filter((port) => !inCache.has(port));
  const [parameters, results] = [variablesOf(inputs), variablesOf(outputs)];
  const names = new Names();
  for (const { name } of [...parameters, ...results]) names.unique(name);
  const [cache, nextCache, first, isLater] = ['cache', 'next_cache', 'first', 'is_later'].map((name) =>
    names.unique(name),
  );

  /** What stands here for a variable of the main function. */
  const local = new Map<string | undefined, string>(chooser && [[chooser.variable, isLater]]);
  const items: { old: string; renewed: string; stays: boolean }[] = [];
  function addItem(entry: Entry, past: string | undefined, renewed: string | undefined): void {
    const old = `as.matrix(${cache}[${items.length + 1}])`;
    local.set(past, old);
    items.push({ old, renewed: renewed ?? old, stays: renewed !== undefined && isOfEncoder(entry) });
  }
  for (const entry of entries) {
    const { name, past, present } = entry;
    // `0.key` becomes `key_0`.
    const stem = cleanName(name.replace(/^(\d+)\.(.*)$/s, '$2.$1'), 'item');
    if (present) local.set(present.variable, names.unique(stem));
    if (present?.shapeVariable) local.set(present.shapeVariable, names.unique(`${stem}_shape`));
    addItem(entry, past?.variable, present && local.get(present.variable));
  }
  const shapes: string[] = [];
  for (const entry of entries) {
    const { past, present } = entry;
    if (past?.shapeVariable === undefined) continue;
    let shape = present?.shapeVariable && local.get(present.shapeVariable);
    if (present && !shape) {
      const matrix = local.get(present.variable)!;
      shape = names.unique(`${matrix}_shape`);
      shapes.push(`${shape} = ${shapeOfMatrix(matrix, dimsOf(present)!)}`);
    }
    addItem(entry, past.shapeVariable, shape);
  }

  const takesCache = entries[0].past !== undefined;
  const [given, taken] = [signature.inputs, signature.outputs].map((ports) =>
    variablesOf(ports).map(({ name }) => local.get(name) ?? name),
  );
  const list = (name: string): Declared => ({ name, type: 'list' });
  return fill('decode', {
    main: signature.functionName,
    ports: commentLines(describePorts([...inputs, ...outputs].map((port) => ({ ...port, doc: '' })))),
    takesCache,
    head: headOf('decode', takesCache ? [...parameters, list(cache)] : parameters, [...results, list(nextCache)]),
    cache,
    count: items.length,
    chooser: chooser ? { first, isLater, item: items[entries.findIndex((entry) => !isOfEncoder(entry))].old } : false,
    call: wrapped(`[${taken.join(', ')}] = ${signature.functionName}(${given.join(', ')})`),
    shapes: shapes.map(wrapped),
    staying: items.filter(({ stays }) => stays),
    list: wrapped(`${nextCache} = list(${items.map(({ renewed }) => renewed).join(', ')})`),
  });
}

/** The axis along which tokens are added: the free one that is named so, or else the free one nearest to the usual place. */
function tokenAxisOf(dims: readonly DeclaredDim[]): number | undefined {
  const free = [...dims.keys()].filter((axis) => axis > 0 && typeof dims[axis] === 'string');
  const named = free.find((axis) => /past|seq|len/i.test(String(dims[axis])));
  return named ?? free.find((axis) => axis === dims.length - 2) ?? free.at(-1);
}

/** A free size other than the batch and the number of tokens becomes a further parameter. */
function emptyCacheFunction(pasts: readonly Port[]): string {
  const names = new Names();
  const [batch, cache] = [names.unique('batch'), names.unique('cache')];
  const parameters = new Map<string, string>();
  const values = new Map<string, string>();
  const once = (known: Map<string, string>, key: string, hint: string): string =>
    known.get(key) ?? known.set(key, names.unique(hint)).get(key)!;
  const items = pasts.map((port) => {
    const dims = dimsOf(port)!;
    const tokenAxis = tokenAxisOf(dims);
    const shape = dims.map((dim, axis) => {
      if (typeof dim === 'number') return dim;
      if (axis === 0 || axis === tokenAxis) return axis === 0 ? batch : 0;
      return once(parameters, dim || `${axis}`, cleanName(dim, `size${axis}`));
    });
    const cols = tokenAxis === undefined ? fixedWidth(dims) : 0;
    return {
      matrix: once(values, `matrix(0, rows=${shape[0]}, cols=${cols})`, 'empty'),
      shape: port.shapeVariable && once(values, rowOf(shape), 'shape'),
    };
  });
  const list = [...items.map(({ matrix }) => matrix), ...items.flatMap(({ shape }) => shape ?? [])];
  const sizes = [batch, ...parameters.values()].map((name): Declared => ({ name, type: 'int' }));
  return fill('empty-cache', {
    head: headOf('empty_cache', sizes, [{ name: cache, type: 'list' }]),
    values: [...values].map(([value, name]) => ({ name, value })),
    list: wrapped(`${cache} = list(${list.join(', ')})`),
  });
}

/** The functions that follow the main one. There are none for a model without a cache. */
export function cacheFunctions(signature: Signature): string[] {
  const entries = entriesOf(signature);
  if (entries.length === 0) return [];
  const pasts = entries.flatMap(({ past }) => past ?? []);
  const grows = entries.find((entry) => !isOfEncoder(entry))?.past;
  // Only a cache that grows shows by its size whether a step is the first.
  const chooser =
    grows && tokenAxisOf(dimsOf(grows) ?? []) !== undefined
      ? signature.inputs.find(({ name, layout }) => name === SWITCH && holderType(layout) === 'boolean')
      : undefined;
  // A model for the later steps alone would attend to an encoder's output of no tokens.
  const startsEmpty = pasts.length > 0 && pasts.every(dimsOf) && (chooser !== undefined || !entries.some(isOfEncoder));
  const decode = guarded([decodeFunction(signature, entries, chooser)], new Set(['decode']));
  return startsEmpty ? [...decode, ...guarded([emptyCacheFunction(pasts)], new Set())] : decode;
}
