// What a comparison with onnxruntime puts on a page.
import type { Node } from '../onnx/graph.ts';
import { measureNodes } from '../verify/nodes/distances.ts';
import type { Divergence } from '../verify/nodes/findings.ts';
import type { Subject } from '../verify/nodes/parts.ts';
import { producersOf } from '../verify/nodes/unroll.ts';
import type { Outcome } from '../verify/outcome.ts';
import type { Notice } from './data.ts';
import type { Findings } from './index.ts';
import { counted, shownProse } from './text.ts';

/** A model on the inputs that decided its verification. */
export interface Run {
  readonly subject: Subject;
  readonly dataSet: string;
}

function noticeOf({ status, message, notes = [], maxError = 0 }: Outcome): Notice {
  const leads = {
    passed: `The outputs agree with onnxruntime's. The largest error is ${maxError === 0 ? 0 : maxError.toExponential(1)}.`,
    mismatch: `The outputs differ: ${message}`,
    error: `The script failed: ${message}`,
    refused: `It could not be verified: ${message}`,
  };
  return { tone: status === 'passed' ? 'good' : 'bad', text: [leads[status], ...notes].join('\n') };
}

const describe = ({ value, difference }: Divergence): string => shownProse(`Its value "${value}" ${difference}`);

export async function distanceFindings(outcome: Outcome, run: Run | undefined): Promise<Findings> {
  const notices = [noticeOf(outcome)];
  if (!run) return { notices };
  const { nodes, gaps } = await measureNodes(run.subject);
  if (gaps.length > 0) {
    const more = gaps.length > 1 ? `, and ${counted(gaps.length - 1, 'more such reason')}` : '';
    notices.push({ tone: 'plain', text: `Not all nodes could be judged: ${gaps[0]}${more}` });
  }
  // The verdict's node comes first: it alone may lie in a subgraph, or be wrong only in the whole script.
  const wrong = new Map<Node, string>();
  const { cause, divergence } = outcome;
  const isBlamed = divergence && (cause === 'node' || cause === 'script' || cause === 'random');
  const path = isBlamed ? producersOf(run.subject.model.graph, divergence.value) : [];
  if (divergence && path.length > 0) wrong.set(path.at(-1)!, describe(divergence));
  for (const { node, finding } of nodes) {
    if (finding?.kind === 'wrong' && !wrong.has(node)) wrong.set(node, describe(finding.divergence));
  }
  return {
    notices,
    measure(numbering) {
      const ofItems = <T>(pairs: Iterable<readonly [Node, T]>): (readonly [number, T])[] =>
        [...pairs].flatMap(([node, value]) => {
          const item = numbering.itemOf(node);
          return item === undefined ? [] : [[item, value] as const];
        });
      return {
        kind: 'distance',
        about: shownProse(`Each node alone, on onnxruntime's inputs to it, from ${run.dataSet}`),
        amounts: ofItems(nodes.map(({ node, distance }) => [node, distance] as const)),
        wrong: ofItems(wrong),
      };
    },
  };
}
