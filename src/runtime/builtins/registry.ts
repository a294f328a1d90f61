import { aggregates } from './aggregates.ts';
import { casts } from './casts.ts';
import { cellFunctions } from './cellwise.ts';
import { compression } from './compression.ts';
import { control } from './control.ts';
import type { Builtin } from './define.ts';
import { files } from './files.ts';
import { frames } from './frames.ts';
import { generation } from './generation.ts';
import { lists } from './lists.ts';
import { missing } from './missing.ts';
import { neural } from './neural.ts';
import { reorganization } from './reorganization.ts';
import { transforms } from './transforms.ts';

const FAMILIES: readonly Readonly<Record<string, Builtin>>[] = [
  missing,
  aggregates,
  casts,
  cellFunctions,
  compression,
  control,
  files,
  frames,
  generation,
  lists,
  neural,
  reorganization,
  transforms,
];

/** Other names for the same built-ins. */
const ALIASES = {
  append: 'cbind',
  'as.boolean': 'as.logical',
  avg: 'mean',
  castAsScalar: 'as.scalar',
  ceiling: 'ceil',
  ctable: 'table',
  'is.infinite': 'isInf',
  'is.na': 'isNA',
  'is.nan': 'isNaN',
  pmax: 'max',
  pmin: 'min',
  Rand: 'rand',
  tr: 'trace',
};

const builtins = new Map(FAMILIES.flatMap((family) => Object.entries(family)));
for (const [alias, name] of Object.entries(ALIASES)) builtins.set(alias, builtins.get(name)!);

export const BUILTINS: ReadonlyMap<string, Builtin> = builtins;
