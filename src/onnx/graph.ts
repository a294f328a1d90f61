import type { CodedText } from '../data.ts';
import type { ElementType } from './element-types.ts';

/**
 * One array element a tensor element, holding its value and not its bits: floats narrower than 32 bits lie in a
 * Float32Array, 2- and 4-bit integers in an Int8Array or Uint8Array, and booleans in a Uint8Array.
 */
export type TensorData =
  | Float32Array
  | Float64Array
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array
  | readonly string[];

export interface TensorValue {
  readonly kind: 'tensor';
  readonly type: ElementType;
  readonly dims: readonly number[];
  /** Row-major. A model's tensors are decoded on first use. */
  readonly data: TensorData;
  /** Strings may also be at hand in this form: one entry for each cell of a row. `data` is then made on first use. */
  readonly coded?: readonly CodedText[];
}

/** What goes into a model or comes out of it. A map's keys and values are vectors of one length. */
export type Value =
  | TensorValue
  | { readonly kind: 'sequence'; readonly items: readonly Value[] }
  | { readonly kind: 'optional'; readonly value: Value | undefined }
  | { readonly kind: 'map'; readonly keys: TensorValue; readonly values: TensorValue };

/** A fixed size, or the name of a free one: '' where the file gives no name, '?' or a negative size. */
export type DeclaredDim = number | string;

export type ValueType =
  | { readonly kind: 'tensor'; readonly type: ElementType; readonly dims: readonly DeclaredDim[] | undefined }
  | { readonly kind: 'sequence'; readonly element: ValueType }
  | { readonly kind: 'optional'; readonly element: ValueType }
  | { readonly kind: 'map'; readonly key: ElementType; readonly value: ValueType };

export interface ValueInfo {
  readonly name: string;
  readonly type: ValueType | undefined;
  readonly doc: string;
}

/** Sparse tensors are read as dense ones. Integers beyond 2^53 are the nearest double; `exact` then has them whole. */
export type Attribute =
  | { readonly kind: 'int' | 'float'; readonly value: number }
  | { readonly kind: 'ints' | 'floats'; readonly value: readonly number[]; readonly exact?: readonly bigint[] }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'strings'; readonly value: readonly string[] }
  | { readonly kind: 'tensor'; readonly value: TensorValue }
  | { readonly kind: 'tensors'; readonly value: readonly TensorValue[] }
  | { readonly kind: 'graph'; readonly value: Graph }
  | { readonly kind: 'graphs'; readonly value: readonly Graph[] }
  | { readonly kind: 'type'; readonly value: ValueType }
  | { readonly kind: 'types'; readonly value: readonly ValueType[] };

/** One call of a local function, which all the nodes that it was replaced by share. */
export interface FunctionCall {
  readonly name: string;
  readonly functionName: string;
  /** The call in whose function this one stands. */
  readonly caller: FunctionCall | undefined;
}

export interface Node {
  readonly name: string;
  readonly opType: string;
  /** '' for the default domain, also where the file says 'ai.onnx'. */
  readonly domain: string;
  /** The version of `domain` that the model, or the function this node came from, imports. */
  readonly opset: number;
  /** '' stands for an optional input or output that is left out. */
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly attributes: ReadonlyMap<string, Attribute>;
  readonly doc: string;
  /** The path of the PyTorch module that it came from, such as `encoder.layer.0`, where the exporter has noted that. */
  readonly module?: string;
  /** The call of a local function that it came from. */
  readonly call?: FunctionCall;
  /** Only on a node that src/lift has made or changed. Nodes in a row that share one are written as one step. */
  readonly provenance?: Provenance;
}

export interface Provenance {
  /** The name of the fused operator, if it is one. */
  readonly op?: string;
  /** The model's own nodes that it stands for. */
  readonly nodes: readonly Node[];
}

export interface Graph {
  readonly name: string;
  readonly doc: string;
  /** As in the file, so those with an initializer too. */
  readonly inputs: readonly ValueInfo[];
  /** Inputs of the whole model that a cut leaves without use. A user may still give them, to no effect. */
  readonly droppedInputs?: readonly string[];
  readonly outputs: readonly ValueInfo[];
  readonly initializers: ReadonlyMap<string, TensorValue>;
  /** Declared types of inner values. They are hints. */
  readonly valueTypes: ReadonlyMap<string, ValueType>;
  /** In dependency order, counting what subgraphs capture. Calls of local functions are replaced by their bodies. */
  readonly nodes: readonly Node[];
}

export interface Model {
  readonly irVersion: number;
  readonly producer: string;
  readonly doc: string;
  readonly opsets: ReadonlyMap<string, number>;
  readonly metadata: ReadonlyMap<string, string>;
  readonly graph: Graph;
}
