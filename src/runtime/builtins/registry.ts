import { aggregates } from './aggregates.ts';
import { algebra } from './algebra.ts';
import { casts } from './casts.ts';
import { cellFunctions } from './cellwise.ts';
import { compression } from './compression.ts';
import { control } from './control.ts';
import type { Builtin } from './define.ts';
import { distributions } from './distributions.ts';
import { files } from './files.ts';
import { frames } from './frames.ts';
import { generation } from './generation.ts';
import { lists } from './lists.ts';
import { neural } from './neural.ts';
import { refusals } from './refusals.ts';
import { reorganization } from './reorganization.ts';
import { summaries } from './summaries.ts';
import { admitTensors, tensors } from './tensors.ts';
import { transforms } from './transforms.ts';

const FAMILIES: readonly Readonly<Record<string, Builtin>>[] = [
  aggregates,
  algebra,
  casts,
  cellFunctions,
  compression,
  control,
  distributions,
  files,
  frames,
  generation,
  lists,
  neural,
  refusals,
  reorganization,
  summaries,
  tensors,
  transforms,
];

/** Other names for the same built-ins. */
const ALIASES = {
  append: 'cbind',
  'as.boolean': 'as.logical',
  avg: 'mean',
  castAsScalar: 'as.scalar',
  ceiling: 'ceil',
  centralMoment: 'moment',
  ctable: 'table',
  groupedAggregate: 'aggregate',
  inverse: 'inv',
  'is.infinite': 'isInf',
  'is.na': 'isNA',
  'is.nan': 'isNaN',
  pmax: 'max',
  pmin: 'min',
  Rand: 'rand',
  rcm: 'rowClassMeet',
  tr: 'trace',
};

const builtins = new Map(FAMILIES.flatMap((family) => Object.entries(family)));
admitTensors(builtins);
for (const [alias, name] of Object.entries(ALIASES)) builtins.set(alias, builtins.get(name)!);

export const BUILTINS: ReadonlyMap<string, Builtin> = builtins;
