/**
 * The frame that `transformencode` returns beside its matrix, laid out as SystemDS has it. A recoded column holds
 * `word·code` entries, a binned one `low·high`, and a hashed one the number of buckets.
 */
import { ScriptError } from '../../errors.ts';
import { cellIn, occurringCells, plainCells, type Cell, type Column } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimArray, claimed } from '../../memory.ts';
import { frameOf, type Frame } from '../frame/frame.ts';
import { inHashMapOrder } from '../frame/java/hash.ts';
import { doubleText, parseDouble } from '../number-text.ts';
import type { ColumnPlan } from './spec.ts';

const SEPARATOR = '\u00b7';

export type Bin = readonly [low: number, high: number];

/** What turns the cells of a column into numbers. */
export type Coder =
  | { readonly kind: 'none' }
  | { readonly kind: 'recode' | 'bag_of_words' | 'word_embedding'; readonly codes: ReadonlyMap<string, number> }
  | { readonly kind: 'hash'; readonly buckets: number }
  | { readonly kind: 'bin'; readonly method: 'equi-width' | 'equi-height'; readonly bins: readonly Bin[] };

/** A plan with what was learned from the data. */
export interface Encoder extends Pick<ColumnPlan, 'dummycode' | 'omit'> {
  readonly name: string;
  readonly coder: Coder;
  /** The text that stands in for a missing cell. */
  readonly replacement?: string;
}

/** The highest code. */
export function codeCount(coder: Coder): number {
  if (coder.kind === 'none') return 1;
  if (!('codes' in coder)) return coder.kind === 'hash' ? coder.buckets : coder.bins.length;
  let highest = 0;
  for (const code of coder.codes.values()) highest = Math.max(highest, code);
  return highest;
}

/** How many columns of the matrix the encoder fills. */
export function widthOf({ dummycode, coder }: Encoder): number {
  return dummycode || coder.kind === 'bag_of_words' ? codeCount(coder) : 1;
}

function metadataEntry(left: string, right: string): string {
  return claimed(left + SEPARATOR + right);
}

/** A word may hold the separator too, so the last one counts. */
export function splitEntry(entry: string): [left: string, right: string] {
  const at = entry.lastIndexOf(SEPARATOR);
  if (at < 0) throw new ScriptError(`${JSON.stringify(entry)} is not an entry of transformencode's metadata`);
  return [entry.slice(0, at), entry.slice(at + 1)];
}

function entriesOf(coder: Coder): string[] {
  switch (coder.kind) {
    case 'none':
      return [];
    case 'recode':
    case 'bag_of_words':
    case 'word_embedding':
      return inHashMapOrder([...coder.codes.keys()], coder.kind === 'recode' ? 16 : 1).map((word) =>
        metadataEntry(word, `${coder.codes.get(word)}`),
      );
    case 'hash':
      return [String(coder.buckets)];
    case 'bin':
      return coder.bins.map(([low, high]) => metadataEntry(doubleText(low), doubleText(high)));
  }
}

export function metadataFrame(encoders: readonly Encoder[]): Frame {
  const entries = encoders.map(({ coder }): Cell[] => entriesOf(coder));
  const rows = entries.reduce((most, { length }) => Math.max(most, length), 0);
  const columns = encoders.map(({ name, coder, replacement }, col): Column => {
    const values = entries[col];
    const distinct = coder.kind === 'recode' || coder.kind === 'bin' ? values.length : -1;
    claimArray(rows);
    while (values.length < rows) values.push(null);
    const noted = distinct >= 0 || replacement !== undefined;
    return { name, type: 'string', values, ...(noted && { encoding: { distinct, missing: replacement ?? '' } }) };
  });
  return frameOf(rows, columns);
}

function coderIn({ name, values }: Column, { coding }: ColumnPlan): Coder {
  if (coding.kind === 'none') return coding;
  const mismatch = (): ScriptError =>
    new ScriptError(`column "${name}" of the metadata was not made by "${coding.kind}"; use the same specification`);
  if (coding.kind === 'hash') {
    const buckets = Number(cellIn(values, 0) ?? coding.buckets);
    if (!Number.isInteger(buckets) || buckets < 1) throw mismatch();
    return { kind: 'hash', buckets };
  }
  claimArray(occurringCells(values).length, 3 * BYTES_AN_ENTRY);
  const entries = plainCells(values)
    .filter((cell) => cell !== null && cell !== '')
    .map((cell) => splitEntry(String(cell)));
  if (coding.kind !== 'bin') {
    if (!entries.every(([, code]) => /^\d{1,9}$/.test(code))) throw mismatch();
    return { kind: coding.kind, codes: new Map(entries.map(([word, code]) => [word, Number(code)])) };
  }
  const bins = entries.map(([low, high]): Bin => {
    const [from, to] = [parseDouble(low), parseDouble(high)];
    if (from === undefined || to === undefined) throw mismatch();
    return [from, to];
  });
  if (bins.length === 0) throw mismatch();
  return { kind: 'bin', method: coding.method, bins };
}

/** The encoder that a column of the metadata frame records. */
export function encoderIn(column: Column, plan: ColumnPlan): Encoder {
  const { impute, dummycode, omit } = plan;
  const replacement = impute && (column.encoding?.missing || (impute.method === 'constant' ? impute.value : undefined));
  if (impute && replacement === undefined) {
    throw new ScriptError(`the metadata has no value to impute in column "${column.name}"; use the same specification`);
  }
  return { name: column.name, coder: coderIn(column, plan), dummycode, omit, replacement };
}
