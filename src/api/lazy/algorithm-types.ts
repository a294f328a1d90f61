import type { DmlFunction } from './functions.ts';

/** The build replaces this declaration with a typed, documented one for each algorithm: scripts/algorithm-types.js. */
export interface Algorithms {
  readonly [name: string]: DmlFunction;
}
