import { applyCellwise } from '../cellwise/chain.ts';
import { LIBRARY_FUNCTIONS } from '../cellwise/operations.ts';
import type { Intrinsic } from './define.ts';

export const numbers = Object.fromEntries(
  Object.values(LIBRARY_FUNCTIONS).map((operation): [string, Intrinsic] => [
    operation.name,
    ([x]) => [applyCellwise(operation, x)],
  ]),
);
