import type { onnx } from 'onnx-proto';
import { asBuffer } from '../formats/files.ts';
import { elementTypes } from '../onnx/element-types.ts';
import { messages } from '../onnx/proto.ts';

/** The name of a value in the graph. Ours begin with `_`, which no DML name does. */
export type Wire = string;
/** `real` is the model's floating type. */
export type Element = 'real' | 'int64' | 'bool' | 'string';
export type Precision = 'float32' | 'float64';

type Attribute = number | string | readonly number[] | readonly string[] | Subgraph;
export type Attributes = Readonly<Record<string, Attribute>>;

export interface Node {
  /** With its domain, if it has one: `ai.onnx.ml::LabelEncoder`. */
  readonly operator: string;
  readonly inputs: readonly Wire[];
  readonly outputs: readonly Wire[];
  readonly attributes: Attributes;
  readonly name?: string;
}

export interface Port {
  readonly wire: Wire;
  readonly element: Element;
  readonly dims: readonly (number | string | undefined)[];
}

export interface Subgraph {
  readonly nodes: readonly Node[];
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
}

/** The main graph, a branch or a loop's body, while it is being written. */
export class Scope {
  readonly nodes: Node[] = [];
  readonly known = new Map<string, Wire>();
  /** Integers that are 0, and whose nodes fail where the script would. */
  readonly checks = new Set<Wire>();
}

const FLOAT32_MAX = 3.4028234663852886e38;
const LARGEST_SHARED_CONSTANT = 16;

/** Writes nodes into the innermost open scope. Equal nodes are written once. */
export class Graph {
  readonly precision: Precision;
  readonly initializers = new Map<Wire, onnx.ITensorProto>();
  /** The integers that are a number times a product of other integers. See sizes.ts. */
  readonly products = new Map<Wire, { readonly factor: number; readonly atoms: readonly Wire[] }>();
  /** The free dimensions of the inputs, by their wires. */
  readonly dimensionNames = new Map<Wire, string>();
  /** Names the line that is being exported. */
  where = (): string => 'the inputs';
  private readonly scopes = [new Scope()];
  /** Single doubles that are not 0 or 1, but would be as a float32. */
  private readonly nearlyNeutral = new Set<Wire>();
  private count = 0;

  constructor(precision: Precision) {
    this.precision = precision;
  }

  get scope(): Scope {
    return this.scopes.at(-1)!;
  }

  get depth(): number {
    return this.scopes.length;
  }

  within<T>(scope: Scope, write: () => T): T {
    this.scopes.push(scope);
    try {
      return write();
    } finally {
      this.scopes.pop();
    }
  }

  /** Moves the nodes of a closed scope into the open one. */
  absorb({ nodes, known, checks }: Scope): void {
    for (const node of nodes) this.scope.nodes.push(node);
    for (const [key, wire] of known) this.scope.known.set(key, wire);
    for (const wire of checks) this.scope.checks.add(wire);
  }

  fresh(hint: string): Wire {
    return `_${hint.replace(/\W/g, '_').toLowerCase()}_${this.count++}`;
  }

  codeOf(element: Element | 'float32'): number {
    return elementTypes[element === 'real' ? this.precision : element].code;
  }

  private shared(key: string, home: Scope, make: () => Wire): Wire {
    const wire = this.scopes.find(({ known }) => known.has(key))?.known.get(key) ?? make();
    home.known.set(key, wire);
    return wire;
  }

  /** onnxruntime drops `x + c` and `x * c` if c is neutral as a float32, which would break `log(X + 1e-300)`. */
  private keptArithmetic(operator: string, inputs: readonly Wire[]): Wire | undefined {
    const at = inputs.findLastIndex((wire) => this.nearlyNeutral.has(wire));
    if (at < 0) return undefined;
    const negating = (i: number): Wire[] => inputs.with(i, this.op('Neg', [inputs[i]]));
    if (operator === 'Add' || operator === 'Sub') return this.op('Sum', operator === 'Add' ? inputs : negating(1));
    return operator === 'Mul' || operator === 'Div' ? this.op('Neg', [this.op(operator, negating(at))]) : undefined;
  }

  op(operator: string, inputs: readonly Wire[], attributes: Attributes = {}, label?: () => string): Wire {
    const kept = this.keptArithmetic(operator, inputs);
    if (kept !== undefined) return kept;
    return this.shared(JSON.stringify([operator, inputs, attributes]), this.scope, () => {
      const wire = this.fresh(operator);
      this.scope.nodes.push({ operator, inputs, outputs: [wire], attributes, name: label && `${label()} (${wire})` });
      return wire;
    });
  }

  cast(wire: Wire, to: Element | 'float32'): Wire {
    return this.op('Cast', [wire], { to: this.codeOf(to) });
  }

  constant(element: Exclude<Element, 'string'>, dims: readonly number[], cells: ArrayLike<number>): Wire {
    const make = (): Wire => {
      const name = this.fresh('constant');
      const rawData = asBuffer(this.stored(element, cells));
      const tensor = { name, dims: [...dims], dataType: this.codeOf(element), rawData };
      this.initializers.set(name, messages.TensorProto.create(tensor));
      const single = Math.fround(cells[0]);
      if (cells.length === 1 && single !== cells[0] && (single === 0 || single === 1)) this.nearlyNeutral.add(name);
      return name;
    };
    if (cells.length > LARGEST_SHARED_CONSTANT) return make();
    const spelled = Array.from(cells, (cell) => (Object.is(cell, -0) ? '-0' : cell));
    return this.shared(`${element} ${dims.join()} ${spelled.join()}`, this.scopes[0], make);
  }

  private stored(element: Element, cells: ArrayLike<number>): ArrayBufferView {
    if (element === 'int64') return BigInt64Array.from(Array.from(cells), (cell) => BigInt(cell));
    if (element === 'bool') return Uint8Array.from(cells, (cell) => Number(cell !== 0));
    if (this.precision === 'float64') return Float64Array.from(cells);
    // Scripts use the largest double as a bound that is safe to multiply by 0, so what is finite stays finite.
    const bounded = (cell: number): number => Math.min(Math.max(cell, -FLOAT32_MAX), FLOAT32_MAX);
    return Float32Array.from(cells, (cell) => (Number.isFinite(cell) ? bounded(cell) : cell));
  }

  real(value: number): Wire {
    return this.constant('real', [], [value]);
  }

  integers(...values: number[]): Wire {
    return this.constant('int64', [values.length], values);
  }

  /** ONNX has no assertion, but an index out of range is an error, which onnxruntime reports with the node's name. */
  failIf(condition: Wire, reason: string): void {
    const index = this.cast(condition, 'int64');
    this.scope.checks.add(this.op('Gather', [this.integers(0), index], {}, () => `${this.where()}: ${reason}`));
  }

  /** A 0 that depends on every check of the open scope. An output that uses it keeps them from being pruned. */
  checksPassed(): Wire {
    const [first = this.constant('int64', [], [0]), ...rest] = this.scope.checks;
    return rest.reduce((sum, wire) => this.op('Add', [sum, wire]), first);
  }
}
