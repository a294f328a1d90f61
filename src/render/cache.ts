// A language model's keys and values of earlier tokens, as one list: `decode` and `empty_cache`, beside the main function.
import type { Expression, FunctionDefinition, Parameter, Statement } from '../dml/syntax.ts';
import { assignment, call, expression, parameter, spelled, variable } from '../dml/writing/build.ts';
import { printExpression } from '../dml/writing/printer.ts';
import type { DeclaredDim } from '../onnx/graph.ts';
import { describePorts, holderType } from './convention.ts';
import { cleanName, commentLines, Names, stringLiteral } from './script/text.ts';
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

const integer = (value: number): Expression => spelled(String(value));

function rowOf(sizes: readonly Expression[]): Expression {
  const cells = sizes.map((size) => call('as.matrix', [size]));
  return cells.length === 1 ? cells[0] : call('cbind', cells);
}

/** The dimensions of a result that has no shape companion, and so at most one free axis after the first. */
function shapeOfMatrix(matrix: string, dims: readonly DeclaredDim[]): Expression {
  const free = (axis: number): Expression =>
    axis === 0 ? expression`nrow(${matrix})` : expression`ncol(${matrix}) / ${integer(fixedWidth(dims))}`;
  return rowOf(dims.map((dim, axis) => (typeof dim === 'number' ? integer(dim) : free(axis))));
}

/** A variable for each of the ports, and then for each of their shape companions, as the main function has them. */
function variablesOf(ports: readonly Port[]): Parameter[] {
  return [
    ...ports.map((port) => parameter(holderType(port.layout), port.variable)),
    ...ports.flatMap(({ shapeVariable, layout }) =>
      shapeVariable === undefined ? [] : [parameter(layout.kind === 'tensor' ? 'matrix' : 'list', shapeVariable)],
    ),
  ];
}

function lengthCheck(cache: string, count: number): Statement {
  const message = spelled(stringLiteral(`${cache} must be a list of ${count} matrices, and has `));
  const body = [assignment([], expression`stop(${message} + length(${cache}))`)];
  const condition = expression`length(${cache}) != ${integer(count)}`;
  return { kind: 'if', at: 0, condition, body, otherwise: [], form: { body: 'bare' } };
}

/** The list holds each entry's matrix, and then the shape companions that the main function asks for. */
function decodeFunction(
  signature: Signature,
  entries: readonly Entry[],
  chooser: Port | undefined,
): FunctionDefinition {
  const inCache = new Set(entries.flatMap(({ past, present }) => [past, present]));
  const inputs = signature.inputs.filter((port) => !inCache.has(port) && port !== chooser);
  const outputs = signature.outputs.filter((port) => !inCache.has(port));
  const [parameters, results] = [variablesOf(inputs), variablesOf(outputs)];
  const names = new Names();
  for (const { name } of [...parameters, ...results]) names.unique(name);
  const [cache, nextCache, first, isLater] = ['cache', 'next_cache', 'first', 'is_later'].map((name) =>
    names.unique(name),
  );

  /** What is passed here for a parameter of the main function, and the names here of its results. */
  const passed = new Map<string | undefined, Expression>(chooser && [[chooser.variable, variable(isLater)]]);
  const local = new Map<string, string>();
  const items: { old: Expression; renewed: string | undefined; stays: boolean }[] = [];
  function addItem(entry: Entry, past: string | undefined, renewed: string | undefined): void {
    const old = expression`as.matrix(${cache}[${integer(items.length + 1)}])`;
    passed.set(past, old);
    items.push({ old, renewed, stays: isOfEncoder(entry) });
  }
  for (const entry of entries) {
    const { name, past, present } = entry;
    // `0.key` becomes `key_0`.
    const stem = cleanName(name.replace(/^(\d+)\.(.*)$/s, '$2.$1'), 'item');
    if (present) local.set(present.variable, names.unique(stem));
    if (present?.shapeVariable) local.set(present.shapeVariable, names.unique(`${stem}_shape`));
    addItem(entry, past?.variable, present && local.get(present.variable));
  }
  const shapes: Statement[] = [];
  for (const entry of entries) {
    const { past, present } = entry;
    if (past?.shapeVariable === undefined) continue;
    let shape = present?.shapeVariable && local.get(present.shapeVariable);
    if (present && !shape) {
      const matrix = local.get(present.variable)!;
      shape = names.unique(`${matrix}_shape`);
      shapes.push(assignment([shape], shapeOfMatrix(matrix, dimsOf(present)!), { hazards: { isDeclaration: true } }));
    }
    addItem(entry, past.shapeVariable, shape);
  }

  const takesCache = entries[0].past !== undefined;
  const body = takesCache ? [lengthCheck(cache, items.length)] : [];
  if (chooser) {
    const growing = items[entries.findIndex((entry) => !isOfEncoder(entry))];
    body.push(assignment([first], growing.old), assignment([isLater], expression`ncol(${first}) > 0`));
  }
  const given = variablesOf(signature.inputs).map(({ name }) => passed.get(name) ?? variable(name));
  const taken = variablesOf(signature.outputs).map(({ name }) => local.get(name) ?? name);
  body.push(assignment(taken, call(signature.functionName, given), { isBracketed: true }), ...shapes);
  const kept = items.flatMap(({ old, renewed, stays }) => (renewed && stays ? [assignment([renewed], old)] : []));
  if (chooser && kept.length > 0) {
    const above = ["# The model computes the encoder's keys and values only in the first step."];
    body.push({ kind: 'if', at: 0, condition: variable(isLater), body: kept, otherwise: [], form: { above } });
  }
  const list = items.map(({ old, renewed }) => (renewed ? variable(renewed) : old));
  const purpose = takesCache
    ? 'of earlier tokens as one list. Give each call the list from the call before.'
    : 'that it computes as one list, for the model of the later steps.';
  const ports = describePorts([...inputs, ...outputs].map((port) => ({ ...port, doc: '' })));
  return {
    at: 0,
    name: 'decode',
    parameters: takesCache ? [...parameters, parameter('list', cache)] : parameters,
    results: [...results, parameter('list', nextCache)],
    body: [...body, assignment([nextCache], call('list', list))],
    form: {
      above: commentLines(`${signature.functionName}, with the keys and values ${purpose}\n${ports}`),
      hazards: { isPublic: true, takesAnySize: true },
    },
  };
}

