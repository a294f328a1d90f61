import type { UserFunction } from '../../dml/modules.ts';
import { isShipped } from '../../tensor-library/shipped.ts';
import type { Intrinsic } from './define.ts';
import { INTRINSICS } from './table.ts';

/** The native version of a function, if it has one and is the shipped one. No file is read for any other name. */
export function intrinsicFor(user: UserFunction): Intrinsic | undefined {
  const intrinsic = INTRINSICS.get(user.definition.name);
  return intrinsic && isShipped(user) ? intrinsic : undefined;
}
