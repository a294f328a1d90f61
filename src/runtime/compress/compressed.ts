import { release, type Matrix, type NegativeZeros } from '../matrix/matrix.ts';
import type { ColumnIndex } from './columns.ts';
import type { Dictionary } from './dictionary.ts';
import type { Loaded } from './loaded.ts';
import type { RowMap } from './row-map.ts';

/** Some columns of a matrix: row r of them is the dictionary's tuple map[r]. Its parts never change, and are shared. */
export interface ColumnGroup {
  readonly columns: ColumnIndex;
  readonly dictionary: Dictionary;
  readonly map: RowMap;
}

/** Every column is in a group. Where it is in several, its cells are the sums of theirs. */
export class CompressedMatrix {
  readonly kind = 'compressed';
  readonly rows: number;
  readonly cols: number;
  groups: readonly ColumnGroup[];
  /** Whether it stands for a sparse matrix. It then decompresses to one, and its dictionaries hold no -0. */
  readonly sparse: boolean;
  /** Those of that sparse matrix. Only operations in which they make no difference run on the groups. */
  readonly zeros: NegativeZeros | undefined;
  readonly overlapping: boolean;
  /** Set in the transpose of a compressed matrix, which has no groups of its own and serves only products. */
  source: CompressedMatrix | undefined;
  references = 1;
  /** How often a script needed all of it plain. From the second time on, `expansion` holds the result. */
  expansions = 0;
  expansion: Matrix | undefined;
  /** The kernels' working copy, once it has been in a product. */
  loaded: Loaded | undefined;

  constructor(rows: number, cols: number, groups: readonly ColumnGroup[], sparse: boolean, zeros?: NegativeZeros) {
    this.rows = rows;
    this.cols = cols;
    this.groups = groups;
    this.sparse = sparse;
    this.zeros = zeros;
    this.overlapping = groups.reduce((sum, group) => sum + group.dictionary.width, 0) > cols;
  }

  /** Takes other groups for the same cells, so that all who hold it gain from a new plan. Neither set may overlap. */
  regroup(groups: readonly ColumnGroup[]): void {
    this.loaded?.free();
    this.loaded = undefined;
    this.groups = groups;
  }

  transposed(): CompressedMatrix {
    (this.source ?? this).references++;
    return this.source ?? Object.assign(new CompressedMatrix(this.cols, this.rows, [], this.sparse), { source: this });
  }

  /** Frees the working copies. The groups are ordinary objects, and need no freeing. */
  dispose(): void {
    if (this.expansion) release(this.expansion);
    this.loaded?.free();
    if (this.source && --this.source.references === 0) this.source.dispose();
    this.expansion = this.loaded = this.source = undefined;
  }
}

export type AnyMatrix = Matrix | CompressedMatrix;

export function isCompressed(value: unknown): value is CompressedMatrix {
  return value instanceof CompressedMatrix;
}

/** Whether it is a sparse matrix with a -0, or stands for one. */
export function hasSignedZeros(matrix: AnyMatrix): boolean {
  return matrix.kind !== 'dense' && matrix.zeros !== undefined;
}

export function isTransposed(value: unknown): boolean {
  return isCompressed(value) && value.source !== undefined;
}

/** `compute`, run once for each thing: groups share their parts, and their results should too. */
export function oncePer<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key)!;
  };
}
