import fs from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { readExactly } from '../formats/files.ts';

/** A list that is kept in a file, so that its length costs no memory. */
export class Spool<T> implements Iterable<T> {
  readonly #file: string;
  readonly #sizes: number[] = [];

  constructor(file: string) {
    this.#file = file;
  }

  push(item: T): void {
    const bytes = serialize(item);
    fs.appendFileSync(this.#file, bytes);
    this.#sizes.push(bytes.length);
  }

  *[Symbol.iterator](): Iterator<T> {
    const descriptor = fs.openSync(this.#file, 'r');
    try {
      let position = 0;
      for (const size of this.#sizes) {
        const bytes = Buffer.allocUnsafe(size);
        readExactly(descriptor, bytes, position);
        position += size;
        yield deserialize(bytes);
      }
    } finally {
      fs.closeSync(descriptor);
    }
  }
}
