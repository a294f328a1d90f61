import { InputError } from '../../errors.ts';
import { elementTypeOfCode } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import type { Attribute, Graph, Node } from '../../onnx/graph.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import type { AnySequence } from '../flow/sequences.ts';
import { shortestFloat32 } from '../script/text.ts';
import type { Template } from '../templates/template.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { constantOf, stringsOf } from '../value.ts';
import type { Unranked, Value } from '../value.ts';

type AttributeValue<K extends Attribute['kind']> = (Attribute & { kind: K })['value'];

export interface Surroundings {
  /** Whether the node's result leads to a jump, so that every digit of an attribute counts. */
  readonly precise: boolean;
  /** The graph that holds the node. */
  readonly graph: Graph;
  readonly isUsed: (output: string) => boolean;
  /** Whether a user's template has converted a node of that graph. */
  readonly isTemplated: (node: Node) => boolean;
  readonly subgraph: (graph: Graph, inputs: readonly Value[]) => Value[];
  /** The user's template for the node, if there is one. */
  readonly template?: Template;
}

/** An axis from 0. A negative one counts from the end. */
export function checkedAxis(axis: number, rank: number): number;
export function checkedAxis(axis: Dim, rank: number): Dim;
export function checkedAxis(axis: Dim, rank: number): Dim {
  const inside = rank === 0 ? 0 : D.min(D.less(-rank - 1, axis), D.less(axis, rank));
  t.check(inside, `${D.isKnown(axis) ? `axis ${axis}` : 'an axis'} is out of range for rank ${rank}`);
  return D.fromEnd(axis, rank);
}

function vectorOf(attribute: Attribute | undefined, name: string): Tensor | undefined {
  if (attribute === undefined) return undefined;
  if (attribute.kind === 'tensor') return t.flatten(constantOf(attribute.value, name));
  if (attribute.kind === 'strings') return stringsOf([attribute.value.length], attribute.value);
  if (attribute.kind !== 'ints' && attribute.kind !== 'floats')
    throw new InputError(`the attribute "${name}" must be a list, not of type ${attribute.kind}`);
  return t.constant(attribute.kind === 'ints' ? 'int64' : 'float32', [attribute.value.length], attribute.value, name);
}

/** A node as its operator sees it: inputs and attributes, checked as they are read. */
export class Call {
  readonly opset: number;
  readonly inputs: readonly (Value | undefined)[];
  readonly outputCount: number;
  readonly precise: Surroundings['precise'];
  /** Converts a subgraph, which sees the values around this node. */
  readonly subgraph: Surroundings['subgraph'];
  readonly #node: Node;
  readonly #surroundings: Surroundings;

  constructor(node: Node, inputs: readonly (Value | undefined)[], surroundings: Surroundings) {
    this.opset = node.opset;
    this.inputs = inputs;
    this.outputCount = node.outputs.length;
    this.precise = surroundings.precise;
    this.subgraph = surroundings.subgraph;
    this.#node = node;
    this.#surroundings = surroundings;
  }

  get graph(): Graph {
    return this.#surroundings.graph;
  }

  get template(): Template | undefined {
    return this.#surroundings.template;
  }

  get domain(): string {
    return this.#node.domain;
  }

  /** Unchecked, as a template gets them. */
  get attributes(): Node['attributes'] {
    return this.#node.attributes;
  }

