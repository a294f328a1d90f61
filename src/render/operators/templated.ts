// Operators whose DML a template gives: ours, for which code has prepared the operands, and a user's own.
import { InputError } from '../../errors.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { ourTemplate } from '../templates/folder.ts';
import { alongAxes, Formula, isFormula, PRODUCTS } from '../templates/formula.ts';
import type { Base } from '../templates/header.ts';
import type { Scope } from '../templates/holes.ts';
import { writeOnMatrices } from '../templates/matrices.ts';
import { renderedFor, scopeOf } from '../templates/scope.ts';
import type { Body, Template } from '../templates/template.ts';
import type { Use } from '../templates/use.ts';
import * as t from '../tensor/index.ts';
import type { Tensor, TensorLike } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Convert } from './operator.ts';

type Inputs = readonly (TensorLike | undefined)[];

/** Before opset 7 the second operand lines up with the first from `axis` on, and not with its end. */
export function aligned(node: Call, a: Tensor, b: Tensor): Tensor {
  if (node.opset >= 7 || !node.flag('broadcast') || !node.has('axis') || t.sizeOf(b) === 1) return b;
  const after = a.dims.length - node.axis('axis', a.dims.length) - b.dims.length;
  if (after < 0) throw new ShapeError('the second input reaches past the last axis of the first');
  return t.reshape(b, [...b.dims, ...Array.from({ length: after }, () => 1)]);
}

function tensorsIn(inputs: Inputs): Tensor[] {
  return inputs.filter((x) => typeof x === 'object');
}

/** Our template of that name, or the user's that has it as its base. */
function chosen(node: Call, name: Base): Template {
  return node.template?.header.base === name ? node.template : ourTemplate(name);
}

/** That template, with what it sees of the node. */
export function templateOf(node: Call, name: Base, inputs: Inputs): Use {
  const template = chosen(node, name);
  return { template, scope: scopeOf(template, inputs, 1, node) };
}

interface Result {
  readonly index: number;
  readonly type: ElementType;
  readonly dims: readonly Dim[];
  readonly split: number;
}

/** Each result as a tensor of doubles. `layoutOf` gives the count of an input's axes that are in its rows. */
function onMatrices(
  body: Body,
  inputs: Inputs,
  layoutOf: (index: number, x: Tensor) => number | 'scalar',
  results: readonly Result[],
): Tensor[] {
  if (results.every(({ dims }) => D.product(dims) === 0)) return results.map(({ dims }) => t.full('float64', dims, 0));
  const operand: Parameters<typeof writeOnMatrices>[1] = (index) => {
    const x = inputs[index]!;
    if (typeof x === 'number') return x;
    const layout = layoutOf(index, x);
    return layout === 'scalar' ? t.scalar(t.withLength(x, 1, `input ${index + 1}`)) : t.matrix(x, layout);
  };
  const expected = results.map(({ index, dims, split }) => ({
    index,
    rows: D.product(dims.slice(0, split)),
    cols: D.product(dims.slice(split)),
  }));
  const matrices = writeOnMatrices(body, operand, expected);
  return results.map(({ dims, split }, i) => t.fromMatrix('float64', dims, matrices[i], split));
}

function expanded(inputs: Inputs, dims: readonly Dim[]): Inputs {
  return inputs.map((x) => (typeof x === 'object' ? t.expand(x, dims) : x));
}

/** For a user's formula. The algebra would take a quotient of integers for an integer. */
function inDoubles(x: TensorLike | undefined): TensorLike | undefined {
  return typeof x === 'object' && !t.isFloat(x.type) && x.type !== 'bool' ? t.retype(x, 'float64') : x;
}

/** The cell-wise template templates/operators/<name> on tensors. `attributes` go before the node's. */
export function formula(name: string, inputs: Inputs, node?: Call, attributes?: Scope): Tensor {
  const { body, type: declared } = renderedFor(ourTemplate(name), inputs, node, attributes);
  const tensors = tensorsIn(inputs);
  const type = declared ?? tensors[0].type;
  const dims = (): Dim[] => t.broadcastDims(...tensors.map((x) => x.dims));
  if (!isFormula(body)) {
    const result = { index: 0, type, dims: dims(), split: 1 };
    return t.retype(onMatrices(body, expanded(inputs, result.dims), () => 1, [result])[0], type);
  }
  const [y] = new Formula(body, inputs).outputs();
  if (typeof y === 'number') return t.full(type, dims(), y);
  return t.retype(y, type);
}

/** The cell-wise template of a base. Its result has the type that the arithmetic leaves it. */
export function onCells(name: Base, node: Call, inputs: readonly Tensor[], attributes?: Scope): Tensor {
  const template = chosen(node, name);
  const { body } = renderedFor(template, inputs, node, attributes);
  const operands = template.isOurs ? inputs : inputs.map(inDoubles);
  const computed = isFormula(body) ? new Formula(body, operands).outputs()[0] : undefined;
  if (template.isOurs && typeof computed === 'object') return computed;

  const dims = t.broadcastDims(...inputs.map((x) => x.dims));
  if (typeof computed === 'number') return t.full('float64', dims, computed);
  if (computed) return t.expand(computed, dims);
  return onMatrices(body, expanded(inputs, dims), () => 1, [{ index: 0, type: 'float64', dims, split: 1 }])[0];
}

/**
 * The template of a base to which the cells along `axes` are a row. The result has the type of `x`. Its axes are those
 * of `x` too, with size 1 for `axes` if the operator `reduces`.
 */
