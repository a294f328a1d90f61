// What a template sees of a node.
import { InputError } from '../../errors.ts';
import type { Attribute } from '../../onnx/graph.ts';
import { shortestFloat32 } from '../script/text.ts';
import type { TensorLike } from '../tensor/cellwise.ts';
import { constantOf } from '../value.ts';
import { givenSize, Hole, ports } from './holes.ts';
import type { Given, Scope } from './holes.ts';
import type { Template } from './template.ts';

/** The part of a node that its template depends on. */
interface Described {
  readonly attributes: ReadonlyMap<string, Attribute>;
  readonly opset: number;
  /** Whether every digit of a float counts. */
  readonly precise: boolean;
}

function attributesOf({ header }: Template, { attributes, precise }: Described): Scope {
  const float = (value: number): number => (precise ? Math.fround(value) : shortestFloat32(Math.fround(value)));
  const valueOf = (name: string, { kind, value }: Attribute): Given => {
    if (kind === 'float') return float(value);
    if (kind === 'floats') return value.map(float);
    if (kind === 'graph') return new Hole({ kind, name });
    if (kind === 'tensor') {
      if (value.type === 'string') return value.data as readonly string[];
      return value.type.startsWith('complex')
        ? undefined
        : new Hole({ kind: 'constant', value: () => constantOf(value) });
    }
    // Nunjucks could change a list in place.
    if (kind === 'ints' || kind === 'strings') return [...value];
    return kind === 'int' || kind === 'string' ? value : undefined;
  };
  // Without a prototype, an attribute such as "constructor" is there only if the node has it.
  const values = Object.create(null) as Record<string, Given>;
  for (const [name, value] of Object.entries(header.defaults)) {
    values[name] = typeof value === 'number' && !Number.isInteger(value) ? float(value) : value;
  }
  const sortOf = (value: Given): string =>
    Array.isArray(value)
      ? 'list'
      : value instanceof Hole
        ? 'tensor or graph'
        : (typeof value).replace('boolean', 'number');
  for (const [name, attribute] of attributes) {
    const [value, fallback] = [valueOf(name, attribute), values[name]];
    if (fallback !== undefined && sortOf(value) !== sortOf(fallback))
      throw new InputError(`the attribute "${name}" must be a ${sortOf(fallback)}, not of type ${attribute.kind}`);
    values[name] = value;
  }
  return values;
}

/** Without a node, a template has its defaults. */
const NO_NODE: Described = { attributes: new Map(), opset: Infinity, precise: false };

export function scopeOf(
  template: Template,
  inputs: readonly (TensorLike | undefined)[],
  outputCount: number,
  node = NO_NODE,
): Scope & { readonly attributes: Scope } {
  const tensors = inputs.map((x) => (typeof x === 'object' ? x : undefined));
  return {
    ...ports(inputs, outputCount),
    attributes: attributesOf(template, node),
    shapes: tensors.map((x) => x?.dims.map(givenSize)),
    types: tensors.map((x) => x?.type),
    opset: node.opset,
  };
}
