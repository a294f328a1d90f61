/** What each kernel of native/jobs.h is told. Sizes and strides are in cells, and a field that is left out is 0 or null. */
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

/** `count` products C = A B. One of each operand's first two strides is 1. A unit is a tile of one C. */
export interface ProductJob extends Partial<Omit<PackedFields, 'b'>> {
  readonly a: Reals;
  readonly aRowStride: number;
  readonly aColStride: number;
  readonly aBatchStride: number;
  /** A and `rowBias` start over after this many products. */
  readonly aPeriod: number;
  readonly b: Reals;
  readonly bRowStride: number;
  readonly bColStride: number;
  readonly bBatchStride: number;
  /** With these, B is the windows of padded channels, which lie `bRowStride` apart. `WindowJob` explains them. */
  readonly taps?: Int32Array;
  readonly tapCount?: number;
  readonly runs?: Int32Array;
  readonly runLength?: number;
  readonly c: Reals;
  readonly cRowStride: number;
  readonly m: number;
  readonly k: number;
  readonly n: number;
  readonly count: number;
  /** The depth of the last product, which is shorter when the batch is one long product cut along k. */
  readonly lastK: number;
  /** How many steps are summed in registers before they are added to C. A multiple of 8. */
  readonly depth: number;
  readonly tileRows: number;
  /** Whole panels. */
  readonly tileCols: number;
  /** Cells below the diagonal need not be written. */
  readonly upperOnly?: boolean;
  /** C holds doubles though the operands do not. It then takes no bias. */
  readonly widens?: boolean;
  readonly rowBias?: Reals;
  readonly colBias?: Reals;
  /** Negative results become 0. */
  readonly rectifies?: boolean;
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

interface WindowJob extends Padding {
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

type Strides<Operand extends string> = { readonly [Field in `${Operand}${'Batch' | 'Head' | 'Row'}`]: number };

export interface AttentionJob extends Strides<'q' | 'k' | 'v' | 'to' | 'mask'> {
  readonly q: Float32Array;
  readonly k: Float32Array;
  readonly v: Float32Array;
  readonly mask: Float32Array;
  /** 0 if one column serves all keys, else 1. */
  readonly maskCol: number;
  readonly to: Float32Array;
  readonly heads: number;
  /** How many neighbouring heads share their keys and values. */
  readonly group: number;
  readonly queries: number;
  readonly keys: number;
  readonly keySize: number;
  readonly valueSize: number;
  readonly scale: number;
  readonly zeroesNaN: boolean;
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
