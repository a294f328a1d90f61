// How many channels make a block in a graph that onnxruntime saved with com.microsoft.nchwc operators. That depends on
// the processor that saved it, and the file does not say. Most files show it in their shapes or their weights.
import { InputError } from '../../../errors.ts';
import type { Graph, Node, TensorValue } from '../../../onnx/graph.ts';
import { subgraphsOf } from '../../../onnx/order.ts';
import { warn } from '../../../warnings.ts';

const DOMAIN = 'com.microsoft.nchwc';
const SIZES = [8, 16] as const;
/** Not this machine's, so that a model gives the same script everywhere. */
const USUAL_SIZE = 8;
export const BLOCK_VARIABLE = 'ONNX2SYSDS_CHANNEL_BLOCK';

/** Filters with this many cells in all are evidence enough. */
const MOST_CELLS_READ = 1 << 22;
/** How many standard deviations of chance the weights must favour one size by. */
const MARGIN = 8;

export interface ChannelBlock {
  readonly size: number;
  /** Whether nothing told it, so that it is the usual one. */
  readonly isGuess: boolean;
}

/** By a node's attributes, which its copies share, so that a graph made of some of a model's nodes is read as the model is. */
const decided = new WeakMap<Node['attributes'], ChannelBlock>();

/** The axes in which filters of the shape [filters, channels, height, width] are stored, and how to restore that shape. */
export function filterAxes(
  [filters, channels, height, width]: readonly number[],
  block: number,
): { dims: number[]; order: number[] } {
  const inner = channels < block ? 1 : block;
  return { dims: [filters / block, channels / inner, height * width, inner, block], order: [0, 4, 1, 3, 2] };
}

const isBlockedConv = (node: Node): boolean => node.domain === DOMAIN && node.opType === 'Conv';

function filtersOf(graph: Graph, node: Node): TensorValue | undefined {
  const filters = isBlockedConv(node) ? graph.initializers.get(node.inputs[1]) : undefined;
  return filters?.type === 'float32' && filters.dims.length === 4 ? filters : undefined;
}

/** Whether onnxruntime could have written the graph's shapes with this block. */
function shapesAllow(graph: Graph, block: number): boolean {
  const blocked = new Set<string>();
  return graph.nodes.every((node) => {
    const readsBlocks = blocked.has(node.inputs[0]);
    if (node.domain === DOMAIN ? node.opType !== 'ReorderOutput' : readsBlocks) blocked.add(node.outputs[0]);
    // To broadcast two images, it gives the block an axis of its own.
    const shape = node.opType === 'Reshape' && readsBlocks ? graph.initializers.get(node.inputs[1])?.data : undefined;
    if (shape?.length === 5) return Number(shape[4]) === block;
    const dims = filtersOf(graph, node)?.dims;
    if (dims === undefined) return true;
    const groups = Number(node.attributes.get('group')?.value ?? 1);
    const isWhole = filterAxes(dims, block).dims.every(Number.isInteger);
    if (groups === 1) return isWhole && readsBlocks === dims[1] >= block;
    return isWhole && (dims[1] === 1 || (dims[1] >= block && dims[0] % (groups * block) === 0));
  });
}

/**
 * How much likelier the weights are if each filter, each channel and each tap has a variance of its own, as a logarithm.
 * Training and the zeros that fill a block make those variances differ, and a wrong block mixes them up again.
 */
function contrast(cells: Float32Array, dims: readonly number[], block: number): number {
  const [, runs, taps, inner] = filterAxes(dims, block).dims;
  const [byFilter, byChannel, byTap] = [dims[0], dims[1], taps].map((count) => new Float64Array(count));
  for (let at = 0, line = 0; at < cells.length; line++) {
    const [tap, run] = [Math.floor(line / inner) % taps, Math.floor(line / inner / taps)];
    const [first, channel] = [Math.floor(run / runs) * block, (run % runs) * inner + (line % inner)];
    for (let filter = first; filter < first + block; filter++) {
      const square = cells[at++] ** 2;
      byFilter[filter] += square;
      byChannel[channel] += square;
      byTap[tap] += square;
    }
  }
  const gains = [byFilter, byChannel, byTap].map((sums) => {
    const mean = sums.reduce((a, b) => a + b) / sums.length;
    return sums.reduce((gain, sum) => gain - Math.log(sum / mean + 1e-6), 0) / sums.length;
  });
  return (gains.reduce((a, b) => a + b) * cells.length) / 2;
}

