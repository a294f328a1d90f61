import fs from 'node:fs';
import { InputError } from '../../errors.ts';
import type { ByteCount } from '../packed.ts';

/** Tables of a few rows, again and again, pack to about a 250th. Only padding packs to a 500th. */
const MOST_EXPANSION = 500;
const FREE_BYTES = 2 ** 26;

/** Follows how much of a text file is read, and refuses gzip that expands without measure. */
export class TextMeter {
  readonly #size: number;
  #stored = 0;
  #unpacked = 0;

  constructor(file: string) {
    this.#size = fs.statSync(file).size;
  }

  readonly count: ByteCount = (stored, unpacked) => {
    this.#stored += stored;
    this.#unpacked += unpacked;
    if (this.#unpacked > FREE_BYTES + MOST_EXPANSION * this.#stored) {
      throw new InputError(
        `it expands past the limit of 64 MiB and ${MOST_EXPANSION} times its size; if that is meant, unpack it with gunzip first`,
      );
    }
  };

  get share(): number {
    return Math.min(this.#stored / this.#size, 0.999);
  }
}
