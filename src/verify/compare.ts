import { describeValue } from '../binding/describe.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';

/** A float agrees when `|actual - expected| <= atol + rtol * |expected|`. What is left out follows from the output. */
export interface Tolerance {
  readonly rtol?: number;
  readonly atol?: number;
}

export interface Comparison {
  /** The largest absolute difference between two finite values. */
  readonly maxError: number;
  /** How the values differ. Undefined when they agree. */
  readonly difference?: string;
}

/** Compares kinds, types, shapes and values. NaN equals NaN, and an optional equals what it holds. */
export function compareValues(actual: Value, expected: Value, tolerance: Tolerance): Comparison {
  if (actual.kind === 'optional' && actual.value) return compareValues(actual.value, expected, tolerance);
  if (expected.kind === 'optional' && expected.value) return compareValues(actual, expected.value, tolerance);
  if (describeValue(actual) !== describeValue(expected)) {
    return { maxError: 0, difference: `is ${describeValue(actual)}, expected ${describeValue(expected)}` };
  }
  if (actual.kind === 'tensor' && expected.kind === 'tensor') return compareCells(actual, expected, tolerance);
  if (actual.kind === 'sequence' && expected.kind === 'sequence') {
    return combine(actual.items.map((item, i) => [`item ${i}`, compareValues(item, expected.items[i], tolerance)]));
  }
  if (actual.kind === 'map' && expected.kind === 'map') {
    return combine([
      ['keys', compareValues(actual.keys, expected.keys, tolerance)],
      ['values', compareValues(actual.values, expected.values, tolerance)],
    ]);
  }
  return { maxError: 0 };
}

/** Compares each expected output, and reports the first that differs. */
export function compareOutputs(
  actual: ReadonlyMap<string, Value>,
  expected: ReadonlyMap<string, Value>,
  tolerance: Tolerance,
): Comparison & { readonly output?: string } {
  const names = [...expected.keys()];
  const parts = [...expected].map(([name, wanted]): [string, Comparison] => {
    const value = actual.get(name);
    return [
      `output "${name}"`,
      value ? compareValues(value, wanted, tolerance) : { maxError: 0, difference: 'is missing' },
    ];
  });
  return { ...combine(parts), output: names.find((_, i) => parts[i][1].difference !== undefined) };
}

function combine(parts: readonly (readonly [label: string, Comparison])[]): Comparison {
  const first = parts.find(([, { difference }]) => difference !== undefined);
  return {
    maxError: parts.reduce((largest, [, { maxError }]) => Math.max(largest, maxError), 0),
    difference: first && `${first[0]} ${first[1].difference}`,
  };
}

/** The tensors that a value is made of. */
export function tensorsIn(value: Value): TensorValue[] {
  if (value.kind === 'tensor') return [value];
  if (value.kind === 'map') return [value.keys, value.values];
  return (value.kind === 'sequence' ? value.items : value.value ? [value.value] : []).flatMap(tensorsIn);
}

/** Whether they differ in a type or a shape, or one has NaN or an infinity where the other does not. */
export function differsInKind(actual: Value, expected: Value): boolean {
  const [ours, theirs] = [tensorsIn(actual), tensorsIn(expected)];
  const differs = (a: TensorValue, b: TensorValue): boolean =>
    describeValue(a) !== describeValue(b) ||
    (elementTypes[b.type].kind === 'float' && differingCells(a, b, { rtol: 0, atol: Infinity }).length > 0);
  return ours.length !== theirs.length || ours.some((tensor, i) => differs(tensor, theirs[i]));
}

/** Calls `visit` for each pair of cells that are not the same. */
function eachError(
  { data: ours }: TensorValue,
  { data: theirs }: TensorValue,
  { rtol, atol }: Required<Tolerance>,
  visit: (position: number, error: number, agrees: boolean) => void,
): void {
  for (let i = 0; i < theirs.length; i++) {
    const a = ours[i];
    const b = theirs[i];
    if (a === b || Object.is(a, b)) continue;
    const error = distance(a, b);
    visit(i, error, Number.isFinite(error) && error <= atol + rtol * Math.abs(Number(b)));
  }
}