export function onRows(name: Base, node: Call, x: Tensor, axes: readonly Dim[], reduces: boolean): Tensor {
  const template = chosen(node, name);
  const { body } = renderedFor(template, [x], node);
  const extras = alongAxes(axes, x.dims.length);
  const operands = template.isOurs ? [x] : [inDoubles(x)];
  const computed = isFormula(body, extras) ? new Formula(body, operands, extras).outputs()[0] : undefined;
  if (template.isOurs && typeof computed === 'object') return t.retype(computed, x.type);

  const { dims } = reduces ? t.sum(t.full(x.type, x.dims, 0), axes) : x;
  if (typeof computed === 'number') return asType(t.full('float64', dims, computed), x.type);
  if (computed) return asType(t.withDims(computed, dims, `the result of ${template.path}`), x.type);
  if (!D.allKnown(axes)) throw body.errorAt(0, 'for axes that are known only at run time, it must be a formula');
  const kept = [...x.dims.keys()].filter((axis) => !axes.includes(axis));
  const order = [...kept, ...axes.toSorted((a, b) => a - b)];
  const result = { index: 0, type: x.type, dims: order.map((axis) => dims[axis]), split: kept.length };
  const [y] = onMatrices(body, [t.transpose(x, order)], () => kept.length, [result]);
  const back = x.dims.map((_, axis) => order.indexOf(axis));
  return asType(t.transpose(y, back), x.type);
}

/** An operator that is its cell-wise template and nothing else. */
export function plain(name: string): Convert {
  return (node) =>
    formula(
      name,
      node.each((input) => node.tensor(input)),
      node,
    );
}

/** The template of MatMul or Gemm, in which `%*%` is the product of tensors. */
export function product(name: 'Gemm' | 'MatMul', node: Call, inputs: readonly (Tensor | undefined)[]): Tensor {
  const template = chosen(node, name);
  const { body } = renderedFor(template, inputs, node);
  const [a, b] = [inputs[0]!, inputs[1]!];
  const computed = isFormula(body, PRODUCTS) ? new Formula(body, inputs, PRODUCTS).outputs()[0] : undefined;
  if (template.isOurs && typeof computed === 'object') return computed;

  const [left, right] = [a, b].map((x, i) =>
    name === 'Gemm' && node.flag(i ? 'transB' : 'transA') ? x.dims.toReversed() : x.dims,
  );
  const { dims } = t.matmul(t.full(a.type, left, 0), t.full(b.type, right, 0));
  if (typeof computed === 'number') return t.full(a.type, dims, computed);
  if (computed) return t.retype(t.withDims(computed, dims, `the result of ${template.path}`), a.type);
  if (b.dims.length !== 2) throw body.errorAt(0, 'a product of batches or by a vector must be a formula');
  const result = { index: 0, type: a.type, dims, split: dims.length - 1 };
  const operands = [a, b, ...expanded(inputs.slice(2), dims)];
  return t.retype(onMatrices(body, operands, (_, x) => x.dims.length - 1, [result])[0], a.type);
}

/** Doubles as values of a type. Those of a float type are rounded later, as any operator's are. */
function asType(y: Tensor, type: ElementType): Tensor {
  if (y.type === type) return y;
  return t.isFloat(type) ? t.retype(y, type) : t.exactly(t.cast(t.retype(y, 'float64'), type));
}

/** A user's template without a base. It also tells whether that is proved to work cell by cell. */
export function convertByTemplate(template: Template, node: Call): { outputs: Tensor[]; isCellwise: boolean } {
  const { header } = template;
  const given = node.inputs.map((_, input) => node.optional(input));
  const [first, second] = given;
  if (header.isCellwise && node.domain === '' && first && second) given[1] = aligned(node, first, second);
  const scope = scopeOf(template, given, node.outputCount, node);
  const wanted = Array.from({ length: node.outputCount }, (_, index) => index).filter((index) => node.wants(index));
  const body = template.render(scope, wanted);

  const common = header.isCellwise && first ? t.broadcastDims(...tensorsIn(given).map((x) => x.dims)) : first?.dims;
  const results = wanted.map((index): Result => {
    const [type, dims] = [header.outputType(index, scope) ?? first?.type, header.outputShape(index, scope) ?? common];
    if (type === undefined || dims === undefined)
      throw new InputError(`it has no first input, so ${template.path} must declare output_types and output_shapes`);
    for (const dim of dims) t.check(D.less(-1, dim), 'a size of its result would be negative');
    return { index, type, dims: dims.map(D.asSize), split: header.layout('output', index, dims.length, scope) };
  });
  const isCellwise = header.isCellwise && isFormula(body);
  let values: Tensor[];
  if (isCellwise) {
    const computed = new Formula(body, given.map(inDoubles)).outputs();
    values = results.map(({ index, dims }) => {
      const y = computed[index];
      return typeof y === 'number' ? t.full('float64', dims, y) : t.expand(y, dims);
    });
  } else {
    const inputs = header.isCellwise && common ? expanded(given, common) : given;
    values = onMatrices(body, inputs, (index, x) => header.layout('input', index, x.dims.length, scope), results);
  }
  // Nothing reads an output that is not wanted.
  const outputs = Array.from({ length: node.outputCount }, () => t.full('float64', [], 0));
  results.forEach(({ index, type }, i) => (outputs[index] = asType(values[i], type)));
  return { outputs, isCellwise };
}
