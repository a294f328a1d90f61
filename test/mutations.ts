import fc from 'fast-check';
import { InputError } from '../src/errors.ts';

/** Seeded, so that a failure repeats. FUZZ_RUNS and FUZZ_SEED give a longer or another run. */
export const fuzzing = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) };

const place = fc.noBias(fc.nat());
const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255)).map((value) => [value]);
/** The largest and smallest counts in both byte orders, as a varint, and in digits. */
const count = fc
  .constantFrom('7fffffff', 'ffffff7f', 'ffffffff', '80000000', '00000080', '00000000', 'ffffffff07', '39'.repeat(10))
  .map((hex) => [...Buffer.from(hex, 'hex')]);

/** Replaces `removed` items at a place with `added`, or with as many items from another place. */
interface Edit<T> {
  at: number;
  removed: number;
  added: T[] | { from: number; length: number };
}

/** Edits that set, insert, drop or repeat items. */
export function editsOf<T>(items: fc.Arbitrary<T[]>) {
  const run = fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 40 }));
  const edit = fc.oneof<fc.Arbitrary<Edit<T>>[]>(
    ...Array(3).fill(fc.tuple(place, items).map(([at, added]) => ({ at, removed: added.length, added }))),
    fc.record({ at: place, removed: fc.constant(0), added: items }),
    fc.record({ at: place, removed: run, added: fc.constant([]) }),
    fc.record({ at: place, removed: fc.nat(8), added: fc.record({ from: place, length: run }) }),
  );
  return fc.array(edit, { minLength: 1, maxLength: 3 });
}

export function edited<T>(original: Iterable<T>, edits: readonly Edit<T>[]) {
  const items = [...original];
  for (const { at, removed, added } of edits) {
    const size = items.length || 1;
    const fresh = 'from' in added ? items.slice(added.from % size, (added.from % size) + added.length) : added;
    items.splice(at % size, removed, ...fresh);
  }
  return items;
}

/** The reader's result, or undefined if it refuses the input. Any other error is a crash. */
export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Calls `check` with copies of `original` in which a few bytes are changed, added, dropped or repeated. */
export function forDamagedCopies(original: Uint8Array, check: (bytes: Uint8Array) => void) {
  const edits = editsOf(fc.oneof(byte, byte, byte, count));
  fc.assert(
    fc.property(edits, (list) => check(Uint8Array.from(edited(original, list)))),
    fuzzing,
  );
}
