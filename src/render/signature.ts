import type { ElementType } from '../onnx/element-types.ts';
import type { DeclaredDim, TensorValue } from '../onnx/graph.ts';

/**
 * A tensor as DML sees it: a scalar, or a matrix (for strings a frame) of its first axis by the product of the rest.
 * Rank 0 is 1 x 1 where it is not a scalar.
 */
export interface TensorLayout {
  readonly kind: 'tensor';
  readonly type: ElementType;
  /** Undefined when the rank is known only at run time. */
  readonly dims: readonly DeclaredDim[] | undefined;
  readonly form: 'scalar' | 'matrix' | 'frame';
}

/**
 * How an ONNX value crosses into or out of the main function.
 * - A sequence is a list of matrices or frames, never of scalars. Its shape companion is a list of rows.
 * - An optional is a list of no or one value, never a scalar. Its shape companion is a list of the value's companion.
 * - A map is a list of two columns, the keys and the values.
 * - Records, ZipMap's sequence of maps with fixed keys, are a matrix with one row a map and one column a key.
 */
export type Layout =
  | TensorLayout
  | { readonly kind: 'sequence'; readonly element: TensorLayout }
  | { readonly kind: 'optional'; readonly element: Layout }
  | { readonly kind: 'map'; readonly key: ElementType; readonly value: ElementType }
  | { readonly kind: 'records'; readonly keys: TensorValue; readonly value: ElementType };

export interface Port {
  /** The name in the model. */
  readonly name: string;
  /** The name in the script. */
  readonly variable: string;
  /** The companion that holds the dimensions as a 1 x rank row, where rows and columns cannot give them back. */
  readonly shapeVariable: string | undefined;
  readonly layout: Layout;
}

/** The main function takes each input's variable, then each input's shape companion; it returns its outputs alike. */
export interface Signature {
  readonly functionName: string;
  /** The `$name` argument that overrides the folder of the weights. */
  readonly weightsArgument: string;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
}
