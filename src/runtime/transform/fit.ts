/** Learns from a column what its plan needs: its words, its bins, its mean or its commonest value. */
import { ScriptError } from '../../errors.ts';
import { cellNumbers, codedCells, type Column } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimArray, claimed, claimEntry } from '../../memory.ts';
import { numberReader } from '../frame/convert.ts';
import { cellText } from '../frame/frame.ts';
import { inHashMapOrder } from '../frame/java/hash.ts';
import { sum } from '../matrix/aggregate.ts';
import { doubleText } from '../number-text.ts';
import type { Bin, Coder, Encoder } from './metadata.ts';
import type { Coding, ColumnPlan, Imputation } from './spec.ts';
import { wordsIn } from './words.ts';

/** How often each word occurs, in the order of their first rows. */
function wordCounts({ type, values }: Column): Map<string, number> {
  const { dictionary, codes } = codedCells(values);
  const uses = new Int32Array(dictionary.length);
  for (let row = 0; row < codes.length; row++) uses[codes[row]]++;
  const counts = new Map<string, number>();
  dictionary.forEach((cell, code) => {
    const word = cellText(cell, type);
    claimEntry(counts);
    if (word) counts.set(claimed(word), (counts.get(word) ?? 0) + uses[code]);
  });
  return counts;
}

function presentNumbers({ type, values }: Column, purpose: string): Float64Array {
  const numbers = cellNumbers(values, numberReader(type)).filter((number) => !Number.isNaN(number));
  if (numbers.length === 0) throw new ScriptError(`it has no numbers to ${purpose}`);
  return numbers;
}

function replacementFor(column: Column, imputation: Imputation): string {
  if (imputation.method === 'constant') return imputation.value;
  if (imputation.method === 'global_mean') {
    const numbers = presentNumbers(column, 'take the mean of');
    return doubleText(sum(numbers, 0, numbers.length) / numbers.length);
  }
  const counts = wordCounts(column);
  if (column.type.startsWith('fp')) counts.delete('NaN');
  if (counts.size === 0) throw new ScriptError('it has no values to take the commonest of');
  return inHashMapOrder([...counts.keys()]).reduce((best, word) =>
    counts.get(word)! > counts.get(best)! ? word : best,
  );
}

function binsOf(column: Column, { method, count }: Coding & { kind: 'bin' }): Bin[] {
  const numbers = presentNumbers(column, 'bin');
  const low = numbers.reduce((a, b) => Math.min(a, b));
  const high = numbers.reduce((a, b) => Math.max(a, b));
  if (method === 'equi-width' && low === high) return [[low, high]];
  if (method === 'equi-height') numbers.sort();
  const edge = (i: number): number =>
    method === 'equi-width'
      ? low + (i * (high - low)) / count
      : numbers[Math.max(Math.ceil((numbers.length * i) / count) - 1, 0)];
  claimArray(count, BYTES_AN_ENTRY);
  return Array.from({ length: count }, (_, i) => [edge(i), edge(i + 1)]);
}

function coderFor(column: Column, coding: Coding, replacement?: string): Coder {
  if (coding.kind === 'bin') return { kind: 'bin', method: coding.method, bins: binsOf(column, coding) };
  if (coding.kind === 'none' || coding.kind === 'hash') return coding;
  if (coding.kind === 'word_embedding')
    throw new ScriptError('word_embedding is for transformapply; recode the words first');
  const codes = new Map<string, number>();
  for (const text of wordCounts(column).keys()) {
    for (const word of coding.kind === 'recode' ? [text] : wordsIn(text)) {
      claimEntry(codes);
      if (!codes.has(word)) codes.set(word, codes.size + 1);
    }
  }
  if (replacement && !codes.has(replacement)) codes.set(replacement, codes.size + 1);
  return { kind: coding.kind, codes };
}

export function fitEncoder(column: Column, { coding, dummycode, omit, impute }: ColumnPlan): Encoder {
  const replacement = impute && replacementFor(column, impute);
  return { name: column.name, coder: coderFor(column, coding, replacement), dummycode, omit, replacement };
}
