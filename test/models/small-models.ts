// Frames around the one node, function or tensor that a test of the reader is about.
import type { onnx } from 'onnx-proto';
import { localFunction, model, type ModelSpec, type NodeSpec } from './builder.ts';

export const fromXToY = (nodes: NodeSpec[], more: Partial<ModelSpec> = {}) =>
  model({ inputs: { x: 'float32[2]' }, outputs: ['y'], nodes, ...more });

/** A local function from `a` to `b`. */
export const unary = (name: string, ...nodes: NodeSpec[]) => localFunction(name, { inputs: 'a', outputs: 'b', nodes });

/** A model that is nothing but the initializer `w`. */
export const holding = (w: onnx.ITensorProto) => model({ initializers: { w }, outputs: ['w'], nodes: [] });
