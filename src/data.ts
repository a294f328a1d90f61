/** Plain DML values, as they pass between the converter, data files and engines. Cells are row-major. */

export interface MatrixData {
  readonly kind: 'matrix';
  readonly rows: number;
  readonly cols: number;
  readonly cells: Float64Array;
}

/** A frame whose columns are all strings. */
export interface FrameData {
  readonly kind: 'frame';
  readonly rows: number;
  readonly cols: number;
  readonly cells: readonly string[];
}

export type ScalarData =
  | { readonly kind: 'double' | 'int'; readonly value: number }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'string'; readonly value: string };

interface ListData {
  readonly kind: 'list';
  readonly items: readonly Data[];
}

export type Data = MatrixData | FrameData | ScalarData | ListData;

/** The type of a value. All items of a list have one type. */
export type DataType = Exclude<Data['kind'], 'list'> | { readonly listOf: DataType };
