// How far one node's result may be from onnxruntime's, on the same inputs, and still be right.
import { describeValue } from '../../binding/describe.ts';
import { InputError } from '../../errors.ts';
import { elementTypes, type ElementType } from '../../onnx/element-types.ts';
import type { Node, TensorValue, Value } from '../../onnx/graph.ts';
import { subgraphsOf } from '../../onnx/order.ts';
import { tensorOf } from '../../onnx/tensor-data.ts';
import { recordOf, roundingOf } from '../../render/operators/registry.ts';
import { compareValues, differingCells, largestMagnitude, tensorsIn, typicalMagnitude } from '../compare.ts';
import type { Comparison, Tolerance } from '../compare.ts';
import { oracleOn, type Part, type Subject, type Values } from './parts.ts';

/**
 * The relative error that a node may have. For float32 it covers a sum of thousands of terms, and is a thirtieth of 0.1%.
 * Doubles get their attributes from float32. For float16 it is two units of the last place.
 */
const RELATIVE: Partial<Record<ElementType, number>> = { float64: 2 ** -22, float32: 2 ** -15, float16: 2 ** -9 };
/** onnxruntime's Sigmoid, Erf and their kin are polynomials, whose error near 0 is not relative. */
const APPROXIMATION = 2 ** -22;
/** The step between the smallest numbers of a type. onnxruntime may take those of float32 for 0. */
const SMALLEST: Partial<Record<ElementType, number>> = { float32: 2 ** -126, float16: 2 ** -24 };
/** A typical value from here on may be a mask's, and would hide the errors of all others. */
const MASKED = 2 ** 13;
const TRIALS = 12;
/** Rounding moves few values across a step. A wrong rule for halves moves many. */
const MOST_STEPPED = 0.002;

const isFloat = ({ type }: TensorValue): boolean => elementTypes[type].kind === 'float';

function operandsOf({ node, constants }: Part, values: Values): (TensorValue | undefined)[] {
  return node.inputs.map((name) => {
    const value = values.get(name) ?? constants.get(name);
    return value?.kind === 'tensor' ? value : undefined;
  });
}

/** Whether it only decides on floats as they are given, as ArgMax, Round and a tree do. Both sides must decide alike. */
function decides(node: Node, [first]: readonly (TensorValue | undefined)[]): boolean {
  return roundingOf(node) === 'jumps' && node.domain !== 'com.microsoft' && (first === undefined || isFloat(first));
}

/** The magnitude by which the errors of a node's small results go, since they come from the terms of a sum. */
function magnitudeOfTerms({ node, isFused }: Part, expected: TensorValue): number {
  if (recordOf(node)?.oracle?.spreadsError) return largestMagnitude(expected) / 16;
  const typical = typicalMagnitude(expected);
  if (typical >= MASKED) return 0;
  // Cell by cell there is next to no such error, and allowing for one would hide a wrong epsilon.
  return roundingOf(node) === 'carries' && !recordOf(node)?.interpolates && !isFused ? typical / 64 : typical;
}

function boundsOf(part: Part, values: Values, expected: TensorValue): Required<Tolerance> {
  if (!isFloat(expected)) return { rtol: 0, atol: 0 };
  const { node } = part;
  const [first, ...rest] = operandsOf(part, values);
  const rtol = RELATIVE[node.opType === 'Cast' ? 'float64' : expected.type]!;
  const isSmooth = roundingOf(node) === undefined && rest.every((x) => (x?.dims.length ?? 0) <= 1);
  const reach = isSmooth && first && isFloat(first) ? Math.min(1, largestMagnitude(first)) : 0;
  const floor = APPROXIMATION * (recordOf(node)?.oracle?.hasGates || part.isFused ? 1 : reach);
  return { rtol, atol: rtol * magnitudeOfTerms(part, expected) + floor + (SMALLEST[expected.type] ?? 0) };
}

/**
 * Moves each cell by up to half of what its type may err. Equal cells move alike, so that a tie stays one and a wrong rule
 * for ties is not excused. Every second trial is the opposite of the one before.
 */
