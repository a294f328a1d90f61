// Each node alone, on onnxruntime's own inputs to it. Only the values that later nodes read stay in memory.
import { loadOnEngine, withModel } from '../../binding/loaded-model.ts';
import type { Value } from '../../onnx/graph.ts';
import { describeNonFinite } from '../compare.ts';
import { judge, labelOf, unjudged, type Finding } from './findings.ts';
import { cellsIn, excerptOf, fitsDoubles, MOST_CELLS, oracleOn } from './parts.ts';
import type { Part, Subject, Values } from './parts.ts';
import { reclaim } from './reclaim.ts';

/** Nodes share a script, since SystemDS takes a good part of a second for each. */
const MOST_PARTS = 250;

/** What onnxruntime's walk through the model showed. */
export interface Walk {
  readonly findings: readonly Finding[];
  /** The model's outputs, unless a finding ended the walk. */
  readonly outputs: Values;
  readonly cells: ReadonlyMap<string, number>;
  readonly nonFinite: ReadonlyMap<string, string>;
  /** The values that a script cannot return. */
  readonly beyondDoubles: Values;
}

/** Hears how our results of each part compare with onnxruntime's. */
export type Listener = (part: Part, actual: Values, expected: Values, finding: Finding | undefined) => void;

/** `values` has onnxruntime's inputs and results for all the parts. Where a script fails, each half gets its own. */
async function judgeTogether(
  subject: Subject,
  parts: readonly Part[],
  values: Values,
  listener?: Listener,
): Promise<Finding[]> {
  if (parts.length === 0) return [];
  const { engine, path, precision } = subject;
  const { model, feeds, named } = excerptOf(subject, parts, values);
  const conversion = { ...subject.conversion, shapes: undefined };
  let actual: Values;
  try {
    actual = named(
      await withModel(loadOnEngine(engine, model, path, conversion, precision), (loaded) => loaded.run(feeds)),
    );
  } catch (error) {
    const failure = unjudged(`${labelOf(parts[0].node)} does not run alone`, error);
    if (parts.length === 1) return [failure];
    const half = parts.length >> 1;
    const first = await judgeTogether(subject, parts.slice(0, half), values, listener);
    return first.concat(await judgeTogether(subject, parts.slice(half), values, listener));
  }
  const findings: Finding[] = [];
  for (const part of parts) {
    const finding = await judge(subject, part, values, actual, values);
    if (finding) findings.push(finding);
    if (listener) listener(part, actual, values, finding);
    else if (finding?.kind === 'wrong') break;
  }
  return findings;
}

/** It ends at a node that onnxruntime cannot run alone, and without a listener at the first wrong one. */
export async function judgeAlone(subject: Subject, parts: readonly Part[], listener?: Listener): Promise<Walk> {
  const lastReader = new Map<string, Part | undefined>(parts.flatMap((part) => part.reads.map((name) => [name, part])));
  for (const { name } of subject.model.graph.outputs) lastReader.delete(name);
  const live = new Map(subject.inputs);
  const cells = new Map([...live].map(([name, value]) => [name, cellsIn(value)]));
  const beyondDoubles = new Map<string, Value>();
  const nonFinite = new Map<string, string>();
  const findings: Finding[] = [];
  const emptyBatch = (): { parts: Part[]; values: Map<string, Value>; cells: number } => ({
    parts: [],
    values: new Map(),
    cells: 0,
  });
  let batch = emptyBatch();

  async function flush(): Promise<void> {
    findings.push(...(await judgeTogether(subject, batch.parts, batch.values, listener)));
    const wasLarge = batch.cells > MOST_CELLS / 4;
    batch = emptyBatch();
    if (wasLarge) await reclaim();
  }

  for (const part of parts) {
    let results: Values;
    try {
      results = await oracleOn(subject, part, live);
    } catch (error) {
      findings.push(unjudged(`onnxruntime does not run ${labelOf(part.node)} alone`, error));
      break;
    }
    for (const [name, value] of results) {
      live.set(name, value);
      cells.set(name, cellsIn(value));
      nonFinite.set(name, describeNonFinite(value));
      if (!fitsDoubles(value)) beyondDoubles.set(name, value);
    }
    const names = [...part.reads, ...results.keys()].filter((name) => live.has(name));
    const size = [...names.map((name) => live.get(name)!), ...part.constants.values()]
      .map(cellsIn)
      .reduce((a, b) => a + b, 0);
    if (batch.cells + size > MOST_CELLS || batch.parts.length === MOST_PARTS) await flush();
    if (!listener && findings.some(({ kind }) => kind === 'wrong')) break;
    const gives = part.gives.filter(({ name }) => !beyondDoubles.has(name));
    if (gives.length > 0) batch.parts.push({ ...part, gives });
    for (const name of names) batch.values.set(name, live.get(name)!);
    batch.cells += size;
    for (const name of part.reads) if (lastReader.get(name) === part) live.delete(name);
  }
  await flush();
  return { findings, outputs: live, cells, nonFinite, beyondDoubles };
}
