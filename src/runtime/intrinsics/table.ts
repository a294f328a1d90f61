import { implementations } from '../../tensor-library/manifest.ts';
import { attention } from './attention.ts';
import { axes } from './axes.ts';
import type { Intrinsic } from './define.ts';
import { layers } from './layers.ts';
import { lookup } from './lookup.ts';
import { numbers } from './numbers.ts';
import { predictors } from './predictors.ts';
import { products } from './products.ts';
import { reductions } from './reductions.ts';
import { selection } from './selection.ts';
import { sorting } from './sorting.ts';
import { strings } from './strings.ts';
import { text } from './text.ts';
import { windows } from './windows.ts';

/** By the function's name. */
export const INTRINSICS: ReadonlyMap<string, Intrinsic> = implementations('intrinsic', {
  ...attention,
  ...axes,
  ...layers,
  ...lookup,
  ...numbers,
  ...predictors,
  ...products,
  ...reductions,
  ...selection,
  ...sorting,
  ...strings,
  ...text,
  ...windows,
});
