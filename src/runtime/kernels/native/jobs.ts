/**
 * What each kernel of native/jobs.h is told. Sizes and strides are in cells, and a field that is left out is 0 or null.
 * The fields of a part, such as `padding`, count as the job's own, and `qRow` is the `row` of `qStrides`.
 */
import type { NarrowCells } from '../../../data.ts';

export type Reals = Float32Array | Float64Array;

/** How the right operand of a product is stored. All but the first are panels, which native/weights.h describes. */
export const FORMATS = { strided: 0, float32: 1, bfloat16: 2, float16: 3, int8: 4, int4: 5 } as const;

/** What a packed operand adds to a product. An integer code stands for `(code - zero) * scale`. */
export interface PackedFields {
  readonly b: Float32Array;
  readonly format: number;
  readonly zero?: number;
  /** Panels with a row for each block of 2^blockShift steps. `zeros` replaces `zero`. */
  readonly scales?: Float32Array;
  readonly zeros?: Float32Array;
  readonly blockShift?: number;
}

/**
 * `count` products C = A B, by default of row-major matrices. One of each operand's first two strides is 1. A unit is a tile
 * of one C. Planners fill it in step by step, since spreading so many fields into a new object takes longer than a small kernel.
 */
export class ProductJob {
  a: Reals;
  aRowStride: number;
  aColStride = 1;
  aBatchStride = 0;
  /** A and `rowBias` start over after this many products. */
  aPeriod = 1;
  b: Reals;
  bRowStride: number;
  bColStride = 1;
  bBatchStride = 0;
  /** With these, B is the windows of padded channels, which lie `bRowStride` apart. `Padding` explains them. */
  taps: Int32Array | undefined;
  tapCount = 0;
  runs: Int32Array | undefined;
  runLength = 0;
  /** These are as in `PackedFields`. */
  format = 0;
  zero = 0;
  scales: Float32Array | undefined;
  zeros: Float32Array | undefined;
  blockShift = 0;
  c: Reals;
  cRowStride: number;
  cBatchStride: number;
  m: number;
  k: number;
  n: number;
  count = 1;
  /** The depth of the last product, which is shorter when the batch is one long product cut along k. */
  lastK: number;
  /** How many steps are summed in registers before they are added to C. A multiple of 8. */
  depth = 0;
  tileRows = 0;
  /** Whole panels. */
  tileCols = 0;
  /** Cells below the diagonal need not be written. */
  upperOnly = false;
  /** C holds doubles though the operands do not. It then takes no bias. */
  widens: boolean;
  rowBias: Reals | undefined;
  colBias: Reals | undefined;
  /** Negative results become 0. */
  rectifies = false;

  constructor(a: Reals, b: Reals | PackedFields, c: Reals, m: number, k: number, n: number) {
    this.a = a;
    this.c = c;
    this.m = m;
    this.k = this.lastK = this.aRowStride = k;
    this.n = this.bRowStride = this.cRowStride = n;
    this.cBatchStride = m * n;
    this.widens = c.BYTES_PER_ELEMENT > a.BYTES_PER_ELEMENT;
    if (ArrayBuffer.isView(b)) {
      this.b = b;
    } else {
      ({ b: this.b, format: this.format, scales: this.scales, zeros: this.zeros } = b);
      this.zero = b.zero ?? 0;
      this.blockShift = b.blockShift ?? 0;
    }
  }
}

/** Where the cells of a channel lie once it is padded as native/windows.h describes, and where its windows do. */
export interface Padding {
  readonly inputRows: Int32Array;
  readonly inputRowCount: number;
  readonly inputWidth: number;
  /** The padding before each row, and the stride along it. */
  readonly before: number;
  readonly stride: number;
  readonly phaseCells: number;
  readonly paddedCells: number;
  /** Window i of run r reads the cells at `runs[r] + i + taps[t]`. */
  readonly taps: Int32Array;
  readonly tapCount: number;
  readonly runs: Int32Array;
  readonly runCount: number;
  readonly runLength: number;
}

