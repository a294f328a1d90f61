// What a template sees of a node.
import { InputError } from '../../errors.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import type { Attribute } from '../../onnx/graph.ts';
import { shortestFloat32 } from '../script/text.ts';
import type { TensorLike } from '../tensor/cellwise.ts';
import { constantOf } from '../value.ts';
import { givenSize, Hole, ports } from './holes.ts';
import type { Given, Scope } from './holes.ts';
import type { Body, Template } from './template.ts';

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
  const holes = ports(inputs, outputCount);
  return {
    inputs: holes.inputs,
    outputs: holes.outputs,
    attributes: attributesOf(template, node),
    shapes: tensors.map((x) => x?.dims.map(givenSize)),
    types: tensors.map((x) => x?.type),
    opset: node.opset,
  };
}

interface Rendered {
  readonly body: Body;
  /** That of the header, if it has one. */
  readonly type: ElementType | undefined;
}

const MOST_REMEMBERED = 256;
const remembered = new WeakMap<Template, Map<string, Rendered>>();

/** All that a template can tell of a node, or undefined if that is more than a few numbers and words. */
function keyOf(
  inputs: readonly (TensorLike | undefined)[],
  node: Described,
  more: Scope | undefined,
): string | undefined {
  let key = `${node.opset} ${node.precise} ${inputs.map((x) => (typeof x === 'object' ? x.type : typeof x)).join()}`;
  const values = [...node.attributes].map(([name, { kind, value }]) => [`${kind} ${name}`, value] as const);
  for (const [name, value] of more ? [...values, ...Object.entries(more)] : values) {
    if (typeof value === 'object') return undefined;
    key += JSON.stringify([name, typeof value, String(value)]);
  }
  return key;
}

/**
 * A template with one output, for a node. `attributes` go before the node's. A long model has thousands of nodes that a
 * template cannot tell apart, and rendering each anew would add a third to the time of its conversion.
 */
export function renderedFor(
  template: Template,
  inputs: readonly (TensorLike | undefined)[],
  node = NO_NODE,
  attributes?: Scope,
): Rendered {
  const key = template.mayReadShapes ? undefined : keyOf(inputs, node, attributes);
  const known = remembered.get(template) ?? new Map<string, Rendered>();
  if (key !== undefined && known.has(key)) return known.get(key)!;
  const scope = scopeOf(template, inputs, 1, node);
  const body = template.render({ ...scope, attributes: Object.assign(scope.attributes, attributes) });
  const rendered = { body, type: template.header.outputType(0, scope) };
  if (known.size >= MOST_REMEMBERED) known.clear();
  if (key !== undefined) remembered.set(template, known.set(key, rendered));
  return rendered;
}
