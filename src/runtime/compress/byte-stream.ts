/** Little-endian fields, one after another, with no padding. */
import { InputError } from '../../errors.ts';
import { asBuffer } from '../../formats/files.ts';

type TypedArray = Uint8Array | Uint16Array | Int32Array | Float64Array;

interface ArrayType<T extends TypedArray> {
  new (length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

export function ensure(condition: boolean, otherwise: string): asserts condition {
  if (!condition) throw new InputError(`the compressed matrix is damaged (${otherwise}); write it again`);
}

export class ByteWriter {
  readonly pieces: Uint8Array[] = [];

  array(values: TypedArray): void {
    this.pieces.push(asBuffer(values));
  }

  bytes(...values: number[]): void {
    this.array(Uint8Array.from(values));
  }

  ints(...values: number[]): void {
    this.array(Int32Array.from(values));
  }

  doubles(...values: number[]): void {
    this.array(Float64Array.from(values));
  }
}

/** Nothing is allocated until the file is known to hold it. */
export class ByteReader {
  private readonly source: Buffer;
  private at = 0;

  constructor(source: Buffer) {
    this.source = source;
  }

  get finished(): boolean {
    return this.at === this.source.length;
  }

  private advance(count: number): number {
    ensure(count <= this.source.length - this.at, 'a part runs past the end');
    return (this.at += count) - count;
  }

  array<T extends TypedArray>(type: ArrayType<T>, length: number): T {
    const start = this.advance(length * type.BYTES_PER_ELEMENT);
    const values = new type(length);
    this.source.copy(asBuffer(values), 0, start, this.at);
    return values;
  }

  byte(): number {
    return this.source[this.advance(1)];
  }

  int(): number {
    return this.source.readInt32LE(this.advance(4));
  }

  count(least: number = 0): number {
    const value = this.int();
    ensure(value >= least, `a count is ${value}`);
    return value;
  }

  double(): number {
    return this.source.readDoubleLE(this.advance(8));
  }

  /** A byte that chooses one of `choices`. */
  choice<T>(choices: readonly T[]): T {
    const index = this.byte();
    ensure(index < choices.length, 'an encoding is unknown');
    return choices[index];
  }

  /** A count, then as many items. */
  list<T>(item: () => T): T[] {
    const items: T[] = [];
    for (let left = this.count(); left > 0; left--) items.push(item());
    return items;
  }
}
