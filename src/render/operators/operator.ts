import type { Node } from '../../onnx/graph.ts';
import type { Rule } from '../rows.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import type { Derivative } from './derivatives.ts';

/** Gives a node's outputs, in order. It may leave out the last ones if the node does not ask for them. */
export type Convert = (node: Call) => Value | readonly Value[];

export interface Conversion {
  readonly convert: Convert;
  /** The most inputs that it takes in any opset. */
  readonly inputs: number;
  /**
   * Float arithmetic runs in doubles, unrounded, except on the way to a result that jumps.
   * - `jumps`: the last bit of an input can change the result by far more. Its inputs are rounded to their types.
   * - `carries`: it works cell by cell or moves cells, so it can match the model's arithmetic to the last bit. Its inputs
   *   are rounded when its result leads to a jump.
   */
  readonly rounding?: (node: Node) => 'jumps' | 'carries';
  /** Whether it takes tensors whose rank is known only at run time. Any other is converted once for each rank. */
  readonly anyRank?: boolean;
}

/** All that is known of an operator. */
export interface Operator extends Conversion {
  /** When it keeps the rows of a table apart, so that they can be scored in batches. */
  readonly rows: Rule;
  /** From the gradient of its first output to that of an input. Without it, Gradient cannot pass. */
  readonly derivative?: Derivative;
  /** Whether the node draws random numbers. `isSet` tells whether an input is there and not 0. */
  readonly random?: (node: Node, isSet: (input: number) => boolean) => boolean;
  /** It works on levels with a scale, so it has thresholds inside it. */
  readonly quantized?: boolean;
  /** It moves cells, but also weighs them by products, and rounds the result if that is of an integer type. */
  readonly interpolates?: boolean;
  /** It looks at other nodes of its graph, which must therefore stay as they are. */
  readonly readsGraph?: boolean;
  /** Its DML stops unless the matrix of its first input has the size that its shape says. */
  readonly checksFirstInput?: boolean;
  /** What a constant is to it, from the second input on. The script names weights by these. */
  readonly roles?: readonly string[];
  /**
   * What becomes of the cells of its first input, for those who follow them through a model.
   * - `reshape`: they stay as they are, in order.
   * - `repeat`: they, or a constant, are repeated to fill a shape.
   * - `measure`: they are only counted.
   * - `encoder`: each is looked up among categories.
   * - `tokenizer`: each is split into a row of tokens, which is padded to the longest.
   * - `classifier`: they give a label, and scores as the second output.
   */
  readonly kind?: 'reshape' | 'repeat' | 'measure' | 'encoder' | 'tokenizer' | 'classifier';
  /** What verification must allow for in onnxruntime's kernel. */
  readonly oracle?: {
    /** Its result depends on the number of threads. */
    readonly needsOneThread?: boolean;
    /** It multiplies matrices of bytes, whose sums saturate on some processors. */
    readonly multipliesBytes?: boolean;
    /** It has approximations of Sigmoid and Tanh inside it. */
    readonly hasGates?: boolean;
    /** It spreads the error of its largest terms over all results. */
    readonly spreadsError?: boolean;
  };
}

export type Family = Readonly<Record<string, Operator>>;

type Facts = Pick<Operator, 'rows'> & Partial<Omit<Operator, 'convert'>>;

/** An operator's record. It takes one input unless the facts or the conversion say otherwise. */
export function operator(facts: Facts, conversion: Convert | Conversion): Operator {
  return { ...(typeof conversion === 'function' ? { convert: conversion, inputs: 1 } : conversion), ...facts };
}

export function jumps(facts: Facts, conversion: Convert | Conversion): Operator {
  return operator({ ...facts, rounding: () => 'jumps' }, conversion);
}

export function carries(facts: Facts, conversion: Convert | Conversion): Operator {
  return operator({ ...facts, rounding: () => 'carries' }, conversion);
}

export const always = (): boolean => true;

export const AFFINE_ROLES = ['weight', 'bias'];

export function unary(f: (x: Tensor, node: Call) => Tensor): Convert {
  return (node) => f(node.tensor(0), node);
}
