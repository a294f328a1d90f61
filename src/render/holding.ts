// How the script holds each value of the model.
import type { Dim } from './dim.ts';
import type { Variable } from './script/code.ts';
import type { Value } from './value.ts';

/** A value's sizes and its place in the script. It has none of a constant's cells, which must not stay in memory. */
export interface Holding<Size = Dim, Name = Variable> {
  readonly form:
    | 'matrix'
    | 'constant'
    | 'integers'
    | 'repeated'
    | 'unranked'
    | 'list'
    | 'sequence'
    | 'optional'
    | 'map'
    | 'records'
    /** A step within a fused operator, for which the script has no value. */
    | 'fused';
  readonly dims?: readonly Size[];
  /** The rows and columns of a matrix, or the cells of `integers`. */
  readonly sizes?: readonly Size[];
  readonly variable?: Name;
  /** Equal for values that lie in one matrix, whether or not that has a name. */
  readonly matrix?: number;
}

export function holdingOf(value: Value): Holding {
  if (value.kind === 'unranked' || value.kind === 'list') return { form: value.kind, variable: value.cells };
  if (value.kind === 'records') return { ...holdingOf(value.values), form: 'records' };
  if (value.kind !== 'tensor') return { form: value.kind };
  const { dims, store } = value;
  switch (store.kind) {
    case 'matrix':
      return {
        form: 'matrix',
        dims,
        sizes: [store.rows, store.cols],
        variable: store.variable,
        matrix: store.variable.id,
      };
    case 'symbolic':
      return { form: 'integers', dims, sizes: store.cells };
    case 'filled':
      return { form: 'repeated', dims, variable: typeof store.value === 'object' ? store.value : undefined };
    case 'known':
      return { form: 'constant', dims };
  }
}
