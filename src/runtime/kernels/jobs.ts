/**
 * What each WebAssembly kernel is told. This file is compiled both as TypeScript, where a class types the fields of a job and
 * gives their order, and as AssemblyScript, where it is their layout. Addresses are bytes into the heap.
 */

// AssemblyScript has these types, and the build drops the aliases.
type usize = number;
type i32 = number;
type u32 = number;

/** A unit is a call. */
export class BlasJob {
  calls: usize = 0;
  callBytes: usize = 0;
}

/** A unit is CHAIN_RUN cells of the result. */
export class ChainJob {
  leaves: usize = 0;
  leafCount: usize = 0;
  steps: usize = 0;
  stepCount: usize = 0;
  cells: usize = 0;
  cols: usize = 0;
  to: usize = 0;
}

/** A unit is one square tile of the source. */
export class TransposeJob {
  from: usize = 0;
  to: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
}

/** Copies a rectangle. A unit is one cell, and strides are in cells. */
export class CopyJob {
  from: usize = 0;
  fromStride: usize = 0;
  to: usize = 0;
  toStride: usize = 0;
  cols: usize = 0;
  /** When not 0, a table of the source row that each row comes from. */
  sourceRows: usize = 0;
}

/** Copies the cells at `rowOffsets[i] + colOffsets[j]`. A unit is one row of the result. */
export class GatherJob {
  from: usize = 0;
  to: usize = 0;
  rowOffsets: usize = 0;
  colOffsets: usize = 0;
  cols: usize = 0;
  /** The columns come in runs of this many neighbours. The last may be short. */
  run: usize = 0;
}

/** Copies doubles to float32, or back. A unit is one cell. */
export class ConvertJob {
  from: usize = 0;
  to: usize = 0;
  widens: usize = 0;
}

/** Work on a block whose row i begins at column `i * slant`. */
export class BlockJob {
  operation: usize = 0;
  cells: usize = 0;
  /** In bytes. */
  stride: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  slant: usize = 0;
  /** A number for each row, and one for each column. */
  byRow: usize = 0;
  byCol: usize = 0;
}

/** A unit is a strip of columns, which stays in the cache while all the rotations pass over it. */
export class RotateJob {
  cells: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  /** For each: a row, another, the cosine and the sine, all as doubles. */
  rotations: usize = 0;
  count: usize = 0;
}

/** One step of a product with a compressed matrix, on its rows from `first` to `end`. */
export class GroupsJob {
  step: i32 = 0;
  /** The groups, or for CROSS the pairs. */
  items: usize = 0;
  count: usize = 0;
  first: usize = 0;
  end: usize = 0;
  /** A double for each of those rows. */
  vector: usize = 0;
}

/** A batch of products C = A B. A unit is one tile of one C. Strides are in cells. */
export class MultiplyJob {
  a: usize = 0;
  aRowStride: usize = 0;
  aColStride: usize = 0;
  aBatchStride: usize = 0;
  /** A starts over after this many products. */
  aPeriod: usize = 0;
  b: usize = 0;
  bRowStride: usize = 0;
  bColStride: usize = 0;
  bBatchStride: usize = 0;
  /** When not 0, cell (i, j) of B is at `taps[i] + positions[j]`. */
  taps: usize = 0;
  positions: usize = 0;
  c: usize = 0;
  m: usize = 0;
  k: usize = 0;
  n: usize = 0;
  count: usize = 0;
  /** The depth of the last product, which is shorter when the batch is one long product cut along k. */
  lastK: usize = 0;
  tileRows: usize = 0;
  tileCols: usize = 0;
  /** When not 0, B is the transpose of A, and cells below the diagonal need not be written. */
  upperOnly: usize = 0;
  /** When not 0, the operands are packed as float32. */
  single: usize = 0;
  /** When not 0, the float32 panels of the whole operand. */
  packedA: usize = 0;
  packedB: usize = 0;
}

/** One run of keys, which are pairs of codes or, if `b` is 0, doubles. It continues where the last run ended. */
export class NumberingJob {
  a: usize = 0;
  b: usize = 0;
  /** A pair's key is a * factor + b, and a double's is its value - factor. */
  factor: i32 = 0;
  range: u32 = 0;
  length: usize = 0;
  /** How many keys came before this run. */
  position: usize = 0;
  /** For each key its code + 1, or 0. */
  slots: usize = 0;
  /** The number of codes so far, or -1 once a double is no key. The position of each code's first key follows it. */
  firsts: usize = 0;
  codes: usize = 0;
}

/** Writes how many pairs differ, how many occur once and twice, and how often the most frequent does. */
export class FrequenciesJob {
  a: usize = 0;
  b: usize = 0;
  length: usize = 0;
  /** The table has 2^bits slots, each a key and its count, and lies in the scratch. */
  bits: u32 = 0;
  to: usize = 0;
}

