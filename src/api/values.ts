import { describeType } from '../binding/describe.ts';
import { packTensor, unpackTensor, type PackedTensor } from '../binding/packed-tensor.ts';
import { InputError } from '../errors.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import type { Layout, Port } from '../render/signature.ts';
import { isTensorType, Tensor } from './tensor.ts';

type MapKey = string | number | bigint;

/** A tensor (ours or onnxruntime's), an array for a sequence, a Map for a map, or null for an empty optional. */
export type OnnxValue = PackedTensor | readonly OnnxValue[] | ReadonlyMap<MapKey, MapKey> | null;

export type Feeds = Readonly<Record<string, OnnxValue>>;

export function valuesOfFeeds(feeds: Feeds, ports: readonly Port[]): Map<string, Value> {
  if (typeof feeds !== 'object' || feeds === null || Array.isArray(feeds) || isTensor(feeds)) {
    throw new TypeError("'feeds' must be an object with the inputs' names as keys and tensors as values");
  }
  return new Map(
    Object.entries(feeds)
      .filter(([, feed]) => feed !== undefined)
      .map(([name, feed]) => {
        const layout = ports.find((port) => port.name === name)?.layout;
        // Binding refuses an unknown name, and lists the right ones.
        return [name, layout ? toValue(feed, layout, name) : { kind: 'optional', value: undefined }];
      }),
  );
}

export function fromValue(value: Value, name: string): OnnxValue {
  switch (value.kind) {
    case 'tensor':
      if (!isTensorType(value.type)) {
        throw new InputError(`output "${name}" is ${value.type}, which a Tensor cannot hold; cast it in the model`);
      }
      return new Tensor(value.type, packTensor(value) as Tensor['data'], value.dims);
    case 'sequence':
      return value.items.map((item) => fromValue(item, name));
    case 'optional':
      return value.value ? fromValue(value.value, name) : null;
    case 'map':
      return new Map(Array.from<MapKey, [MapKey, MapKey]>(value.keys.data, (key, i) => [key, value.values.data[i]]));
  }
}

export function isTensor(feed: unknown): feed is PackedTensor {
  return typeof feed === 'object' && feed !== null && 'type' in feed && typeof feed.type === 'string' && 'dims' in feed;
}

function toValue(feed: OnnxValue, layout: Layout, name: string): Value {
  if (layout.kind === 'optional') {
    return { kind: 'optional', value: feed === null ? undefined : toValue(feed, layout.element, name) };
  }
  if (isTensor(feed)) return checkedTensor(feed.type, feed.data, feed.dims);
  if (Array.isArray(feed) && (layout.kind === 'sequence' || layout.kind === 'records')) {
    const element: Layout =
      layout.kind === 'sequence' ? layout.element : { kind: 'map', key: layout.keys.type, value: layout.value };
    return { kind: 'sequence', items: feed.map((item) => toValue(item, element, name)) };
  }
  if (feed instanceof Map && layout.kind === 'map') {
    const keys = checkedTensor(layout.key, [...feed.keys()], [feed.size]);
    return { kind: 'map', keys, values: checkedTensor(layout.value, [...feed.values()], [feed.size]) };
  }
  const form = { tensor: 'a Tensor', sequence: 'an array', records: 'an array', map: 'a Map' }[layout.kind];
  throw new TypeError(`input "${name}" must be ${describeType(layout)}, given as ${form}`);
}

// A look-alike object gets the checks of the constructor too.
function checkedTensor(type: string, data: unknown, dims: readonly number[]): TensorValue {
  return unpackTensor(new Tensor(type as Tensor['type'], data as Tensor['data'], dims));
}
