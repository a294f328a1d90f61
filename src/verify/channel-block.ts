import type { Graph } from '../onnx/graph.ts';
import { BLOCK_VARIABLE, setChannelBlock, usedChannelBlock } from '../render/operators/microsoft/channel-block.ts';
import { warn } from '../warnings.ts';

/**
 * Runs a comparison. Where a model does not show the size of its blocks of channels and the guess does not match, the
 * expected outputs can still tell it, so the other size is tried.
 */
export async function withEitherChannelBlock<T extends { readonly status: string; readonly message?: string }>(
  graph: Graph,
  path: string,
  compare: () => Promise<T>,
): Promise<T> {
  const first = await compare();
  const used = first.status === 'mismatch' ? usedChannelBlock(graph) : undefined;
  if (used === undefined) return first;
  if (used.isGuess) {
    const size = used.size === 8 ? 16 : 8;
    setChannelBlock(graph, { size, isGuess: false });
    const second = await compare();
    if (second.status === 'passed') {
      warn(`${path} matches only with blocks of ${size} channels; set ${BLOCK_VARIABLE}=${size} to convert or run it`);
      return second;
    }
  }
  const cause = `The model was read with blocks of ${used.size} channels. onnxruntime reads it with those of the processor that it runs on: 16 with AVX-512, and else 8.`;
  return { ...first, message: `${first.message}\n${cause}` };
}
