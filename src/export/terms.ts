/** What a DML expression stands for during an export: a value of the runtime, or something that awaits the inputs. */
import { ScriptError } from '../errors.ts';
import { toCells, type Matrix } from '../runtime/matrix/matrix.ts';
import { asBoolean, asInteger, asNumber } from '../runtime/scalars.ts';
import { describe, Int, isFrame, isList, isMatrix, isScalar, type Value } from '../runtime/values.ts';
import type { Element, Graph, Port, Wire } from './graph.ts';
import { differ, reshape, sizeWire, times, type Size } from './sizes.ts';

export type ScalarType = 'double' | 'int' | 'boolean';

/** A scalar has rank 0 in the graph, and a matrix or a frame rank 2. */
export interface Traced {
  readonly kind: 'traced';
  readonly type: ScalarType | 'matrix' | 'frame';
  readonly wire: Wire;
  /** What the wire holds, which may be narrower than the type: a comparison's matrix stays bool until it is added. */
  readonly element: Element;
  readonly rows: Size;
  readonly cols: Size;
  /** Set on `seq(1, n)`. */
  readonly countsRows?: boolean;
  /** Set on a matrix with at most a single 1 in each row: the vector of their columns from 0, or `cols` for none. */
  readonly picks?: Wire;
}

/** A list with an item that depends on the inputs. */
export interface TracedList {
  readonly kind: 'items';
  readonly items: readonly Term[];
  readonly names: readonly (string | undefined)[];
}

/** A value that the graph cannot hold. Using it is refused for `reason`; without one, it has been refused already. */
export interface Opaque {
  readonly kind: 'opaque';
  readonly reason?: string;
}

export type Term = Value | Traced | TracedList | Opaque;

/** Valid DML with no ONNX meaning. */
export class Refusal extends Error {}

export const REFUSED: Opaque = { kind: 'opaque' };
export const TEXT: Opaque = { kind: 'opaque', reason: 'text that depends on the inputs cannot be exported' };

export function isTraced(term: Term): term is Traced {
  return typeof term === 'object' && term.kind === 'traced';
}

export function isOpaque(term: Term): term is Opaque {
  return typeof term === 'object' && term.kind === 'opaque';
}

export function isKnown(term: Term): term is Value {
  return typeof term !== 'object' || !['traced', 'items', 'opaque'].includes(term.kind);
}

export function asList(term: Term): Pick<TracedList, 'items' | 'names'> | undefined {
  return typeof term === 'object' && (term.kind === 'items' || term.kind === 'list') ? term : undefined;
}

export function typeOf(term: Term): Traced['type'] | 'string' | 'list' | 'tensor' | 'unknown' {
  if (isTraced(term)) return term.type;
  if (isOpaque(term)) return 'unknown';
  if (!isKnown(term) || isList(term)) return 'list';
  if (typeof term !== 'object')
    return typeof term === 'number' ? 'double' : typeof term === 'string' ? 'string' : 'boolean';
  return isMatrix(term) ? 'matrix' : term.kind;
}

export function isScalarType(type: string): type is ScalarType {
  return type === 'double' || type === 'int' || type === 'boolean';
}

export function matrixTerm(wire: Wire, rows: Size, cols: Size, element: Element = 'real'): Traced {
  return { kind: 'traced', type: 'matrix', wire, element, rows, cols };
}

export function scalarTerm(type: ScalarType, wire: Wire, element: Element = elementOf(type)): Traced {
  return { kind: 'traced', type, wire, element, rows: 1, cols: 1 };
}

export function sizeTerm(size: Size): Term {
  return typeof size === 'number' ? new Int(size) : scalarTerm('int', size);
}

const ELEMENTS = { int: 'int64', boolean: 'bool', frame: 'string', double: 'real', matrix: 'real' } as const;

/** How a type is held at the edge of a graph. */
export function elementOf<Type extends Traced['type']>(type: Type): (typeof ELEMENTS)[Type] {
  return ELEMENTS[type];
}

export function portOf(g: Graph, { type, wire, element, rows, cols }: Traced): Port {
  const dims = isScalarType(type) ? [] : [rows, cols];
  return { wire, element, dims: dims.map((size) => (typeof size === 'number' ? size : g.dimensionNames.get(size))) };
}

