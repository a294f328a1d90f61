/** Compressed matrices in encodings of our choosing, each beside the cells that it must stand for. */
import fc from 'fast-check';
import { packCodes, type Codes } from '../../src/runtime/compress/codes.ts';
import { indexColumns } from '../../src/runtime/compress/columns.ts';
import { CompressedMatrix, type ColumnGroup } from '../../src/runtime/compress/compressed.ts';
import { identityDictionary, packDictionary } from '../../src/runtime/compress/dictionary.ts';
import { encodeMap, type RowMap } from '../../src/runtime/compress/row-map.ts';
import { denseTuples } from '../../src/runtime/compress/tuples.ts';
import { at, range, tabulate, uniform, type Plain } from '../matrix/reference.ts';

const MAPS = ['ddc0', 'ddc1', 'ddc8', 'ddc16', 'ddc24', 'ddc32', 'rle', 'sdc', 'ole', 'identity'] as const;
const DICTIONARIES = ['dense', 'quantised', 'delta', 'sparse', 'identity', 'slice', 'empty', 'shared'] as const;

export interface Recipe {
  rows: number;
  seed: number;
  groups: { map: (typeof MAPS)[number]; dictionary: (typeof DICTIONARIES)[number]; width: number }[];
  /** Whether some values are NaN, infinite or -0. */
  wild: boolean;
  layout: 'ordered' | 'shuffled' | 'overlapping';
  sparse: boolean;
}

export function generator(seed: number) {
  const next = uniform(seed);
  return (below: number) => Math.floor(next() * below);
}

function mapOf(kind: Recipe['groups'][number]['map'], codes: Int32Array): RowMap {
  if (kind === 'identity') return { kind };
  if (kind === 'rle' || kind === 'sdc' || kind === 'ole') return encodeMap(kind, codes, 0);
  const { length } = codes;
  const wider: Record<string, Codes> = {
    ddc16: { length, bits: 16, data: Uint16Array.from(codes) },
    ddc24: { length, bits: 24, data: Uint8Array.from([...codes].flatMap((code) => [code, code >> 8, code >> 16])) },
    ddc32: { length, bits: 32, data: codes },
  };
  return { kind: 'dense', codes: wider[kind] ?? packCodes(codes) };
}

/** Values are multiples of 1/16 and small, so that sums and products are exact in any order. */
export function build({ rows, seed, groups: wanted, wild, layout, sparse }: Recipe) {
  const next = generator(seed);
  const overlaps = layout === 'overlapping' && wanted.length > 1;
  const cols = overlaps ? wanted[0].width : wanted.reduce((sum, { width }) => sum + width, 0);
  const order = range(cols);
  if (layout === 'shuffled') for (let i = 0; i < cols; i++) order.push(...order.splice(next(cols - i), 1));
  const expected: Plain = tabulate(rows, cols, () => 0);
  const specials = [NaN, Infinity, -Infinity, ...(sparse || overlaps ? [] : [-0, -0])];
  let last: { tuples: Plain; dictionary: ColumnGroup['dictionary'] } | undefined;
  let first = 0;

  const groups = wanted.map(({ map, dictionary: kind, width: own }): ColumnGroup => {
    const width = overlaps ? cols : own;
    const size = map === 'identity' ? rows : map === 'ddc0' ? 1 : map === 'ddc1' ? 2 : kind === 'identity' ? width : 9;
    const shift = kind === 'slice' ? next(5) - 2 : 0;
    const blankFirst = (map === 'sdc' || map === 'ole') && next(3) > 0;
    const value = (code: number, j: number) => {
      if (kind === 'identity' || kind === 'slice') return Number(code - shift === j);
      if (kind === 'empty' || (blankFirst && code === 0) || (kind === 'sparse' && next(5) > 0)) return 0;
      if (wild && next(size * width) === 0) return specials[next(specials.length)];
      if (kind === 'delta') return (code * width + j) * 3 + next(3);
      return kind === 'dense' ? (next(129) - 64) / 16 : next(9) - 4;
    };
    if (kind !== 'shared' || last?.tuples.rows !== size || last.tuples.cols !== width) {
      const tuples = tabulate(size, width, value);
      const dictionary =
        kind === 'identity' || kind === 'slice'
          ? identityDictionary(size, width, shift)
          : packDictionary(denseTuples(size, width, Float64Array.from(tuples.cells)));
      last = { tuples, dictionary };
    }
    // The last tuple is often unused, and must then count for nothing.
    const used = size > 2 ? size - next(2) : size;
    let code = 0;
    const codes = Int32Array.from(range(rows), (row) => {
      if (map === 'identity') return row;
      if (map === 'rle') return next(20) === 0 ? (code = next(used)) : code;
      return (map === 'sdc' || map === 'ole') && next(6) > 0 ? 0 : next(used);
    });
    const columns = overlaps ? order : order.slice(first, (first += width));
    for (let row = 0; row < rows; row++) {
      columns.forEach((col, j) => {
        const cell = at(last!.tuples, codes[row], j);
        expected.cells[row * cols + col] = overlaps ? at(expected, row, col) + cell : cell;
      });
    }
    return { columns: indexColumns(Int32Array.from(columns)), dictionary: last.dictionary, map: mapOf(map, codes) };
  });
  return { matrix: new CompressedMatrix(rows, cols, groups, sparse && !overlaps), expected };
}

const groups = fc.record({
  map: fc.constantFrom(...MAPS),
  dictionary: fc.constantFrom(...DICTIONARIES),
  width: fc.constantFrom(1, 1, 2, 3, 6),
});

/** Heights on both sides of a segment of offsets, of an anchor of deltas, and of a block of the kernels. */
export const recipes: fc.Arbitrary<Recipe> = fc.record({
  rows: fc.constantFrom(2, 6, 24, 60, 60, 256, 258, 600, 2052),
  seed: fc.integer({ min: 1, max: 2 ** 30 }),
  groups: fc.array(groups, { minLength: 1, maxLength: 4 }),
  wild: fc.constantFrom(false, false, true),
  layout: fc.constantFrom('ordered', 'shuffled', 'shuffled', 'overlapping'),
  sparse: fc.boolean(),
});

/** Each map with each dictionary, beside a second group. */
export const everyPairing: Recipe[] = MAPS.flatMap((map, i) =>
  DICTIONARIES.map((dictionary, j) => ({
    rows: dictionary === 'delta' && map === 'identity' ? 600 : 60,
    seed: 1 + i * 100 + j,
    groups: [
      { map, dictionary: 'quantised', width: dictionary === 'delta' ? 1 : 3 },
      { map, dictionary, width: dictionary === 'delta' ? 1 : 3 },
    ],
    wild: false,
    layout: 'ordered',
    sparse: (i + j) % 2 === 0,
  })),
);
