import type { Builtin } from '../../runtime/builtins/define.ts';
import { BUILTINS } from '../../runtime/builtins/registry.ts';
import { aggregates } from './aggregates.ts';
import { cellwise } from './cellwise.ts';
import { reorganization } from './reorganization.ts';
import type { Rule } from './rule.ts';
import { selection } from './selection.ts';
import { transforms } from './transforms.ts';
import { windows } from './windows.ts';

const FAMILIES = [aggregates, cellwise, reorganization, selection, transforms, windows];

/** By the built-in itself, so that its other names have the rule too. */
export const RULES: ReadonlyMap<Builtin, Rule> = new Map(
  FAMILIES.flatMap((family) => Object.entries(family)).map(([name, rule]) => [BUILTINS.get(name)!, rule]),
);
