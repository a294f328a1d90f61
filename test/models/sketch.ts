/**
 * Writes a graph as expressions, for tests of patterns:
 *
 *   const g = new Sketch({ x: 'float32[N,4]' });
 *   const bytes = g.model(g.op('Relu', [g.op('MatMul', ['x', g.weight(4, 2)])]));
 *
 * A number among the inputs is a float32 scalar, and an array an int64 vector.
 */
import type { TensorValue } from '../../src/onnx/graph.ts';
import { model, node, tensor, type AttributeSpec, type ModelSpec, type NodeSpec } from './builder.ts';

export type Operand = string | number | readonly number[];

export const waves = (dims: readonly number[], phase = 0) =>
  tensor('float32', dims, (i) => Math.sin(i * i * 0.37 + phase));

export class Sketch {
  readonly nodes: NodeSpec[] = [];
  readonly initializers: Record<string, TensorValue> = {};
  readonly inputs: Record<string, string>;
  /** The module that the next nodes are in, as PyTorch's older exporter names them. */
  place = '';

  constructor(inputs: Record<string, string>) {
    this.inputs = inputs;
  }

  constant(value: TensorValue) {
    const name = `c${Object.keys(this.initializers).length}`;
    this.initializers[name] = value;
    return name;
  }

  weight(...dims: number[]) {
    const phase = Object.keys(this.initializers).length;
    return this.constant(tensor('float32', dims, (i) => 0.4 * Math.sin(i * i * 0.61 + phase)));
  }

  many(opType: string, operands: readonly Operand[], count: number, attributes: Record<string, AttributeSpec> = {}) {
    const inputs = operands.map((x) => {
      if (typeof x === 'string') return x;
      return this.constant(typeof x === 'number' ? tensor('float32', [], [x]) : tensor('int64', [x.length], x));
    });
    const name = `${this.place}/${opType.split('::').at(-1)}_${this.nodes.length}`;
    const outputs = Array.from({ length: count }, (_, i) => `${name}_output_${i}`);
    this.nodes.push(node(opType, inputs, outputs, attributes, { name }));
    return outputs;
  }

  op(opType: string, operands: readonly Operand[], attributes?: Record<string, AttributeSpec>) {
    return this.many(opType, operands, 1, attributes)[0];
  }

  linear(x: string, from: number, to: number) {
    return this.op('Add', [this.op('MatMul', [x, this.weight(from, to)]), this.weight(to)]);
  }

  /** The first `count` sizes of x, and then the others. */
  shape(x: string, count: number, ...rest: number[]) {
    return this.op('Concat', [this.op('Shape', [x], { end: count }), rest], { axis: 0 });
  }

  model(outputs: string | readonly string[], more: Partial<ModelSpec> = {}) {
    const { inputs, initializers, nodes } = this;
    return model({ inputs, initializers, nodes, outputs: [outputs].flat(), ...more });
  }
}
