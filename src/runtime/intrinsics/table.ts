import type { Value } from '../values.ts';

/**
 * A native version of a function of the tensor library. It borrows the arguments, which have their declared types, and
 * returns results that the caller owns; or undefined, to leave this call to the DML body.
 */
export type Intrinsic = (args: readonly Value[]) => Value[] | undefined;

/** By the function's name in templates/library. */
export const INTRINSICS: ReadonlyMap<string, Intrinsic> = new Map<string, Intrinsic>([]);