/** A scalar counts as 1 x 1. */
export function shapeOf(term: Term): { readonly rows: Size; readonly cols: Size } {
  if (isTraced(term) || (isKnown(term) && (isMatrix(term) || isFrame(term)))) return term;
  return { rows: asList(term)?.items.length ?? 1, cols: 1 };
}

export function lengthOf(g: Graph, term: Term): Size {
  return times(g, shapeOf(term).rows, shapeOf(term).cols);
}

export function describeShape(term: Term): string {
  const { rows, cols } = shapeOf(term);
  return [rows, cols].map((size) => (typeof size === 'number' ? size : '?')).join(' x ');
}

const initializers = new WeakMap<object, Wire>();

/** A number or a matrix as a wire of the given element type. */
export function wireOf(g: Graph, term: Term, element: Exclude<Element, 'string'> = 'real'): Wire {
  if (isTraced(term) && term.type !== 'frame') return term.element === element ? term.wire : g.cast(term.wire, element);
  if (!isKnown(term)) {
    throw new Refusal((isOpaque(term) && term.reason) || `a ${typeOf(term)} cannot be exported here`);
  }
  if (isScalar(term))
    return g.constant(element, [], [(element === 'int64' ? asInteger : asNumber)(term, 'an operand')]);
  if (!isMatrix(term)) throw new Refusal(`${describe(term)} cannot be exported here`);
  const wire = initializers.get(term) ?? g.constant('real', [term.rows, term.cols], toCells(term));
  initializers.set(term, wire);
  return element === 'real' ? wire : g.cast(wire, element);
}

/** An argument that must be a matrix, as real numbers. */
export function matrixOf(g: Graph, term: Term): Traced {
  const wire = wireOf(g, term);
  if (typeOf(term) !== 'matrix') throw new ScriptError(`a matrix is needed here, not a scalar`);
  const { rows, cols } = shapeOf(term);
  return matrixTerm(wire, rows, cols);
}

/** A scalar, or the cell of a 1 x 1 matrix, as a scalar of the given type. */
export function scalarOf(g: Graph, term: Term, type: ScalarType): Traced {
  const { rows, cols } = shapeOf(term);
  if (differ(rows, 1) || differ(cols, 1)) throw new ScriptError(`a ${describeShape(term)} matrix is not a scalar`);
  if (type === 'double' && isTraced(term) && term.element === 'int64') return { ...term, type };
  let wire = wireOf(g, term, elementOf(type));
  if (type === 'int' && isTraced(term) && term.element === 'real') {
    wire = g.cast(replaceNaN(g, term.wire, 0), 'int64');
  }
  return scalarTerm(type, typeOf(term) === 'matrix' ? reshape(g, wire, []) : wire);
}

export function replaceNaN(g: Graph, wire: Wire, replacement: number): Wire {
  return g.op('Where', [g.op('IsNaN', [wire]), g.real(replacement), wire]);
}

export function sizeOf(g: Graph, term: Term): Size {
  return isKnown(term) ? asInteger(term, 'a size or an index') : scalarOf(g, term, 'int').wire;
}

export function sizesOf(g: Graph, term: Term): Size[] {
  const items = asList(term)?.items ?? Array.from(toCells(fixedMatrix(term)));
  return items.map((item) => sizeOf(g, item));
}

function fixedMatrix(term: Term): Matrix {
  const value = fixed(term, 'a matrix of sizes');
  if (isMatrix(value)) return value;
  throw new ScriptError(`a list of sizes is needed here, not ${describe(value)}`);
}

export function fixed(term: Term, role: string): Value {
  if (isKnown(term)) return term;
  throw new Refusal(`${role} must not depend on the inputs`);
}

export function flag(term: Term, name: string): boolean {
  return asBoolean(fixed(term, name), name);
}

/** Fails unless a <= b: now if both are known, else when the model runs. */
export function requireAtMost(g: Graph, a: Size, b: Size, reason: string): void {
  if (typeof a === 'number' && typeof b === 'number') {
    if (a > b) throw new ScriptError(reason);
  } else if (a !== b) g.failIf(g.op('Greater', [sizeWire(g, a), sizeWire(g, b)]), reason);
}

export function requireEqual(g: Graph, a: Size, b: Size, reason: string): void {
  if (differ(a, b)) throw new ScriptError(reason);
  if (a !== b) g.failIf(g.op('Not', [g.op('Equal', [sizeWire(g, a), sizeWire(g, b)])]), reason);
}
