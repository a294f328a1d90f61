import type { Attribute, Graph, TensorValue } from './graph.ts';
import { graphsWithin } from './order.ts';
import { byteCount, elementCount } from './tensor-data.ts';

/** Constants as ONNX stores them. */
export interface WeightSize {
  readonly values: number;
  readonly bytes: number;
}

export function sizeOfTensor(tensor: TensorValue): WeightSize {
  const values = elementCount(tensor.dims);
  if (tensor.type !== 'string') return { values, bytes: byteCount(tensor.type, values) };
  return { values, bytes: (tensor.data as readonly string[]).reduce((sum, text) => sum + Buffer.byteLength(text), 0) };
}

// The ai.onnx.ml operators keep their coefficients and thresholds in lists of floats.
function sizesOfAttribute({ kind, value }: Attribute): WeightSize[] {
  if (kind === 'floats') return [{ values: value.length, bytes: 4 * value.length }];
  return kind === 'tensor' ? [sizeOfTensor(value)] : kind === 'tensors' ? value.map(sizeOfTensor) : [];
}

/** Of a graph and its subgraphs. No large constant is decoded. */
export function weightSizeOf(graph: Graph): WeightSize {
  const sizes = graphsWithin(graph).flatMap(({ initializers, nodes }) => [
    ...[...initializers.values()].map(sizeOfTensor),
    ...nodes.flatMap(({ attributes }) => [...attributes.values()].flatMap(sizesOfAttribute)),
  ]);
  const total = (field: keyof WeightSize): number => sizes.reduce((sum, size) => sum + size[field], 0);
  return { values: total('values'), bytes: total('bytes') };
}