/** The axis along which tokens are added: the free one that is named so, or else the free one nearest to the usual place. */
function tokenAxisOf(dims: readonly DeclaredDim[]): number | undefined {
  const free = [...dims.keys()].filter((axis) => axis > 0 && typeof dims[axis] === 'string');
  const named = free.find((axis) => /past|seq|len/i.test(String(dims[axis])));
  return named ?? free.find((axis) => axis === dims.length - 2) ?? free.at(-1);
}

/** A free size other than the batch and the number of tokens becomes a further parameter. */
function emptyCacheFunction(pasts: readonly Port[]): FunctionDefinition {
  const names = new Names();
  const [batch, cache] = [names.unique('batch'), names.unique('cache')];
  const sizes = new Map<string, string>();
  const values = new Map<string, string>();
  const body: Statement[] = [];
  const once = (known: Map<string, string>, key: string, hint: string): string =>
    known.get(key) ?? known.set(key, names.unique(hint)).get(key)!;
  function defined(value: Expression, hint: string): Expression {
    const name = once(values, printExpression(value), hint);
    if (values.size > body.length) body.push(assignment([name], value));
    return variable(name);
  }
  const items = pasts.map((port) => {
    const dims = dimsOf(port)!;
    const tokenAxis = tokenAxisOf(dims);
    const shape = dims.map((dim, axis) => {
      if (typeof dim === 'number') return integer(dim);
      if (axis === 0 || axis === tokenAxis) return axis === 0 ? variable(batch) : integer(0);
      return variable(once(sizes, dim || `${axis}`, cleanName(dim, `size${axis}`)));
    });
    const cols = integer(tokenAxis === undefined ? fixedWidth(dims) : 0);
    return {
      matrix: defined(expression`matrix(0, rows=${shape[0] ?? integer(1)}, cols=${cols})`, 'empty'),
      shape: port.shapeVariable === undefined ? [] : [defined(rowOf(shape), 'shape')],
    };
  });
  const list = [...items.map(({ matrix }) => matrix), ...items.flatMap(({ shape }) => shape)];
  return {
    at: 0,
    name: 'empty_cache',
    parameters: [batch, ...sizes.values()].map((name) => parameter('int', name)),
    results: [parameter('list', cache)],
    body: [...body, assignment([cache], call('list', list))],
    form: { above: ['# The cache for the first call of decode, which holds no tokens.'], hazards: { isPublic: true } },
  };
}

/** The functions that follow the main one. There are none for a model without a cache. */
export function cacheFunctions(signature: Signature): FunctionDefinition[] {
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
  return [decodeFunction(signature, entries, chooser), ...(startsEmpty ? [emptyCacheFunction(pasts)] : [])];
}