function shaken(tensor: TensorValue, place: number, trial: number): TensorValue {
  const size = ((trial % 2 === 0 ? 1 : -1) * (RELATIVE[tensor.type] ?? 0)) / 2;
  const cells = (tensor.data as Float32Array).slice();
  const single = new Float32Array(1);
  const bits = new Int32Array(single.buffer);
  const salt = Math.imul(1 + (trial >> 1) + TRIALS * place, 0x9e3779b1);
  for (let i = 0; i < cells.length; i++) {
    single[0] = cells[i];
    let hash = Math.imul(bits[0] ^ salt, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
    cells[i] *= 1 + size * (hash / 2 ** 32 + (hash < 0 ? -0.5 : 0.5));
  }
  return tensor.type === 'float16' ? tensorOf('float16', tensor.dims, cells) : { ...tensor, data: cells };
}

/** The places of the inputs whose rounding a node may magnify: the first, or the scales of a quantised operator. */
function placesToShake(part: Part, values: Values): number[] {
  const operands = operandsOf(part, values);
  if (decides(part.node, operands) || subgraphsOf(part.node).length > 0) return [];
  const floats = operands.flatMap((x, place) => (x && isFloat(x) ? [place] : []));
  if (floats[0] === 0) return [0];
  return roundingOf(part.node) === 'carries' ? [] : floats;
}

/** Whether a classifier's label hangs on two scores that are equal but for rounding, and that the sides round apart. */
function isNearTie({ node }: Part, row: number, actual: Values, expected: Values): boolean {
  if (recordOf(node)?.kind !== 'classifier') return false;
  const [ours, theirs] = [actual, expected].map((values) => {
    const scores = values.get(node.outputs[1]);
    if (scores?.kind !== 'tensor' || scores.dims.length !== 2) return [];
    return [...(scores.data as Float32Array).subarray(row * scores.dims[1], (row + 1) * scores.dims[1])];
  });
  const [best, second] = theirs.toSorted((a, b) => b - a);
  return best - second <= RELATIVE.float32! * Math.abs(best) && ours.some((score, i) => score !== theirs[i]);
}

export interface NodeDifference extends Required<Comparison> {
  readonly value: string;
}

/**
 * The first of a part's results that rounding does not explain. A cell beyond the plain bounds is still explained if
 * onnxruntime's own result moves as far when the last digits of the inputs do, as where large terms cancel.
 */
export async function beyondRounding(
  subject: Subject,
  part: Part,
  values: Values,
  actual: Values,
  expected: Values,
): Promise<NodeDifference | undefined> {
  const places = placesToShake(part, values);
  async function onShakenInputs(name: string, trial: number): Promise<Value | undefined> {
    const operands = operandsOf(part, values);
    const moved = places.map((place) => [part.node.inputs[place], shaken(operands[place]!, place, trial)] as const);
    try {
      return (await oracleOn(subject, part, new Map([...values, ...moved]))).get(name);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  async function isExplained(name: string, ours: TensorValue, theirs: TensorValue): Promise<boolean> {
    const bounds = boundsOf(part, values, theirs);
    let open = differingCells(ours, theirs, bounds);
    if (name === part.node.outputs[0]) open = open.filter((row) => !isNearTie(part, row, actual, expected));
    if (!isFloat(theirs) && open.length > 1 + MOST_STEPPED * theirs.data.length) return false;
    for (let trial = 0; trial < TRIALS && places.length > 0 && open.length > 0; trial++) {
      const other = await onShakenInputs(name, trial);
      if (other?.kind !== 'tensor' || other.data.length !== theirs.data.length) continue;
      const [a, b, c] = [ours.data, theirs.data, other.data] as Float32Array[];
      const isReached = (i: number): boolean =>
        Number.isFinite(c[i] - b[i]) &&
        Math.abs(a[i] - b[i]) <= Math.abs(c[i] - b[i]) + bounds.atol + bounds.rtol * Math.abs(b[i]);
      open = open.filter((i) => (isFloat(theirs) ? !isReached(i) : a[i] !== c[i]));
    }
    return open.length === 0;
  }

  for (const { name } of part.gives) {
    const [ours, theirs] = [actual.get(name), expected.get(name)!];
    if (ours === undefined) continue;
    const [first] = tensorsIn(theirs).filter(isFloat);
    const { maxError, difference } = compareValues(ours, theirs, first ? boundsOf(part, values, first) : {});
    if (difference === undefined) continue;
    const areAlike =
      ours.kind === 'tensor' && theirs.kind === 'tensor' && describeValue(ours) === describeValue(theirs);
    if (!areAlike || !(await isExplained(name, ours, theirs))) return { value: name, maxError, difference };
  }
  return undefined;
}
