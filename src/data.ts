/** Plain DML values, as they pass between the converter, data files and engines. Cells are row-major. */
import { arrayOf } from './memory.ts';

export interface MatrixData {
  readonly kind: 'matrix';
  readonly rows: number;
  readonly cols: number;
  readonly cells: Float64Array;
  /** The same cells, where they came in a narrower type. `cells` is then made only if someone asks for it. */
  readonly narrow?: NarrowCells;
}

export type NarrowCells = Float32Array | Uint8Array | Int8Array;

export function areNarrowCells(cells: unknown): cells is NarrowCells {
  return cells instanceof Float32Array || cells instanceof Uint8Array || cells instanceof Int8Array;
}

/** Fewer cells gain nothing from staying narrow. */
export const FEWEST_NARROW_CELLS = 1024;

/** It may share the cells. */
export function narrowMatrixData(rows: number, cols: number, narrow: NarrowCells): MatrixData {
  if (narrow.length < FEWEST_NARROW_CELLS) return { kind: 'matrix', rows, cols, cells: new Float64Array(narrow) };
  let cells: Float64Array | undefined;
  return {
    kind: 'matrix',
    rows,
    cols,
    narrow,
    get cells() {
      return (cells ??= new Float64Array(narrow));
    },
  };
}

/** A frame whose columns are all strings. */
export interface FrameData {
  readonly kind: 'frame';
  readonly rows: number;
  readonly cols: number;
  readonly cells: readonly string[];
  /** Its columns, if they are at hand in this form. `cells` is then made on first use. */
  readonly coded?: readonly CodedText[];
}

/** Row r of a column holds `dictionary[codes[r]]`. */
export interface CodedText {
  readonly dictionary: readonly string[];
  readonly codes: Int32Array;
}

/** Gives `value` the columns as `coded`, and their row-major cells under `key`. A copy of it has only the cells. */
export function withCodedText<T extends object, Key extends string>(
  value: T,
  key: Key,
  coded: readonly CodedText[],
): T & Record<Key, readonly string[]> {
  let cells: string[] | undefined;
  const cellAt = (i: number): string => {
    const { dictionary, codes } = coded[i % coded.length];
    return dictionary[codes[Math.floor(i / coded.length)]];
  };
  const get = (): string[] => (cells ??= arrayOf(coded.length * (coded[0]?.codes.length ?? 0), cellAt));
  const properties = { coded: { value: coded }, [key]: { get, enumerable: true } };
  return Object.defineProperties(value, properties) as T & Record<Key, readonly string[]>;
}

export function codedFrame(rows: number, coded: readonly CodedText[]): FrameData {
  return withCodedText({ kind: 'frame', rows, cols: coded.length } as const, 'cells', coded);
}

export type ScalarData =
  | { readonly kind: 'double' | 'int'; readonly value: number }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'string'; readonly value: string };

interface ListData {
  readonly kind: 'list';
  /** Only a list of weights has them. */
  readonly names?: readonly string[];
  readonly items: readonly Data[];
}

export type Data = MatrixData | FrameData | ScalarData | ListData;

/** The type of a value. All items of a list have one type. */
export type DataType = Exclude<Data['kind'], 'list'> | { readonly listOf: DataType };
