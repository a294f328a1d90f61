// Whose fault a mismatch is, and whether it fails the model.
import { InputError } from '../errors.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Graph } from '../onnx/graph.ts';
import { compareOutputs, compareValues, differingCells, differsInKind, largestMagnitude } from './compare.ts';
import { tensorsIn, type Tolerance } from './compare.ts';
import { askOracle, type DataSet, type Stored, type Values } from './data-sets.ts';
import { divergenceAt, type Divergence } from './nodes/findings.ts';
import { judgeNodes, type Verdict } from './nodes/index.ts';
import type { Subject } from './nodes/parts.ts';
import type { ModelFile } from './onnxruntime.ts';
import type { Cause, Outcome, Rounding } from './outcome.ts';

/** A script's outputs that differ from onnxruntime's, from stored ones, or from both. */
export interface Mismatch extends Pick<DataSet, 'name' | 'oracle'> {
  readonly file: ModelFile;
  readonly subject: Subject;
  readonly actual: Values;
  readonly stored: Stored | undefined;
  readonly tolerance: Tolerance;
}

/** Stored outputs that are this many times further off than onnxruntime's are not off by the same rounding. */
const FURTHER = 10;

function roundingIn(output: string, actual: Values, oracle: Values, tolerance: Tolerance, nodes: number): Rounding {
  const expected = oracle.get(output)!;
  const { maxError, difference = 'agrees' } = compareValues(actual.get(output)!, expected, tolerance);
  const floats = tensorsIn(expected).filter(({ type }) => elementTypes[type].kind === 'float');
  const largest = floats.reduce((most, tensor) => Math.max(most, largestMagnitude(tensor)), 0);
  return { output, maxError, ...(largest > 0 && { relativeError: maxError / largest }), difference, nodes };
}

function describeRounding({ relativeError, nodes }: Rounding): string {
  const size =
    relativeError === undefined ? '' : `, to ${relativeError.toExponential(1)} of the output's largest value`;
  return `This is only rounding that grew${size}. Each of the ${nodes} nodes agrees with onnxruntime, alone and in the whole script`;
}

function describeFault(verdict: Exclude<Verdict, { cause: 'rounding' }>): string {
  if (verdict.cause === 'unknown') return `It could not be shown to be rounding: ${verdict.reason}`;
  const { node, opType, value, difference } = verdict.divergence;
  const [label, detail] = [`"${node}" (${opType})`, `its value "${value}" ${difference}`];
  switch (verdict.cause) {
    case 'node':
      return `The script has a wrong node, ${label}: on onnxruntime's own inputs to it, ${detail}`;
    case 'script':
      return `Each node is right alone, but ${label} is not in the whole script: on the script's own inputs to it, ${detail}`;
    case 'random':
      return `The node ${label} is random, and no other is wrong alone. Its random numbers are not onnxruntime's. Give inputs that leave them no effect, such as a noise scale of 0`;
  }
}

/** The largest error of floats, and the number of other values that differ. */
function distanceOf(output: string, actual: Values, expected: Values): number {
  const [a, b] = [actual.get(output)!, expected.get(output)!];
  if (differsInKind(a, b)) return Infinity;
  if (a.kind !== 'tensor' || b.kind !== 'tensor' || elementTypes[b.type].kind === 'float') {
    return compareValues(a, b, {}).maxError;
  }
  return differingCells(a, b, { rtol: 0, atol: 0 }).length;
}

function producerOf(
  { nodes }: Graph,
  value: string,
  actual: Values,
  expected: Values,
  tolerance: Tolerance,
): Divergence | undefined {
  const node = nodes.find(({ outputs }) => outputs.includes(value));
  const { maxError, difference = '' } = compareValues(actual.get(value)!, expected.get(value)!, tolerance);
  return node && divergenceAt(node, { value, maxError, difference });
}

export async function explain(mismatch: Mismatch): Promise<Outcome> {
  const { file, subject, name, actual, stored, tolerance } = mismatch;
  const oracle = mismatch.oracle ?? (await askOracle(file, subject.inputs));
  const fromStored = stored && compareOutputs(stored.select(actual), stored.values, tolerance);
  const missed = fromStored?.output === undefined ? undefined : stored;
  // The report leads with the stored outputs where those differ. Otherwise onnxruntime's do.
  const [ours, theirs] = missed ? [missed.select(actual), missed.values] : [actual, oracle as Values];
  const { output, difference } = compareOutputs(ours, theirs, tolerance);
  const against = mismatch.oracle && stored ? `, against ${missed?.source ?? 'onnxruntime'}` : '';
  const lead = `on ${name}${against}, ${difference}`;
  const failure = (cause: Cause, reason: string, divergence?: Divergence): Outcome => ({
    status: 'mismatch',
    message: `${lead}\n${reason}`,
    cause,
    divergence: divergence ?? producerOf(file.model.graph, output!, ours, theirs, tolerance),
  });
  if (oracle instanceof InputError) {
    return failure(
      'unknown',
      `Only onnxruntime could tell a fault of the script from one of the model: ${oracle.message}`,
    );
  }

  const fromOracle = compareOutputs(actual, oracle, tolerance);
  const oracleMisses =
    missed && compareOutputs(missed.select(oracle), new Map([[output!, theirs.get(output!)!]]), tolerance).difference;
  const notOurs = (how: string): string =>
    `The script agrees with onnxruntime${how}, and both differ from ${missed!.source}. ` +
    'So the conversion is right: the fault is in the export of the model, or these outputs come from other inputs';
  if (oracleMisses && fromOracle.output === undefined) return failure('expected', notOurs(''));

  const verdict = await judgeNodes(subject, { actual, expected: oracle, tolerance });
  if (verdict.cause !== 'rounding') {
    const outcome = failure(
      verdict.cause,
      describeFault(verdict),
      'divergence' in verdict ? verdict.divergence : undefined,
    );
    if (oracleMisses) return { ...outcome, notes: [`onnxruntime differs from ${missed.source} too: ${oracleMisses}`] };
    return stored
      ? { ...outcome, notes: [`${missed ? 'onnxruntime' : 'The script'} agrees with ${stored.source}`] }
      : outcome;
  }
  const widest = fromOracle.output ?? (oracle.has(output!) ? output! : [...oracle.keys()][0]);
  const rounding = roundingIn(widest, actual, oracle, tolerance, verdict.nodes);
  if (oracleMisses && distanceOf(output!, ours, theirs) > FURTHER * distanceOf(output!, ours, missed.select(oracle))) {
    return { ...failure('expected', notOurs(' but for rounding')), rounding };
  }
  if (!missed && tolerance.rtol === undefined && tolerance.atol === undefined) {
    return { status: 'passed', cause: 'rounding', rounding, notes: [lead, describeRounding(rounding)] };
  }
  const bound = missed ? `${missed.source} must be met` : 'a tolerance was given';
  const advice = `It fails because ${bound}; --rtol and --atol say how much to accept`;
  return { ...failure('rounding', `${describeRounding(rounding)}. ${advice}`), rounding };
}