/** How far the weights favour blocks of 16 over blocks of 8, in standard deviations of what independent weights would give. */
function evidenceFor16(filters: readonly TensorValue[]): number {
  let [lead, variance, read] = [0, 0, 0];
  for (const { dims, data } of filters) {
    const cells = data as Float32Array;
    const [second, fourth] = [2, 4].map((power) => cells.reduce((sum, cell) => sum + cell ** power, 0) / cells.length);
    // Heavy tails make variances differ by chance.
    const spread = Math.max(1, (fourth / second ** 2 - 1) / 2);
    if (!Number.isFinite(spread)) continue;
    lead += (contrast(cells, dims, 16) - contrast(cells, dims, 8)) / spread;
    variance += dims[0] + dims[1] + dims[2] * dims[3];
    read += cells.length;
    if (read > MOST_CELLS_READ) break;
  }
  return variance > 0 ? lead / Math.sqrt(variance) : 0;
}

function statedBlock(): number | undefined {
  const text = process.env[BLOCK_VARIABLE];
  const size = SIZES.find((other) => String(other) === text);
  if (text && size === undefined)
    throw new InputError(`${BLOCK_VARIABLE} must be 8 or 16, not ${JSON.stringify(text)}`);
  return size;
}

function decide(graph: Graph): ChannelBlock {
  const stated = statedBlock();
  const allowed = SIZES.filter((size) => shapesAllow(graph, size));
  if (allowed.length === 1) return { size: allowed[0], isGuess: false };
  // Without a convolution, any block gives the same result.
  if (stated || !graph.nodes.some(isBlockedConv)) return { size: stated ?? USUAL_SIZE, isGuess: false };
  const evidence = allowed.length > 0 ? evidenceFor16(graph.nodes.flatMap((node) => filtersOf(graph, node) ?? [])) : 0;
  if (Math.abs(evidence) > MARGIN) return { size: evidence > 0 ? 16 : 8, isGuess: false };
  return { size: USUAL_SIZE, isGuess: true };
}

function blockedNodes(graph: Graph): Node[] {
  return graph.nodes.flatMap((node) => (node.domain === DOMAIN ? [node] : subgraphsOf(node).flatMap(blockedNodes)));
}

/** From now on, reads the graph and its subgraphs with this block. */
export function setChannelBlock(graph: Graph, block: ChannelBlock): void {
  for (const node of blockedNodes(graph)) decided.set(node.attributes, block);
}

/** The block with which the graph has been converted, if it needed one. */
export function usedChannelBlock(graph: Graph): ChannelBlock | undefined {
  return blockedNodes(graph)
    .map((node) => decided.get(node.attributes))
    .find((block) => block !== undefined);
}

/** For a graph that has blocked nodes of its own. A guess comes with a warning. */
export function channelBlockOf(graph: Graph): number {
  const first = graph.nodes.find((node) => node.domain === DOMAIN);
  const known = first && decided.get(first.attributes);
  if (known) return known.size;
  const block = decide(graph);
  setChannelBlock(graph, block);
  if (block.isGuess) {
    warn(
      `onnxruntime saved this model with its channels in blocks, and the file does not show their size. They are read as blocks of ${block.size}, which gives wrong results if the processor that saved it had AVX-512. Set ${BLOCK_VARIABLE} to 16 if it did and to 8 if not, or save the model at the level ORT_ENABLE_EXTENDED.`,
    );
  }
  return block.size;
}