/** Packs a whole operand as float32. A unit is one panel, and strides are in cells. */
export class PackJob {
  from: usize = 0;
  laneStride: usize = 0;
  stepStride: usize = 0;
  lanes: usize = 0;
  depth: usize = 0;
  to: usize = 0;
}

/** A unit is one row. The last may be short, which lets a whole matrix be cut into rows of any length. */
export class ReduceRowsJob {
  op: i32 = 0;
  from: usize = 0;
  cells: usize = 0;
  cols: usize = 0;
  to: usize = 0;
  /** When not 0, each row gives two cells, whose aggregate is the row's. */
  partial: usize = 0;
}

/** Shrinks each part of `partRows` rows to two, with the same column aggregates. A unit is REDUCED_COLS of a part. */
export class ReduceColumnsJob {
  op: i32 = 0;
  from: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  partRows: usize = 0;
  to: usize = 0;
}

/** Sets the integer at `found` if a cell is NaN or infinite. A unit is one cell. */
export class FindNonFiniteJob {
  from: usize = 0;
  found: usize = 0;
}

/** C = A B, or with `transposed` one C = t(A) B for each part of A's rows. A unit is one part. */
export class ThinProductJob {
  rowStarts: usize = 0;
  columns: usize = 0;
  values: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  partRows: usize = 0;
  b: usize = 0;
  n: usize = 0;
  c: usize = 0;
  transposed: usize = 0;
}

/** C = A B for compressed sparse rows A and a dense B of at least 8 columns. A unit is one row of C. */
export class SparseMultiplyJob {
  rowStarts: usize = 0;
  columns: usize = 0;
  values: usize = 0;
  b: usize = 0;
  n: usize = 0;
  c: usize = 0;
}

/** A run of rows. Their entries are copied to `columns` and `values`, and begin with entry `rowStarts[0]`. */
export class StripsJob {
  table: usize = 0;
  firstRow: i32 = 0;
  rows: i32 = 0;
  rowStarts: usize = 0;
  columns: usize = 0;
  values: usize = 0;
}

/** The library's `walk_trees` for dense rows. A unit is WALKED_ROWS of them. */
export class WalkTreesJob {
  x: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  nodes: usize = 0;
  /** The offset of the first node that is no split. */
  firstLeaf: usize = 0;
  /** The offset of each tree's first node. */
  roots: usize = 0;
  trees: usize = 0;
  leaves: usize = 0;
  leafCount: usize = 0;
  width: usize = 0;
  /** MINIMUM, SUM or SINGLE_SUM. */
  reduction: i32 = 0;
  scores: usize = 0;
  /** An integer that is set if a row meets a link or a column that is out of range. */
  fault: usize = 0;
}

/** One stage of a `MaskedForest`, whose fields are offsets into `plan`. It adds to the scores. A unit is MASKED_ROWS rows. */
export class MaskedTreesJob {
  /** Dense rows, or if `rowStarts` is not 0 the entries of sparse ones, from entry `rowStarts[0]` on. */
  x: usize = 0;
  rowStarts: usize = 0;
  columns: usize = 0;
  rows: usize = 0;
  cols: usize = 0;
  plan: usize = 0;
  features: usize = 0;
  featureCount: usize = 0;
  /** For each column the offset of its feature, or 0. */
  featureOfColumn: usize = 0;
  /** Three masks each, of which the first gets the union of the others. */
  unions: usize = 0;
  unionCount: usize = 0;
  testCount: usize = 0;
  trees: usize = 0;
  treeCount: usize = 0;
  width: usize = 0;
  reduction: i32 = 0;
  scores: usize = 0;
}

/** Copies channels into a border of padding. A unit is one channel. */
export class PadJob {
  from: usize = 0;
  to: usize = 0;
  paddedCells: usize = 0;
  /** A table of where each row of a channel goes. */
  rowOffsets: usize = 0;
  rows: usize = 0;
  width: usize = 0;
  /** The border suits this operation. */
  op: i32 = 0;
}

/** Reduces each window directly: pooling, and convolutions with too few filters in a group for a multiply. */
export class SlideJob {
  op: i32 = 0;
  from: usize = 0;
  /** The padded cells of one group of channels. */
  groupCells: usize = 0;
  to: usize = 0;
  outputCells: usize = 0;
  positions: usize = 0;
  taps: usize = 0;
  tapCount: usize = 0;
  weights: usize = 0;
  filters: usize = 0;
  filtersPerGroup: usize = 0;
}

/** Adds a value to each channel, or multiplies by it. A unit is one channel of one image. */
export class PerChannelJob {
  from: usize = 0;
  to: usize = 0;
  values: usize = 0;
  channels: usize = 0;
  channelCells: usize = 0;
  multiplies: usize = 0;
}
