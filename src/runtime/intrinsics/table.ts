import { axes } from './axes.ts';
import type { Intrinsic } from './define.ts';
import { numbers } from './numbers.ts';
import { products } from './products.ts';
import { selection } from './selection.ts';
import { windows } from './windows.ts';

/** A family is named after its file in templates/library. */
const FAMILIES: readonly Readonly<Record<string, Intrinsic>>[] = [axes, numbers, products, selection, windows];

/** By the function's name. */
export const INTRINSICS: ReadonlyMap<string, Intrinsic> = new Map(FAMILIES.flatMap((family) => Object.entries(family)));
