// What a template declares in `{% header ... %}`.
import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import { suggestion } from '../../suggestion.ts';
import type { Dim } from '../dim.ts';
import { TemplateError } from '../errors.ts';
import type { HeaderEntry } from './compile.ts';
import { sizeIn } from './holes.ts';
import type { Scope } from './holes.ts';

/** Those of our operators whose code prepares more for the template than cells that broadcast. */
const BASES = [
  'AveragePool',
  'BatchNormalization',
  'Cast',
  'Conv',
  'Gemm',
  'GlobalAveragePool',
  'GlobalMaxPool',
  'If',
  'LogSoftmax',
  'LpNormalization',
  'MatMul',
  'MaxPool',
  'MeanVarianceNormalization',
  'ReduceL1',
  'ReduceL2',
  'ReduceLogSum',
  'ReduceLogSumExp',
  'ReduceMax',
  'ReduceMean',
  'ReduceMin',
  'ReduceProd',
  'ReduceSum',
  'ReduceSumSquare',
  'Softmax',
] as const;
export type Base = (typeof BASES)[number];

const GEOMETRY = ['input_layouts', 'output_layouts', 'output_shapes'];
const KEYS = ['base', 'defaults', 'independent_rows', 'output_types', ...GEOMETRY];

function isPlain(value: unknown): boolean {
  return Array.isArray(value) ? value.every(isPlain) : ['number', 'string', 'boolean'].includes(typeof value);
}

export class Header {
  readonly base: Base | undefined;
  readonly defaults: Scope;
  readonly independentRows: boolean | undefined;
  /** Whether the inputs broadcast to one shape, which the outputs have too. */
  readonly isCellwise: boolean;
  readonly #path: string;
  readonly #entries: ReadonlyMap<string, HeaderEntry>;

  constructor(path: string, entries: ReadonlyMap<string, HeaderEntry>) {
    this.#path = path;
    this.#entries = entries;
    for (const key of entries.keys()) {
      if (!KEYS.includes(key))
        throw this.#error(key, `is unknown${suggestion(key, KEYS) || `; a header has ${KEYS.join(', ')}`}`);
    }
    const [base, defaults = {}, rows] = ['base', 'defaults', 'independent_rows'].map((key) => this.#value(key, {}));
    this.base = BASES.find((name) => name === base);
    if (base !== this.base) throw this.#error('base', `must be one of ${BASES.join(', ')}`);
    const decided = this.base && [...GEOMETRY, 'output_types'].find((key) => entries.has(key));
    if (decided) throw this.#error(decided, 'cannot go with a base, which decides it');
    if (typeof defaults !== 'object' || !defaults || Array.isArray(defaults) || !isPlain(Object.values(defaults)))
      throw this.#error('defaults', 'must give numbers, strings or lists by name, as in { alpha: 1.5 }');
    this.defaults = defaults as Scope;
    if (rows !== undefined && typeof rows !== 'boolean') throw this.#error('independent_rows', 'must be true or false');
    this.independentRows = rows;
    this.isCellwise = !this.base && !GEOMETRY.some((key) => entries.has(key));
  }

  #error(key: string, message: string): TemplateError {
    return new TemplateError(this.#path, this.#entries.get(key)!.line, `the header's "${key}" ${message}`);
  }

  #value(key: string, scope: Scope): unknown {
    const value = this.#entries.get(key)?.value(scope);
    if (this.#entries.has(key) && value === undefined) throw this.#error(key, 'is undefined; a string needs quotes');
    return value;
  }

  /** The entry for one input or output, or undefined if the list ends before it. */
  #item<T>(
    key: string,
    index: number,
    scope: Scope,
    what: string,
    read: (item: unknown) => T | undefined,
  ): T | undefined {
    const list = this.#value(key, scope);
    if (list === undefined) return undefined;
    if (!Array.isArray(list)) throw this.#error(key, `must be a list, with ${what} for each`);
    if (index >= list.length) return undefined;
    const item = read(list[index]);
    if (item === undefined) throw this.#error(key, `must have ${what} at [${index}]`);
    return item;
  }

  outputType(index: number, scope: Scope): ElementType | undefined {
    const isType = (name: unknown): name is ElementType =>
      typeof name === 'string' &&
      Object.hasOwn(elementTypes, name) &&
      (!/^(?:string|complex)/.test(name) || (scope.types as readonly unknown[]).includes(name));
    const what = 'a type of numbers, such as "float32" or "bool",';
    return this.#item('output_types', index, scope, what, (name) => (isType(name) ? name : undefined));
  }

  outputShape(index: number, scope: Scope): readonly Dim[] | undefined {
    return this.#item('output_shapes', index, scope, 'a list of whole sizes', (shape) => {
      const dims = Array.isArray(shape) ? shape.map(sizeIn) : [undefined];
      return dims.every((dim) => typeof dim === 'object' || (dim ?? -1) >= 0) ? (dims as Dim[]) : undefined;
    });
  }

  /** How many of a tensor's axes are in the rows of its matrix. */
  layout(side: 'input', index: number, rank: number, scope: Scope): number | 'scalar';
  layout(side: 'output', index: number, rank: number, scope: Scope): number;
  layout(side: 'input' | 'output', index: number, rank: number, scope: Scope): number | 'scalar' {
    const what = `a count of axes from ${-rank} to ${rank}${side === 'input' ? ', or "scalar",' : ''}`;
    const layout = this.#item(`${side}_layouts`, index, scope, what, (item) => {
      if (item === 'scalar' && side === 'input') return 'scalar' as const;
      if (typeof item !== 'number' || !Number.isInteger(item) || Math.abs(item) > Math.max(rank, 1)) return undefined;
      return item < 0 ? Math.max(item + rank, 0) : item;
    });
    return layout ?? 1;
  }
}
