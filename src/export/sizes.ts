/**
 * Arithmetic on dimensions. A product is always built from its sorted factors, and the graph writes equal nodes once,
 * so two dimensions that are the same product are the same wire.
 */
import type { Graph, Wire } from './graph.ts';

/** A number, or an int64 scalar of the graph. */
export type Size = number | Wire;

export function sizeWire(g: Graph, size: Size): Wire {
  return typeof size === 'number' ? g.constant('int64', [], [size]) : size;
}

export function allKnown(sizes: readonly Size[]): sizes is readonly number[] {
  return sizes.every((size) => typeof size === 'number');
}

/** Whether two sizes are known to differ. */
export function differ(a: Size, b: Size): boolean {
  return allKnown([a, b]) && a !== b;
}

function factorsOf(g: Graph, size: Size): { factor: number; atoms: readonly Wire[] } {
  return typeof size === 'number'
    ? { factor: size, atoms: [] }
    : (g.products.get(size) ?? { factor: 1, atoms: [size] });
}

export function times(g: Graph, ...sizes: readonly Size[]): Size {
  const parts = sizes.map((size) => factorsOf(g, size));
  const factor = parts.reduce((product, part) => product * part.factor, 1);
  const atoms = parts.flatMap((part) => part.atoms).sort();
  if (factor === 0 || atoms.length === 0) return factor;
  const wire = (factor === 1 ? atoms : [...atoms, sizeWire(g, factor)]).reduce((a, b) => g.op('Mul', [a, b]));
  g.products.set(wire, { factor, atoms });
  return wire;
}

/** a / b, where b is a number that is known to divide a. */
export function exactQuotient(g: Graph, a: Size, b: Size): Size | undefined {
  const { factor, atoms } = factorsOf(g, a);
  return typeof b === 'number' && factor % b === 0 ? times(g, factor / b, ...atoms) : undefined;
}

/** Rounds towards 0. */
export function quotient(g: Graph, a: Size, b: number): Size {
  if (typeof a === 'number') return Math.trunc(a / b);
  return exactQuotient(g, a, b) ?? g.op('Div', [a, sizeWire(g, b)]);
}

export function plus(g: Graph, a: Size, b: Size): Size {
  if (typeof a === 'number' && typeof b === 'number') return a + b;
  return a === 0 ? b : b === 0 ? a : g.op('Add', [sizeWire(g, a), sizeWire(g, b)]);
}

export function minus(g: Graph, a: Size, b: Size): Size {
  return a === b ? 0 : plus(g, a, times(g, b, -1));
}

export function atLeast(g: Graph, a: Size, bound: number): Size {
  return typeof a === 'number' ? Math.max(a, bound) : g.op('Max', [a, sizeWire(g, bound)]);
}

/** Whether a size is positive whenever no input is empty. */
export function countsInputCells(g: Graph, size: Size): boolean {
  const { factor, atoms } = factorsOf(g, size);
  return factor > 0 && atoms.every((atom) => g.dimensionNames.has(atom));
}

export function measure(g: Graph, wire: Wire, axis: number): Wire {
  return g.op('Gather', [g.op('Shape', [wire]), sizeWire(g, axis)]);
}

/** Sizes as one vector. */
export function vector(g: Graph, sizes: readonly Size[]): Wire {
  if (allKnown(sizes)) return g.integers(...sizes);
  const parts = sizes.map((size) =>
    typeof size === 'number' ? g.integers(size) : g.op('Unsqueeze', [size, g.integers(0)]),
  );
  return parts.length === 1 ? parts[0] : g.op('Concat', parts, { axis: 0 });
}

export function reshape(g: Graph, wire: Wire, sizes: readonly Size[]): Wire {
  return g.op('Reshape', [wire, vector(g, sizes)], { allowzero: 1 });
}

/** 0, 1, ... as a vector of `count` integers. */
export function countUp(g: Graph, count: Size): Wire {
  return g.op('Range', [sizeWire(g, 0), sizeWire(g, count), sizeWire(g, 1)]);
}
