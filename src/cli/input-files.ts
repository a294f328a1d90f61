import path from 'node:path';
import { describeNames } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { readNpy } from '../formats/npy.ts';
import { readNpz } from '../formats/npz.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { TensorValue } from '../onnx/graph.ts';
import { tensorOf } from '../onnx/tensor-data.ts';
import type { Layout, Port } from '../render/signature.ts';

/** Reads the operands of --input: `in.npz`, `name=file.npy`, or for a model with one input `file.npy`. */
export function readInputs(operands: readonly string[], ports: readonly Port[]): Map<string, TensorValue> {
  const names = ports.map(({ name }) => name);
  const inputs = new Map<string, TensorValue>();
  for (const operand of operands) {
    for (const [name, tensor] of readOperand(operand, names)) {
      if (inputs.has(name)) throw new InputError(`${operand}: input "${name}" is given twice; leave one out`);
      inputs.set(name, narrowed(tensor, ports[names.indexOf(name)]?.layout));
    }
  }
  return inputs;
}

function readOperand(operand: string, names: readonly string[]): Iterable<readonly [string, TensorValue]> {
  const extension = path.extname(operand).toLowerCase();
  if (extension === '.npz') return readNpz(operand);
  if (extension !== '.npy') throw new InputError(`${operand}: give inputs as in.npz or as name=file.npy`);
  // Both a name and a path may hold "=", so the model's own names decide where the one ends.
  const [name] = names.filter((known) => operand.startsWith(`${known}=`)).sort((a, b) => b.length - a.length);
  if (name !== undefined) return [[name, readNpy(operand.slice(name.length + 1))]];
  if (names.length === 1 && !/^[^/\\]*=/.test(operand)) return [[names[0], readNpy(operand)]];
  throw new InputError(
    `${operand}: write name=file.npy with one of the model's inputs, which are ${describeNames(names)}`,
  );
}

/** NumPy lacks bfloat16 and the types of under 16 bits but for bytes, so files hold them in a wider type. */
function narrowed(tensor: TensorValue, layout: Layout | undefined): TensorValue {
  if (layout?.kind === 'optional') return narrowed(tensor, layout.element);
  if (layout?.kind !== 'tensor') return tensor;
  const { kind, bits } = elementTypes[layout.type];
  const inNumpy = kind === 'float' ? bits >= 32 || layout.type === 'float16' : kind !== 'int' || bits >= 8;
  if (inNumpy || elementTypes[tensor.type].kind !== kind) return tensor;
  const result = tensorOf(layout.type, tensor.dims, tensor.data);
  const wrapped = kind === 'int' && (result.data as Int8Array).some((cell, i) => cell !== Number(tensor.data[i]));
  return wrapped ? tensor : result;
}
