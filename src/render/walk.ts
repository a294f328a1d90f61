// The forward pass: each node's operator gives its outputs' types and dimensions, and records the DML for them.
import { InputError } from '../errors.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Graph, Node, TensorValue, ValueType } from '../onnx/graph.ts';
import * as D from './dim.ts';
import { ShapeError, TemplateError, TooManySteps, UnknownLength } from './errors.ts';
import { byRank, cases } from './flow/branch.ts';
import { withOutline } from './flow/cells.ts';
import { Folding } from './folding.ts';
import type { Inference } from './inferred.ts';
import { labelOf, nameOfConstant, nameOfOutput, originOf } from './names.ts';
import { Call } from './operators/call.ts';
import type { Surroundings } from './operators/call.ts';
import type { Conversion } from './operators/operator.ts';
import { checkArity, operatorOf, recordOf, userTemplate } from './operators/registry.ts';
import { planOf } from './plan.ts';
import { dml } from './script/code.ts';
import type { Variable } from './script/code.ts';
import { currentOrigin, from, stop, variable } from './script/recorder.ts';
import type { Origin } from './script/statement.ts';
import type { TemplateFolder } from './templates/folder.ts';
import * as t from './tensor/index.ts';
import { ANY_RANK, constantOf } from './value.ts';
import type { Value } from './value.ts';

type Inputs = readonly (Value | undefined)[];
type Lookup = (name: string, user?: Node) => Value;

/** The lengths that a shape may have. The pads of an image are the longest. */
const LENGTHS = [0, 1, 2, 3, 4, 5, 6, 7, 8];

/** Errors that already say which node they come from. */
const located = new WeakMap<InputError, Node>();

/** The node that an error of a conversion is about. */
export function nodeAtFault(error: InputError): Node | undefined {
  return located.get(error);
}

/** What an operator refuses at one rank, such as Attention without its count of heads, it may not need at another. */
function atOneRank(convert: () => readonly Value[]): readonly Value[] {
  try {
    return convert();
  } catch (error) {
    const isFinal = error instanceof TooManySteps || error instanceof TemplateError;
    const isRefusal = error instanceof InputError && !isFinal && !located.has(error);
    throw isRefusal ? new ShapeError(error.message) : error;
  }
}

/** Converts the node once for each rank and each length of a shape that it may meet at run time. */
function convertEachCase(
  operator: Conversion,
  node: Node,
  inputs: Inputs,
  surroundings: Surroundings,
): readonly Value[] {
  const again = (changed: Inputs): readonly Value[] => convertEachCase(operator, node, changed, surroundings);
  const unranked = operator.anyRank ? undefined : inputs.find((value) => value?.kind === 'unranked');
  if (unranked) {
    return byRank(unranked, (x) => atOneRank(() => again(inputs.map((value) => (value === unranked ? x : value)))));
  }
  try {
    return [operator.convert(new Call(node, inputs, surroundings))].flat();
  } catch (error) {
    if (!(error instanceof UnknownLength) || located.has(error)) throw error;
    const isList = (value: Value | undefined): value is t.Tensor =>
      value?.kind === 'tensor' && value.dims.length === 1 && D.same(value.dims[0], error.length);
    if (!inputs.some(isList)) throw error;
    const withLength = (length: number): Inputs =>
      inputs.map((value) => (isList(value) ? t.reshape(value, [length]) : value));
    return cases(error.length, LENGTHS, (length) => again(withLength(length)), 'the length of the shape or axes');
  }
}

/** Where nothing else tells a tensor's rank, the declared one is taken, and checked at run time. */
function withDeclaredRank(value: Value, type: ValueType | undefined): Value {
  const dims = type?.kind === 'tensor' ? type.dims : undefined;
  if (value.kind !== 'unranked' || value.outlines.length < ANY_RANK.length || dims === undefined) return value;
  stop(
    `a value does not have the rank ${dims.length} that the model declares`,
    dml`ncol(${value.shape}) != ${dims.length}`,
  );
  return withOutline(
    value,
    dims.map(() => undefined),
  );
}

/** Types narrower than float32 are rounded at every node, as are constants, for which it costs nothing. */
function rounded(value: Value): Value {
  if (value.kind !== 'tensor' || value.exact || value.type === 'float64') return value;
  if (elementTypes[value.type].bits < 32) return t.settle(value);
  return value.store.kind === 'known' ? { ...t.settle(value), exact: false } : value;
}

