import type { Frame } from '../frame/frame.ts';
import type { Matrix } from '../matrix/matrix.ts';
import { Int, type List, type Value } from '../values.ts';

/**
 * A native version of a function of the tensor library. It borrows the arguments, which have their declared types, and
 * returns results that the caller owns; or undefined, to leave this call to the DML body. It leaves every faulty call
 * to the body, so that errors have one wording.
 */
export type Intrinsic = (args: readonly Value[]) => Value[] | undefined;

type Argument = Matrix | Frame | List | number | boolean | string;

/** An intrinsic with one result, from a function of the declared parameters. An int arrives as a number. */
export function intrinsic<Args extends Argument[]>(run: (...args: Args) => Value | undefined): Intrinsic {
  return (args) => {
    const result = run(...(args.map((value) => (value instanceof Int ? value.value : value)) as Args));
    return result === undefined ? undefined : [result];
  };
}

/** The items of each list, if the lists are equally long, not empty, and hold only whole numbers from 0 up. */
export function axisLists(...lists: readonly List[]): number[][] | undefined {
  const numbers = lists.map(({ items }) => items.map(wholeNumber));
  const rank = numbers[0].length;
  return rank > 0 && numbers.every((list) => list.length === rank && list.every((n) => n >= 0)) ? numbers : undefined;
}

function wholeNumber(value: Value): number {
  const number = value instanceof Int ? value.value : value;
  return typeof number === 'number' && Number.isInteger(number) ? number : NaN;
}
