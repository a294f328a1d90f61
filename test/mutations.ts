import fc from 'fast-check';
import { InputError } from '../src/errors.ts';

/** Seeded, so that a failure repeats. FUZZ_RUNS and FUZZ_SEED give a longer or another run. */
const settings = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) };

const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const edit = fc.tuple(fc.noBias(fc.nat()), byte, fc.constantFrom('set', 'set', 'set', 'insert', 'drop'));

/** The reader's result, or undefined if it refuses the input. Any other error is a crash. */
export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Calls `check` with copies of `original` in which a few bytes are changed, added or dropped. */
export function forDamagedCopies(original: Uint8Array, check: (bytes: Uint8Array) => void) {
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
    const bytes = [...original];
    for (const [at, value, kind] of edits) {
      bytes.splice(at % bytes.length, kind === 'insert' ? 0 : 1, ...(kind === 'drop' ? [] : [value]));
    }
    check(Uint8Array.from(bytes));
  });
  fc.assert(property, settings);
}
