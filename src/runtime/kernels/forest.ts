/** The splits of a forest as the kernel walks them: checked once, and with links that are offsets. */
import { NODE_BYTES, SPLIT_COLUMNS } from './protocol.ts';
import { allocateStorage, forgetContents, type Storage } from './storage.ts';

/** The nodes are the splits, then the leaves, then one that stands for any link or column out of range. */
export interface Forest {
  readonly splits: number;
  readonly leaves: number;
  readonly cols: number;
}

/** The offset of the node that a link of `walk_trees` names. */
export function nodeOf(link: number, { splits, leaves }: Forest): number {
  const isValid = Number.isInteger(link) && link !== 0 && link <= splits && -link <= leaves;
  return (isValid ? (link > 0 ? link - 1 : splits - link - 1) : splits + leaves) * NODE_BYTES;
}

/** It stays the same object for as long as the cells and the layout do. */
export function packingOf(storage: Storage, layout: string): NonNullable<Storage['packing']> {
  if (storage.packing?.layout === layout) return storage.packing;
  forgetContents(storage);
  return (storage.packing = { layout });
}

export const nodesLayout = ({ leaves, cols }: Forest): string => `nodes ${leaves} ${cols}`;

/** As `TreeNode` in assembly/trees.ts has them. They are kept with the table of splits, as packed weights are. */
export function nodesOf(table: Storage, forest: Forest): Storage {
  const { splits, leaves, cols } = forest;
  const packing = packingOf(table, nodesLayout(forest));
  if (packing.panels) return packing.panels;
  const count = splits + leaves + 1;
  const nodes = allocateStorage((count * NODE_BYTES) / 8);
  const { cells } = nodes;
  const ints = new Uint32Array(cells.buffer, cells.byteOffset, cells.length * 2).fill(0);
  for (let node = 0; node < count; node++) {
    const [from, to] = [node * SPLIT_COLUMNS, (node * NODE_BYTES) / 4];
    const column = node < splits ? table.cells[from] : 0;
    if (Number.isInteger(column) && column >= 1 && column <= cols) {
      cells[to / 2] = table.cells[from + 1];
      ints[to + 2] = (column - 1) * 8;
      for (let way = 0; way < 3; way++) ints[to + 3 + way] = nodeOf(table.cells[from + 2 + way], forest);
    } else {
      ints.fill(node < splits ? nodeOf(0, forest) : node * NODE_BYTES, to + 3, to + 6);
    }
  }
  return (packing.panels = nodes);
}