/** The positions at which two tensors of one shape disagree. */
export function differingCells(actual: TensorValue, expected: TensorValue, bounds: Required<Tolerance>): number[] {
  const positions: number[] = [];
  eachError(actual, expected, bounds, (position, _, agrees) => agrees || positions.push(position));
  return positions;
}

function compareCells(actual: TensorValue, expected: TensorValue, tolerance: Tolerance): Comparison {
  const [ours, theirs] = [actual.data, expected.data];
  let [count, maxError, worst, worstError] = [0, 0, 0, -1];
  eachError(actual, expected, boundsFor(expected, tolerance), (position, error, agrees) => {
    if (error > maxError && error < Infinity) maxError = error;
    if (agrees) return;
    count++;
    if (error > worstError) [worst, worstError] = [position, error];
  });
  if (count === 0) return { maxError };
  const size = Number.isFinite(worstError) ? `, by up to ${Number(worstError.toPrecision(3))}` : '';
  const example = `at [${indexOf(worst, expected.dims).join(', ')}] it is ${show(ours[worst])}, expected ${show(theirs[worst])}`;
  return { maxError, difference: `differs in ${count} of ${theirs.length} values${size}: ${example}` };
}

/** Infinite between unequal strings, and between a number and NaN. */
function distance(a: number | bigint | string, b: number | bigint | string): number {
  if (typeof a === 'bigint' && typeof b === 'bigint') return Math.abs(Number(a - b));
  const error = typeof a === 'number' && typeof b === 'number' ? Math.abs(a - b) : NaN;
  return Number.isNaN(error) ? Infinity : error;
}

// Rounding errors scale with the terms of a sum and not with its result, so the default atol follows the size of the
// tensor's typical value.
function boundsFor(expected: TensorValue, { rtol, atol }: Tolerance): Required<Tolerance> {
  const { kind, bits } = elementTypes[expected.type];
  if (kind !== 'float') return { rtol: 0, atol: kind === 'int' ? (atol ?? 0) : 0 };
  const [relative, absolute] = bits >= 32 ? [1e-3, 1e-5] : [1e-2, 1e-3];
  return {
    rtol: rtol ?? relative,
    atol: atol ?? absolute * (1 + 10 * typicalMagnitude(expected)),
  };
}

/** The median magnitude of a sample of the finite cells. */
export function typicalMagnitude({ data }: TensorValue): number {
  const cells = data as Float32Array;
  const step = Math.ceil(cells.length / 1001);
  const sample: number[] = [];
  for (let i = 0; i < cells.length; i += step) if (Number.isFinite(cells[i])) sample.push(Math.abs(cells[i]));
  return sample.sort((a, b) => a - b)[(sample.length - 1) >> 1] ?? 0;
}

/** The largest magnitude of the finite cells. */
export function largestMagnitude({ data }: TensorValue): number {
  let largest = 0;
  for (let i = 0; i < data.length; i++) {
    const magnitude = Math.abs(Number(data[i]));
    if (magnitude > largest && magnitude < Infinity) largest = magnitude;
  }
  return largest;
}

/** How many cells are not finite, in words. */
export function describeNonFinite(value: Value): string {
  let [nans, above, below] = [0, 0, 0];
  for (const { type, data } of tensorsIn(value)) {
    for (let i = 0; elementTypes[type].kind === 'float' && i < data.length; i++) {
      if (Number.isFinite(data[i])) continue;
      if (data[i] === Infinity) above++;
      else if (data[i] === -Infinity) below++;
      else nans++;
    }
  }
  return `${nans} NaN, ${above} Inf and ${below} -Inf`;
}

function indexOf(offset: number, dims: readonly number[]): number[] {
  const index = [...dims];
  for (let axis = dims.length - 1; axis >= 0; axis--) {
    index[axis] = offset % dims[axis];
    offset = Math.floor(offset / dims[axis]);
  }
  return index;
}

function show(cell: number | bigint | string): string {
  if (typeof cell === 'string') return JSON.stringify(cell);
  return String(typeof cell === 'number' && !Number.isInteger(cell) ? Number(cell.toPrecision(8)) : cell);
}