  get attributeNames(): string[] {
    return [...this.#node.attributes.keys()];
  }

  /** Another node of the same graph, with the given inputs. */
  beside(node: Node, inputs: readonly (Value | undefined)[]): Call {
    return new Call(node, inputs, this.#surroundings);
  }

  /** This node in the form that another operator takes: with other inputs, another opset or further attributes. */
  restated(changes: {
    inputs?: readonly (Value | undefined)[];
    opset?: number;
    attributes?: Readonly<Record<string, Attribute>>;
  }): Call {
    const attributes = new Map([...this.#node.attributes, ...Object.entries(changes.attributes ?? {})]);
    return this.beside(
      { ...this.#node, opset: changes.opset ?? this.opset, attributes },
      changes.inputs ?? this.inputs,
    );
  }

  isTemplated(other: Node): boolean {
    return this.#surroundings.isTemplated(other);
  }

  /** Whether anything uses the output. */
  wants(output: number): boolean {
    return this.#surroundings.isUsed(this.#node.outputs[output] ?? '');
  }

  value(input: number): Value {
    const value = this.inputs[input];
    if (value === undefined) throw new InputError(`input ${input + 1} is missing`);
    return value;
  }

  /** An input of one of the given kinds. An optional that a loop has filled counts as its content. */
  ofKind<K extends Value['kind']>(input: number, ...kinds: K[]): Value & { kind: K } {
    let value = this.value(input);
    if (value.kind === 'optional' && !kinds.includes('optional' as K)) {
      t.check(value.present, 'the optional input has no value');
      value = value.value;
    }
    if (!kinds.includes(value.kind as K)) throw new InputError(`input ${input + 1} is no ${kinds[0]}`);
    return value as Value & { kind: K };
  }

  /** A tensor of any type, strings too. */
  data(input: number): Tensor {
    return this.ofKind(input, 'tensor');
  }

  /** A tensor of numbers or booleans, of the given rank if there is one. */
  tensor(input: number, rank?: number): Tensor {
    const x = this.data(input);
    if (x.type === 'string') throw new InputError(`input ${input + 1} holds strings, and must hold numbers`);
    if (rank !== undefined && x.dims.length !== rank) {
      throw new ShapeError(`input ${input + 1} must have ${rank} axes, but its shape is ${D.describe(x.dims)}`);
    }
    return x;
  }

  /** A tensor that must have these dimensions, which are checked at run time where they are not known now. */
  shaped(input: number, dims: readonly Dim[]): Tensor {
    return t.withDims(this.tensor(input), dims, `input ${input + 1}`);
  }

  strings(input: number): Tensor {
    const x = this.data(input);
    if (x.type !== 'string') throw new InputError(`input ${input + 1} holds numbers, and must hold strings`);
    return x;
  }

  optional(input: number, rank?: number): Tensor | undefined {
    return this.inputs[input] === undefined ? undefined : this.tensor(input, rank);
  }

  /** An optional input of one integer or boolean, whatever its rank. */
  optionalInteger(input: number): Dim | undefined {
    if (this.inputs[input] === undefined) return undefined;
    const x = this.item(input);
    return t.integer(
      x.kind === 'tensor' || x.type === 'string' ? this.tensor(input) : t.fromMatrix(x.type, [], x.cells, 0),
    );
  }

  /** All the inputs, of which there is at least one. */
  each<T>(read: (input: number) => T): T[] {
    return Array.from({ length: Math.max(this.inputs.length, 1) }, (_, input) => read(input));
  }

  item(input: number): Tensor | Unranked {
    return this.ofKind(input, 'tensor', 'unranked');
  }

  sequence(input: number): AnySequence {
    return this.ofKind(input, 'sequence', 'list');
  }

  has(name: string): boolean {
    return this.#node.attributes.has(name);
  }

  /** An attribute, which must be there unless there is a `fallback`. */
  attribute<K extends Attribute['kind']>(name: string, kind: K, fallback?: AttributeValue<K>): AttributeValue<K> {
    const found = this.#node.attributes.get(name);
    if (found === undefined && fallback !== undefined) return fallback;
    if (found === undefined) throw new InputError(`the attribute "${name}" is missing`);
    if (found.kind !== kind) throw new InputError(`the attribute "${name}" must be of type ${kind}, not ${found.kind}`);
    return found.value as AttributeValue<K>;
  }

  int(name: string, fallback?: number): number {
    return this.attribute(name, 'int', fallback);
  }

  /** An integer attribute that must be there, and at least 1. */
  count(name: string): number {
    const value = this.int(name);
    if (value < 1) throw new InputError(`${name} must be at least 1`);
    return value;
  }

  flag(name: string, fallback = false): boolean {
    return this.int(name, Number(fallback)) !== 0;
  }

  float(name: string, fallback?: number): number {
    const value = Math.fround(this.attribute(name, 'float', fallback));
    return this.precise ? value : shortestFloat32(value);
  }

  ints(name: string, fallback?: readonly number[]): readonly number[] {
    return this.attribute(name, 'ints', fallback);
  }

  /** The first of the named attributes that holds anything, as a vector. It may be any kind of list, or a tensor. */
  optionalVector(...names: string[]): Tensor | undefined {
    const vectors = names.map((name) => vectorOf(this.#node.attributes.get(name), name));
    const found = vectors.find((vector) => vector && vector.dims[0] !== 0);
    return found && this.precise ? t.settle(found) : found;
  }

  vector(...names: string[]): Tensor {
    const found = this.optionalVector(...names);
    if (found) return found;
    throw new InputError(`the attribute ${names.map((name) => `"${name}"`).join(' or ')} is missing or empty`);
  }

  /** A string attribute that names one of `options`. */
  choice<const T extends string>(name: string, options: readonly T[], fallback?: NoInfer<T>): T {
    const value = this.attribute(name, 'string', fallback);
    const option = options.find((candidate) => candidate === value);
    if (option !== undefined) return option;
    throw new InputError(
      `${name} ${JSON.stringify(value)} is unknown; use ${options.slice(0, -1).join(', ')} or ${options.at(-1)}`,
    );
  }

  /** An attribute that names an element type. */
  type(name: string, fallback?: ElementType): ElementType {
    if (fallback !== undefined && !this.has(name)) return fallback;
    const type = elementTypeOfCode(this.int(name));
    if (type === undefined || type.startsWith('complex'))
      throw new InputError(`the type ${type ?? this.int(name)} is not supported`);
    return type;
  }

  axis(name: string, rank: number, fallback?: number): number {
    return checkedAxis(this.int(name, fallback), rank);
  }

  /**
   * Integers that older opsets give as an attribute and newer ones as an input. Without `count`, a node whose input has
   * a length known only at run time is converted once for each length.
   */
  integers(name: string, input: number, count?: number): readonly Dim[] | undefined {
    const x = this.has(name) ? t.vectorOf(this.ints(name)) : this.optional(input);
    if (x === undefined || count === undefined) return x && t.integers(x);
    t.check(D.equal(t.sizeOf(x), count), `${name} must have ${count} ${count === 1 ? 'entry' : 'entries'}`);
    return t.integers(t.reshape(x, [count]), count);
  }

  /** As `integers`, for distinct axes of a tensor of the given rank. They count from 0. */
  axes(name: string, input: number, rank: number, count?: number): Dim[] | undefined {
    const axes = this.integers(name, input, count)?.map((axis) => checkedAxis(axis, rank));
    return axes?.filter((axis, i) => axes.findIndex((other) => D.same(other, axis)) === i);
  }
}
