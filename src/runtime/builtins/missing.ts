import { ScriptError } from '../../errors.ts';
import { variadic, type Builtin } from './define.ts';

const OPERATIONS = `
  applySchema autoDiff compress decompress detectSchema dropInvalidLength dropInvalidType federated freplicate
  lineage local map quantize_compress range sql tensor tokenize transformapply transformcolmap transformdecode
  transformencode transformmeta typeof valueSwap`;

/** More results than any of them has, so that validation lets every use through. */
const ANY_RESULTS = 32;

const refusal = variadic(
  0,
  (_, { label }) => {
    throw new ScriptError(
      `${label} is a built-in of Apache SystemDS that the bundled runtime does not have; run the script with --engine systemds`,
    );
  },
  { effects: true, results: ANY_RESULTS },
);

/**
 * SystemDS's functions that the runtime lacks. They fail only when they run, so that a file that calls one can still
 * be sourced for its other functions.
 */
export const missing: Record<string, Builtin> = Object.fromEntries(
  OPERATIONS.trim()
    .split(/\s+/)
    .map((name) => [name, refusal]),
);
