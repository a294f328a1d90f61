/** DML's `tokenize`: the text of each row as words or n-grams, by position, counted or hashed. */
import { cellIn, defaultName, type Cell, type ColumnType } from '../../formats/column.ts';
import { arrayOf, BYTES_A_SLOT, BYTES_AN_ENTRY, claimArray, claimHeap } from '../../memory.ts';
import { cellText, frameOf, type Frame } from '../frame/frame.ts';
import { inHashMapOrder, stringHash } from '../frame/java/hash.ts';
import { split } from '../frame/java/regex.ts';
import { badSpec, specEntries, positiveCount, type Entries } from './spec.ts';

interface Token {
  readonly text: string;
  /** In the row's text, from 0. */
  readonly start: number;
}

/** How a row's tokens are written: as two cells for each, or side by side. */
interface Output {
  readonly types: readonly ColumnType[];
  readonly padding: readonly Cell[];
  readonly pairs: (tokens: readonly Token[]) => Cell[][];
  readonly wide?: { readonly type: ColumnType; readonly cell: (tokens: readonly Token[]) => (place: number) => Cell };
}

function words(text: string, pattern: string): Token[] {
  claimHeap(BYTES_AN_ENTRY * text.length);
  let start = 0;
  // As in SystemDS, each search begins at the start of the word before, so a repeated word keeps that place.
  return split(text, pattern).flatMap((word) =>
    word === '' ? [] : { text: word, start: (start = text.indexOf(word, start)) },
  );
}

function tokenizer({ algo, algo_params: parameters = {} }: Entries): (text: string) => Token[] {
  const { regex = '\\s+', min_gram = 1, max_gram = 2, ngram_type = 'document' } = parameters as Entries;
  if (algo === 'split') return (text) => words(text, String(regex));
  if (algo !== 'ngram') throw badSpec('"algo" must be split or ngram');
  const [least, most] = [positiveCount(min_gram, '"min_gram"'), positiveCount(max_gram, '"max_gram"')];
  function runs(length: number, token: (at: number, size: number) => Token): Token[] {
    const tokens: Token[] = [];
    for (let size = least; size <= Math.min(most, length); size++) {
      claimArray(length, 2 * BYTES_AN_ENTRY + 16 * size);
      for (let at = 0; at + size <= length; at++) tokens.push(token(at, size));
    }
    return tokens;
  }
  const ofCharacters = ({ text, start }: Token): Token[] =>
    runs(text.length, (at, size) => ({ text: text.slice(at, at + size), start: start + at }));
  const ofWords = (all: Token[]): Token[] =>
    runs(all.length, (at, size) => {
      const listed = all.slice(at, at + size).map(({ text }) => `'${text}'`);
      return size === 1 ? all[at] : { text: `"(${listed.join(', ')})"`, start: all[at].start };
    });
  const type = String(ngram_type).toLowerCase();
  if (type !== 'document' && type !== 'token') throw badSpec('"ngram_type" must be document or token');
  return (text) =>
    type === 'token' ? words(text, String(regex)).flatMap(ofCharacters) : ofWords(words(text, String(regex)));
}

function counted<Key>(keys: readonly Key[]): Map<Key, number> {
  const counts = new Map<Key, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

function outputOf({ out, out_params: parameters = {}, apply_padding: pads }: Entries): Output {
  const { sort_alpha: sorted, num_features = 2 ** 20 } = parameters as Entries;
  if (out === 'position') {
    return {
      types: ['int64', 'string'],
      padding: [-1, ''],
      pairs: (tokens) => tokens.map(({ text, start }) => [start + 1, text]),
      wide: { type: 'string', cell: (tokens) => (place) => tokens[place]?.text ?? (pads === true ? '' : null) },
    };
  }
  if (out === 'count') {
    const pairs = (tokens: readonly Token[]): Cell[][] => {
      const counts = counted(tokens.map(({ text }) => text));
      const texts = sorted === true ? [...counts.keys()].sort() : inHashMapOrder([...counts.keys()]);
      return texts.map((text) => [text, counts.get(text)!]);
    };
    return { types: ['string', 'int64'], padding: ['', -1], pairs };
  }
  if (out !== 'hash') throw badSpec('"out" must be count, position or hash');
  const buckets = positiveCount(num_features, '"num_features"');
  const hashed = (tokens: readonly Token[]): Map<number, number> =>
    counted(tokens.map(({ text }) => ((stringHash(text) % buckets) + buckets) % buckets));
  function cell(tokens: readonly Token[]): (place: number) => Cell {
    const counts = hashed(tokens);
    return (place) => counts.get(place) ?? 0;
  }
  return {
    types: ['int64', 'int64'],
    padding: [0, 0],
    pairs: (tokens) => [...hashed(tokens)].sort(([a], [b]) => a - b).map(([bucket, count]) => [bucket + 1, count]),
    wide: { type: 'int64', cell },
  };
}

export function tokenize(frame: Frame, text: string, mostTokens: number): Frame {
  const spec = specEntries(text);
  const [tokensOf, output] = [tokenizer(spec), outputOf(spec)];
  const wide = spec.format_wide === true ? output.wide : undefined;
  if (spec.format_wide === true && !wide) throw badSpec('counts have no wide format');
  if (!Array.isArray(spec.id_cols)) throw badSpec('"id_cols" must be a list');
  const [source, ...ids] = [spec.tokenize_col, ...spec.id_cols].map((id) => {
    const column = frame.columns[positiveCount(id, '"tokenize_col" and each of "id_cols"') - 1];
    if (!column) throw badSpec(`the frame has no column ${id}`);
    return (row: number): string | null => cellText(cellIn(column.values, row), column.type);
  });
  const places = arrayOf(wide || spec.apply_padding === true ? mostTokens : 0, (place) => place);
  const types = [...ids.map(() => 'string' as const), ...(wide ? places.map(() => wide.type) : output.types)];
  const columns = types.map((type, col) => ({ name: defaultName(col), type, values: [] as Cell[] }));
  for (let row = 0; row < frame.rows; row++) {
    const tokens = tokensOf(source(row) ?? '');
    const lines: (readonly Cell[])[] = wide
      ? [places.map(wide.cell(tokens))]
      : output.pairs(tokens).slice(0, mostTokens);
    if (!wide) while (lines.length < places.length) lines.push(output.padding);
    claimArray((columns[0]?.values.length ?? 0) + lines.length, BYTES_A_SLOT * columns.length);
    const keys = ids.map((id) => id(row));
    for (const line of lines) [...keys, ...line].forEach((cell, col) => columns[col].values.push(cell));
  }
  return frameOf(columns[0].values.length, columns);
}
