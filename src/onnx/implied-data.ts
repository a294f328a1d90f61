import { InputError } from '../errors.ts';
import type { Attribute, TensorValue } from './graph.ts';
import { limits } from './limits.ts';
import { elementCount } from './tensor-data.ts';

function elementsOf(data: Attribute | TensorValue): number {
  if ('dims' in data) return elementCount(data.dims);
  if (data.kind === 'tensor') return elementsOf(data.value);
  if (data.kind === 'tensors') return data.value.reduce((sum, tensor) => sum + elementsOf(tensor), 0);
  return Array.isArray(data.value) ? data.value.length : 0;
}

/** Counts the elements that a file asks for without holding them: in sparse tensors, and in each call of a function. */
export class ImpliedData {
  #elements = 0;
  readonly #read = new Map<object, Attribute | TensorValue>();

  add<T extends Attribute | TensorValue>(data: T): T {
    this.#elements += elementsOf(data);
    if (this.#elements <= limits.impliedElements) return data;
    throw new InputError(
      `its sparse tensors, and the constants that its functions repeat, are too large: the limit is ${limits.impliedElements} elements in all`,
    );
  }

  /** Reads a part of a function's body at the first call. Later calls share it, and count. */
  shared<T extends Attribute | TensorValue>(proto: object, read: () => T): T {
    const known = this.#read.get(proto) as T | undefined;
    if (known) return this.add(known);
    const data = read();
    // A graph's names differ with each call.
    if (data.kind !== 'graph' && data.kind !== 'graphs') this.#read.set(proto, data);
    return data;
  }
}
