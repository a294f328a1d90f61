// Mismatches that rounding or chance can explain. They still fail: what to accept is the user's choice.
import { elementTypes } from '../onnx/element-types.ts';
import type { ElementType } from '../onnx/element-types.ts';
import type { Graph } from '../onnx/graph.ts';
import type { Divergence } from './divergence.ts';

const HALVES: readonly ElementType[] = ['float16', 'bfloat16'];

function halfTypeIn({ initializers, inputs, nodes }: Graph): ElementType | undefined {
  return HALVES.find(
    (half) =>
      [...initializers.values()].some(({ type }) => type === half) ||
      inputs.some(({ type }) => type?.kind === 'tensor' && type.type === half) ||
      nodes.some(
        ({ opType, attributes }) => opType === 'Cast' && attributes.get('to')?.value === elementTypes[half].code,
      ),
  );
}

/** A sentence on what may lie behind a mismatch in an output of the given type. */
export function likelyCause(graph: Graph, type: ElementType | undefined, divergence?: Divergence): string | undefined {
  if (/^(?:Random|Bernoulli$|Multinomial$)/.test(divergence?.opType ?? '')) {
    return "Its random numbers are not onnxruntime's. Give inputs that leave them no effect, such as a noise scale of 0";
  }
  if (divergence?.maxError === 1 && /QuantizeLinear$|^QLinear|^QGemm$/.test(divergence.opType)) {
    return 'That is one level of quantisation, by which rounding can move a value next to a step. --atol says how much to accept';
  }
  const half = type === 'float32' || type === 'float64' ? halfTypeIn(graph) : undefined;
  return (
    half &&
    `The model computes in ${half}, but this output is held to the tolerance of ${type}. --rtol 1e-2 --atol 1e-2 would suit ${half}`
  );
}
