import { whyAbsent } from './names.ts';
import { InputError, ScriptError } from '../../errors.ts';
import { parseLooseObject } from '../../formats/loose-json.ts';

export type Coding =
  | { readonly kind: 'none' }
  | { readonly kind: 'recode' | 'bag_of_words' | 'word_embedding' }
  | { readonly kind: 'hash'; readonly buckets: number }
  | { readonly kind: 'bin'; readonly method: 'equi-width' | 'equi-height'; readonly count: number };

export type Imputation =
  | { readonly method: 'global_mean' | 'global_mode' }
  | { readonly method: 'constant'; readonly value: string };

/** What a specification asks for one column. */
export interface ColumnPlan {
  coding: Coding;
  dummycode: boolean;
  omit: boolean;
  impute?: Imputation;
  /** The function that the encoded column goes through. */
  udf?: string;
}

export type Entries = Readonly<Record<string, unknown>>;

const KEYS = [
  'ids',
  'K',
  'recode',
  'dummycode',
  'bin',
  'hash',
  'impute',
  'omit',
  'bag_of_words',
  'word_embedding',
  'udf',
];

export function badSpec(reason: string): ScriptError {
  return new ScriptError(`the specification is wrong: ${reason}`);
}

function isEntries(value: unknown): value is Entries {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function specEntries(text: string): Entries {
  try {
    return parseLooseObject(text);
  } catch (error) {
    throw error instanceof InputError ? badSpec(error.message) : error;
  }
}

export function positiveCount(value: unknown, role: string): number {
  const count = Number(value);
  if (Number.isInteger(count) && count > 0 && count < 2 ** 31) return count;
  throw badSpec(`${role} must be a whole number above 0`);
}

function binning({ method, numbins = 1 }: Entries): Coding {
  // The approximate method samples; the exact bins are one of its possible results.
  const name = String(method).toLowerCase().replace('-approx', '');
  if (name !== 'equi-width' && name !== 'equi-height') {
    throw badSpec('the method of "bin" must be equi-width, equi-height or equi-height-approx');
  }
  return { kind: 'bin', method: name, count: positiveCount(numbins, '"numbins"') };
}

function imputation({ method, value }: Entries): Imputation {
  const name = String(method).toLowerCase();
  if (name === 'global_mean' || name === 'global_mode') return { method: name };
  if (name === 'constant' && (typeof value === 'string' || typeof value === 'number')) {
    return { method: name, value: String(value) };
  }
  throw badSpec('the method of "impute" must be global_mean, global_mode, or constant with a "value"');
}

/** One plan for each of the named columns. `byName` says whether the specification names columns or counts them. */
export function parseSpec(text: string, names: readonly string[]): { plans: ColumnPlan[]; byName: boolean } {
  const spec = specEntries(text);
  const unknown = Object.keys(spec).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) throw badSpec(`"${unknown}" is not supported; use ${KEYS.join(', ')}`);
  const byName = String(spec.ids) !== 'true';
  const plans = names.map((): ColumnPlan => ({ coding: { kind: 'none' }, dummycode: false, omit: false }));

  function forEachColumn(key: string, visit: (plan: ColumnPlan, entry: Entries, name: string) => void): void {
    const items = spec[key] ?? [];
    if (!Array.isArray(items)) throw badSpec(`"${key}" must be a list`);
    for (const item of items as unknown[]) {
      const column = String(isEntries(item) ? item[byName ? 'name' : 'id'] : item);
      const col = byName ? names.indexOf(column) : positiveCount(column, `each id in "${key}"`) - 1;
      if (col < 0) throw badSpec(`there is no column "${column}"${whyAbsent(column, names)}`);
      // As in SystemDS, a specification may be wider than the frame.
      if (col < plans.length) visit(plans[col], isEntries(item) ? item : {}, names[col]);
    }
  }
  function code(key: string, coding: (entry: Entries) => Coding): void {
    forEachColumn(key, (plan, entry, name) => {
      if (![key, 'none'].includes(plan.coding.kind)) throw badSpec(`"${name}" has both ${plan.coding.kind} and ${key}`);
      plan.coding = coding(entry);
    });
  }

  for (const kind of ['recode', 'bag_of_words', 'word_embedding'] as const) code(kind, () => ({ kind }));
  code('hash', () => ({ kind: 'hash', buckets: positiveCount(spec.K, '"K", which "hash" needs,') }));
  code('bin', binning);
  forEachColumn('dummycode', (plan) => {
    plan.dummycode = true;
    if (plan.coding.kind === 'none') plan.coding = { kind: 'recode' };
  });
  forEachColumn('omit', (plan) => (plan.omit = true));
  forEachColumn('impute', (plan, entry) => (plan.impute = imputation(entry)));
  if (spec.udf !== undefined) {
    const { name, ids } = isEntries(spec.udf) ? spec.udf : ({} as Entries);
    if (typeof name !== 'string' || !Array.isArray(ids)) throw badSpec('"udf" needs a "name" and a list of "ids"');
    // As in SystemDS, these are numbers even where the other keys name their columns.
    for (const id of ids) {
      const plan = plans[positiveCount(id, 'each id in "udf"') - 1];
      if (plan) plan.udf = name;
    }
  }
  const wide = plans.findIndex(
    ({ coding, dummycode, impute }) => coding.kind.includes('word') && (dummycode || impute),
  );
  if (wide >= 0)
    throw badSpec(`"${names[wide]}" has ${plans[wide].coding.kind}, which goes with neither dummycode nor impute`);
  return { plans, byName };
}
