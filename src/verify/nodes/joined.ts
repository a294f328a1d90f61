// Each node in the whole script, on the script's own inputs to it. A fault in how nodes are joined shows only here: a
// wrong fusion, layout or symbolic size, or an engine's rewrite. The script runs once for each share of its values.
import { loadOnEngine, withModel } from '../../binding/loaded-model.ts';
import type { Node, ValueInfo } from '../../onnx/graph.ts';
import { describeNonFinite } from '../compare.ts';
import type { Walk } from './alone.ts';
import { judge, labelOf, unjudged, type Finding } from './findings.ts';
import { MOST_CELLS, oracleOn, type Part, type Subject, type Values } from './parts.ts';
import { reclaim } from './reclaim.ts';

/** SystemDS compiles a script with many more results slowly. */
const MOST_VALUES = 1000;

interface Share {
  readonly parts: Part[];
  /** What the parts read and give. */
  readonly names: Set<string>;
  cells: number;
}

function sharesOf(parts: readonly Part[], { cells }: Walk): Share[] {
  const shares: Share[] = [];
  for (const part of parts) {
    const names = [...part.reads, ...part.gives.map(({ name }) => name)];
    const addedTo = (share: Share): number =>
      names.reduce((sum, name) => sum + (share.names.has(name) ? 0 : (cells.get(name) ?? 0)), 0);
    let share = shares.at(-1);
    if (!share || share.cells + addedTo(share) > MOST_CELLS || share.names.size >= MOST_VALUES) {
      shares.push((share = { parts: [], names: new Set(), cells: 0 }));
    }
    share.cells += addedTo(share);
    share.parts.push(part);
    for (const name of names) share.names.add(name);
  }
  return shares;
}

/** The script's inputs, its outputs and the named values, and the last node of each fused operator. */
async function valuesOfScript(
  subject: Subject,
  names: Iterable<string>,
  { beyondDoubles }: Walk,
): Promise<[Values, Set<Node | undefined>]> {
  const { engine, model, path, conversion, precision, inputs } = subject;
  const { graph } = model;
  const known = new Set([...graph.inputs, ...graph.outputs].map(({ name }) => name));
  const inner = [...names]
    .filter((name) => !known.has(name) && !beyondDoubles.has(name))
    .map((name): ValueInfo => ({ name, type: undefined, doc: '' }));
  const opened = { ...model, graph: { ...graph, outputs: [...graph.outputs, ...inner] } };
  return withModel(loadOnEngine(engine, opened, path, conversion, precision), async (loaded) => [
    new Map([...inputs, ...beyondDoubles, ...(await loaded.run(inputs))]),
    new Set(loaded.structure.fused.filter(({ isOneStep }) => isOneStep).map(({ nodes }) => nodes.at(-1))),
  ]);
}

/** A zero of the wrong sign agrees with every zero, and shows only in the infinity that a later node makes of it. */
function otherNonFinite({ node, gives }: Part, values: Values, { nonFinite }: Walk): Finding[] {
  return gives.flatMap(({ name }): Finding | Finding[] => {
    const [ours, theirs] = [describeNonFinite(values.get(name)!), nonFinite.get(name)];
    if (ours === theirs) return [];
    return { kind: 'unjudged', reason: `${labelOf(node)} gives ${ours} in the script, but ${theirs} in onnxruntime` };
  });
}

/**
 * Returning a value can undo the very fusion that is wrong. So `changeIn` must find no change in the outputs, or else the
 * values are not those of the script in question.
 */
export async function judgeJoined(
  subject: Subject,
  parts: readonly Part[],
  walk: Walk,
  changeIn: (outputs: Values) => string | undefined,
): Promise<Finding[]> {
  async function judgeShare(share: Share): Promise<Finding[]> {
    const findings: Finding[] = [];
    let doing = 'the script does not return its inner values';
    try {
      const [values, fused] = await valuesOfScript(subject, share.names, walk);
      for (const part of share.parts) {
        doing = `onnxruntime does not run ${labelOf(part.node)} on the script's values`;
        const finding = await judge(
          subject,
          { ...part, isFused: fused.has(part.node) },
          values,
          values,
          await oracleOn(subject, part, values),
        );
        if (finding) findings.push(finding);
        if (finding?.kind === 'wrong') return findings;
        findings.push(...otherNonFinite(part, values, walk));
      }
      const change = changeIn(values);
      if (change === undefined) return findings;
      const reason = `the script gives other results when it also returns its inner values, which points to a fault in how its nodes are joined: ${change}`;
      return [...findings, { kind: 'unjudged', reason }];
    } catch (error) {
      return [...findings, unjudged(doing, error)];
    }
  }

  const findings: Finding[] = [];
  for (const share of sharesOf(parts, walk)) {
    findings.push(...(await judgeShare(share)));
    if (findings.some(({ kind }) => kind === 'wrong')) break;
    if (share.cells > MOST_CELLS / 4) await reclaim();
  }
  return findings;
}
