// How far each node is from onnxruntime, on onnxruntime's own inputs to it. A wrong node thus leaves those after it right.
import { elementTypes } from '../../onnx/element-types.ts';
import type { Node, Value } from '../../onnx/graph.ts';
import { compareValues, differingCells, differsInKind, largestMagnitude, tensorsIn } from '../compare.ts';
import { judgeAlone } from './alone.ts';
import type { Finding } from './findings.ts';
import { partsOf, type Subject } from './parts.ts';

export interface NodeDistance {
  readonly node: Node;
  /** The largest difference over the largest magnitude, or the share of other cells that differ. 1 where neither can be said. */
  readonly distance: number;
  /** Undefined if it agrees but for rounding. */
  readonly finding: Finding | undefined;
}

function distanceOf(actual: Value, expected: Value): number {
  if (differsInKind(actual, expected)) return 1;
  const ours = tensorsIn(actual);
  return tensorsIn(expected).reduce((largest, theirs, i) => {
    const share =
      elementTypes[theirs.type].kind === 'float'
        ? compareValues(ours[i], theirs, { rtol: 0, atol: 0 }).maxError / largestMagnitude(theirs)
        : differingCells(ours[i], theirs, { rtol: 0, atol: 0 }).length / theirs.data.length;
    return Math.max(largest, share === Infinity ? 1 : share || 0);
  }, 0);
}

/** The nodes of the main graph in order, and why any others could not be judged. */
export async function measureNodes(subject: Subject): Promise<{ nodes: NodeDistance[]; gaps: string[] }> {
  const nodes: NodeDistance[] = [];
  const { findings } = await judgeAlone(subject, partsOf(subject), ({ node, gives }, actual, expected, finding) => {
    const distances = gives.map(({ name }) => distanceOf(actual.get(name)!, expected.get(name)!));
    nodes.push({ node, distance: distances.reduce((a, b) => Math.max(a, b), 0), finding });
  });
  return { nodes, gaps: findings.flatMap((finding) => (finding.kind === 'unjudged' ? finding.reason : [])) };
}
