import type { DeclaredDim, Value, ValueType } from '../onnx/graph.ts';
import type { Layout } from '../render/signature.ts';

function describeDims(dims: readonly DeclaredDim[] | undefined): string {
  return dims ? `[${dims.map((dim) => (dim === '' ? '?' : dim)).join(', ')}]` : ' of any rank';
}

/** A type as people write it: `float32[N, 3]`, `sequence of int64[2]`. */
export function describeType(type: ValueType | Layout): string {
  switch (type.kind) {
    case 'tensor':
      return type.type + describeDims(type.dims);
    case 'sequence':
      return `sequence of ${describeType(type.element)}`;
    case 'optional':
      return `optional ${describeType(type.element)}`;
    case 'map':
      return `map from ${type.key} to ${typeof type.value === 'string' ? type.value : describeType(type.value)}`;
    case 'records':
      return `sequence of maps from ${type.keys.type} to ${type.value}`;
  }
}

export function describeValue(value: Value): string {
  switch (value.kind) {
    case 'tensor':
      return describeType(value);
    case 'sequence':
      return `sequence of ${value.items.length}`;
    case 'optional':
      return value.value ? `optional ${describeValue(value.value)}` : 'empty optional';
    case 'map':
      return `map from ${value.keys.type} to ${value.values.type}`;
  }
}

export function describeNames(names: readonly string[]): string {
  return names.length > 0 ? names.map((name) => JSON.stringify(name)).join(', ') : 'none';
}
