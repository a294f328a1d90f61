// Why a model's outputs differ from onnxruntime's. They are put down to rounding only on evidence: every node is right
// alone, and every value of the whole script is what its node gives on the script's own inputs to it.
import { renderOptions, scriptNameOf } from '../../binding/script-files.ts';
import type { Node } from '../../onnx/graph.ts';
import { render } from '../../render/index.ts';
import { compareOutputs, differsInKind, type Tolerance } from '../compare.ts';
import { withOracle } from '../onnxruntime.ts';
import { judgeAlone, type Walk } from './alone.ts';
import { labelOf, unjudged, type Divergence, type Finding } from './findings.ts';
import { judgeJoined } from './joined.ts';
import { constantsOf, partsOf, type Subject, type Values } from './parts.ts';
import { reclaim } from './reclaim.ts';
import { unrolled } from './unroll.ts';

export type Verdict =
  | { readonly cause: 'node' | 'script' | 'random'; readonly divergence: Divergence }
  | { readonly cause: 'rounding'; readonly nodes: number }
  | { readonly cause: 'unknown'; readonly reason: string };

/** The outputs of the whole model, which differ by the tolerance. */
export interface Disagreement {
  readonly actual: Values;
  readonly expected: Values;
  readonly tolerance: Tolerance;
}

const LAST_PLACES = { rtol: 2 ** -22, atol: 0 };

/** How outputs differ from the script's own, by the default tolerance or by a tighter one of the user's. */
function changeIn(outputs: Values, { actual, tolerance }: Disagreement): string | undefined {
  const by = (bounds: Tolerance): string | undefined => compareOutputs(outputs, actual, bounds).difference;
  return by(LAST_PLACES) && (by({}) ?? by(tolerance));
}

/**
 * Both sides got their nodes from our reading of the file, so onnxruntime must make of that what it made of the file.
 * Between the nodes of a whole model it keeps float16 in float32, so where the walk differs the whole model decides.
 */
async function misreading(subject: Subject, walk: Walk, { expected }: Disagreement): Promise<Finding[]> {
  const { path, model, types, inputs } = subject;
  const walked = new Map([...constantsOf(model.graph), ...inputs, ...walk.outputs]);
  if (compareOutputs(walked, expected, {}).difference === undefined) return [];
  try {
    const outputs = await withOracle({ path, model, types }, (oracle) => oracle.outputs(inputs));
    const { difference } = compareOutputs(outputs, expected, {});
    if (difference === undefined) return [];
    const reason = `onnxruntime gives other results for the nodes as they were read than for the file: ${difference}`;
    return [{ kind: 'unjudged', reason }];
  } catch (error) {
    return [unjudged('onnxruntime does not run the nodes as they were read', error)];
  }
}

/** `subject` is the original with the nodes in `opened` unrolled. */
async function verdictOn(
  original: Subject,
  disagreement: Disagreement,
  subject = original,
  opened: readonly Node[] = [],
): Promise<Verdict> {
  async function conclude(findings: readonly Finding[], cause: 'node' | 'script'): Promise<Verdict | undefined> {
    for (const finding of findings) if (finding.kind === 'wrong') return { cause, divergence: finding.divergence };
    const turns = new Map(findings.flatMap((finding) => (finding.kind === 'inside' ? [...finding.turns] : [])));
    if (turns.size > 0) {
      const model = { ...subject.model, graph: unrolled(subject.model.graph, turns) };
      let types: Subject['types'];
      try {
        const { inference } = render(
          model,
          renderOptions(subject.path, scriptNameOf(subject.path), subject.conversion),
        );
        types = inference.typesIn(model.graph);
      } catch (error) {
        return conclude([unjudged(`${labelOf([...turns.keys()][0])} differs, and cannot be unrolled`, error)], cause);
      }
      return verdictOn(original, disagreement, { ...subject, model, types }, [...opened, ...turns.keys()]);
    }
    for (const finding of findings)
      if (finding.kind === 'random') return { cause: 'random', divergence: finding.divergence };
    const suspect = opened.length > 0 ? `${labelOf(opened[0])} differs, though no node inside it does; ` : '';
    for (const finding of findings) {
      if (finding.kind === 'unjudged') return { cause: 'unknown', reason: suspect + finding.reason };
    }
    return undefined;
  }

  await reclaim();
  const parts = partsOf(subject);
  const walk = await judgeAlone(subject, parts);
  return (
    (await conclude(walk.findings, 'node')) ??
    (await conclude(await judgeJoined(subject, parts, walk, (outputs) => changeIn(outputs, disagreement)), 'script')) ??
    (await conclude(await misreading(original, walk, disagreement), 'script')) ?? {
      cause: 'rounding',
      nodes: parts.length,
    }
  );
}

export async function judgeNodes(subject: Subject, disagreement: Disagreement): Promise<Verdict> {
  const verdict = await verdictOn(subject, disagreement);
  const { actual, expected } = disagreement;
  if (verdict.cause !== 'rounding' || ![...expected].some(([name, value]) => differsInKind(actual.get(name)!, value))) {
    return verdict;
  }
  const reason =
    'no node is wrong, but another shape, or NaN or an infinity against a number, never counts as rounding';
  return { cause: 'unknown', reason };
}