export interface WindowJob {
  readonly padding: Padding;
  readonly from: Reals;
  readonly to: Reals;
  /** A reduction of protocol.ts. */
  readonly op: number;
  readonly filters?: number;
  readonly filtersPerChannel?: number;
  readonly weights?: Reals;
  readonly bias?: Reals;
  readonly rectifies?: boolean;
}

/** Winograd's planes of sums to channels of `height` x `width`. */
interface JoinJob extends Pick<WindowJob, 'from' | 'to' | 'bias' | 'rectifies'> {
  readonly height: number;
  readonly width: number;
  readonly doubtful: Int32Array;
}

/** A k x n matrix to panels, or back. */
interface PackJob {
  readonly plain: Float32Array;
  readonly rowStride: number;
  readonly colStride: number;
  readonly k: number;
  readonly n: number;
  readonly panels: Float32Array;
  readonly format: number;
  readonly zero?: number;
  readonly unpacks?: boolean;
}

export interface CopyJob {
  readonly from: Float32Array;
  readonly fromOffset?: number;
  readonly fromStride: number;
  readonly to: Float32Array;
  readonly toOffset?: number;
  readonly toStride: number;
  readonly width: number;
  readonly rows?: Int32Array;
  readonly cols?: Int32Array;
  readonly run?: number;
}

interface ChainJob {
  readonly to: Float32Array;
  readonly cells: number;
  readonly steps: Int32Array;
  readonly stepCount: number;
  /** Undefined for a number. */
  readonly leaves: readonly (Float32Array | undefined)[];
  readonly leafCount: number;
  /** For each leaf: how often each of its cells repeats, how many it has, and its value if it is a number. */
  readonly covers: Float64Array;
  readonly doubtful: Int32Array;
}

/** How far apart an operand of attention has its sequences, its heads and its tokens. */
export interface Strides {
  readonly batch: number;
  readonly head: number;
  readonly row: number;
}

export interface AttentionPlan {
  readonly heads: number;
  /** How many neighbouring heads share their keys and values. */
  readonly group: number;
  readonly queries: number;
  readonly keys: number;
  readonly keySize: number;
  readonly valueSize: number;
  readonly scale: number;
  readonly zeroesNaN: boolean;
  /** 0 if one column of the mask serves all keys, else 1. */
  readonly maskCol: number;
  readonly qStrides: Strides;
  readonly kStrides: Strides;
  readonly vStrides: Strides;
  readonly maskStrides: Strides;
  readonly toStrides: Strides;
}

interface AttentionJob extends Record<'q' | 'k' | 'v' | 'mask' | 'to', Float32Array> {
  readonly plan: AttentionPlan;
  readonly blockRows: number;
  readonly depth: number;
}

interface RowsJob {
  readonly from: Float32Array;
  readonly to: Float32Array;
  readonly cols: number;
}

export interface Jobs {
  multiply32: ProductJob;
  multiply64: ProductJob;
  pad32: WindowJob;
  pad64: WindowJob;
  slide32: WindowJob;
  slide64: WindowJob;
  spreadTiles: WindowJob;
  joinTiles: JoinJob;
  pack: PackJob;
  survey: { from: Float32Array; cells: number; run: number; found: Float32Array };
  convert: { from: Reals | NarrowCells; fromType: number; to: Reals; toType: number; inexact: Int32Array };
  copy: CopyJob;
  transpose: RowsJob & { rows: number };
  chain: ChainJob;
  reduce: { from: Float32Array; to: Float64Array; cols: number; op: number };
  normalize: RowsJob & { centers: boolean; epsilon: number; scale?: Float32Array; shift?: Float32Array };
  softmax: RowsJob & { hides: boolean };
  rotate: RowsJob & { cosines: Float32Array; sines: Float32Array; angleStride: number; headSize: number };
  attend: AttentionJob;
}