/** Gives the value's name to the variable that holds it, unless that is older than `mark` or has one. */
function named(value: Value, hint: string, mark: Variable): Value {
  const name = (holder: Variable | number, text = hint): void => {
    if (typeof holder === 'object' && holder.id > mark.id) holder.hint ??= text;
  };
  if (value.kind === 'unranked' || value.kind === 'list') {
    name(value.cells);
    name(value.kind === 'list' ? value.shapes : value.shape, `${hint}_shape`);
  }
  if (value.kind !== 'tensor') return value;
  const { store } = value;
  if (store.kind === 'matrix') name(store.variable);
  if (store.kind === 'filled') name(store.value);
  return store.kind === 'known' && store.name === undefined ? { ...value, store: { ...store, name: hint } } : value;
}

function initializer(name: string, value: TensorValue, user?: Node): Value {
  if (value.type.startsWith('complex'))
    throw new InputError(`the constant ${JSON.stringify(name)} is complex, which DML has no type for`);
  return constantOf(value, nameOfConstant(name, user, user && recordOf(user)?.roles));
}

/** Converts a graph, given its inputs that have no initializer, and gives its outputs. */
export function walk(
  graph: Graph,
  given: ReadonlyMap<string, Value>,
  inference: Inference,
  templates?: TemplateFolder,
  outer?: Lookup,
  folding = new Folding(),
): Value[] {
  const plan = planOf(graph);
  const declared = new Map([
    ...graph.valueTypes,
    ...[...graph.inputs, ...graph.outputs].map(({ name, type }) => [name, type] as const),
  ]);
  const values = new Map([...given].map(([name, value]) => [name, withDeclaredRank(value, declared.get(name))]));
  const lookup: Lookup = (name, user) => {
    const constant = values.has(name) ? undefined : graph.initializers.get(name);
    if (constant) values.set(name, folding.stored(initializer(name, constant, user)));
    const value = values.get(name) ?? outer?.(name, user);
    if (value === undefined) throw new InputError(`nothing gives the value ${JSON.stringify(name)}`);
    return value;
  };
  const subgraph: Surroundings['subgraph'] = (inner, inputs) => {
    const required = inner.inputs.filter(({ name }) => !inner.initializers.has(name)).length;
    if (inputs.length < required || inputs.length > inner.inputs.length) {
      throw new InputError(`its subgraph takes ${required} inputs, but gets ${inputs.length}`);
    }
    return walk(
      inner,
      new Map(inputs.map((value, i) => [inner.inputs[i].name, value])),
      inference,
      templates,
      lookup,
      folding,
    );
  };

  /** A node that is not the last of its step leaves its results without a name. */
  function convert(node: Node, operator: Conversion, isLast: boolean): void {
    const precise = plan.precise.has(node);
    const mark = variable('int');
    const found = node.inputs.map((name) => (name === '' ? undefined : lookup(name, node)));
    const noted = folding.outputsOf(node, found);
    const inputs = found.map((value) => {
      if (value?.kind !== 'tensor') return value;
      return precise ? t.settle(folding.operand(value)) : folding.operand(value);
    });
    const outputs = convertEachCase(operator, node, inputs, {
      precise,
      graph,
      subgraph,
      template: userTemplate(node, templates),
      isTemplated: (other) => inference.templatedAs(other) !== undefined,
      isUsed: (name) => plan.used.has(name),
    });
    node.outputs.forEach((name, i) => {
      if (!plan.used.has(name)) return;
      if (i >= outputs.length) throw new InputError(`it has no output ${i + 1}`);
      const value = rounded(withDeclaredRank(outputs[i], declared.get(name)));
      const hint = (): string => (i === 0 && !node.provenance ? currentOrigin()!.stem : nameOfOutput(node, name));
      values.set(name, noted(isLast ? named(value, hint(), mark) : value));
    });
  }

  let origin: Origin | undefined;
  for (const [i, node] of plan.nodes.entries()) {
    const label = labelOf(node);
    const goesOn = (other: Node | undefined): boolean =>
      node.provenance !== undefined && node.provenance === other?.provenance;
    if (!origin || !goesOn(plan.nodes[i - 1])) origin = originOf(node);
    try {
      const operator = operatorOf(node, templates, inference);
      if (operator === undefined) throw new InputError('the operator is not supported');
      checkArity(node, operator);
      from(origin, () => convert(node, operator, !goesOn(plan.nodes[i + 1])));
    } catch (error) {
      if (error instanceof InputError && !located.has(error)) {
        error.message = `node ${label} (${node.opType}): ${error.message}`;
        located.set(error, node);
      }
      throw error;
    }
  }
  const results = graph.outputs.map(({ name }) => lookup(name));
  inference.note(graph, values);
  return results;
}
