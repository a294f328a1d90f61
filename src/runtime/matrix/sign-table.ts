/**
 * Which of the cells that a sparse matrix leaves out are -0. In `-S` all are, and in `S * v` those of some rows, so
 * rows and columns fall into classes, and a small table has a sign for each pair of classes.
 */

/** The code of a cell is `codes[rows[row] + cols[col]]`, where an absent list is all zeros. For signs, 1 is negative. */
export interface SignTable {
  readonly rows?: Int32Array;
  readonly cols?: Int32Array;
  readonly codes: Uint8Array;
}

export const ALL_NEGATIVE: SignTable = { codes: Uint8Array.of(1) };

export function codeAt(table: SignTable | undefined, row: number, col: number): number {
  return table ? table.codes[(table.rows ? table.rows[row] : 0) + (table.cols ? table.cols[col] : 0)] : 0;
}

export function zeroAt(table: SignTable | undefined, row: number, col: number): number {
  return codeAt(table, row, col) === 0 ? 0 : -0;
}

export function transposeSigns(table: SignTable | undefined): SignTable | undefined {
  return table && (table.rows || table.cols) ? { rows: table.cols, cols: table.rows, codes: table.codes } : table;
}

/** The table for a part of the matrix. `pick` takes that part from a list with an entry for each row, or each column. */
export function pickSigns(
  table: SignTable | undefined,
  axis: 'rows' | 'cols',
  pick: (offsets: Int32Array) => Int32Array,
): SignTable | undefined {
  return table?.[axis] ? { ...table, [axis]: pick(table[axis]) } : table;
}

interface Classes {
  /** The class of each position. It is absent if there is only one. */
  readonly of?: Int32Array;
  /** A position of each class. */
  readonly members: readonly number[];
}

/** Positions are of one class if all the lists agree on them. */
export function classesOf(lists: readonly (Int32Array | undefined)[]): Classes {
  let classes: Classes = { members: [0] };
  for (const list of new Set(lists)) {
    if (!list) continue;
    const earlier = classes.of;
    const count = classes.members.length;
    const [of, members] = [new Int32Array(list.length), [] as number[]];
    const known = new Map<number, number>();
    for (let i = 0; i < list.length; i++) {
      const key = list[i] * count + (earlier ? earlier[i] : 0);
      let found = known.get(key);
      if (found === undefined) known.set(key, (found = members.push(i) - 1));
      of[i] = found;
    }
    if (members.length > 1) classes = { of, members };
  }
  return classes;
}

/** Up to this size, a table's equal rows and columns are merged, so that it does not grow along a chain of operations. */
const MOST_MERGED_CODES = 1024;

/** For each of `count` lines, the first that reads the same. Absent if all do. */
function firstEqual(count: number, textOf: (line: number) => string): Int32Array | undefined {
  const texts = Array.from({ length: count }, (_, line) => textOf(line));
  const firsts = Int32Array.from(texts, (text) => texts.indexOf(text));
  return firsts.some((first) => first > 0) ? firsts : undefined;
}

/** The simplest table with these signs, or undefined if none is negative. */
export function simplest(table: SignTable): SignTable | undefined {
  return table.codes.includes(1) ? (table.codes.includes(0) ? table : ALL_NEGATIVE) : undefined;
}

/** The table in which every row has the signs of these zeros. */
export function signsOfRow(zeros: Float64Array): SignTable | undefined {
  const cols = Int32Array.from(zeros, (zero) => Number(Object.is(zero, -0)));
  return tabulateSigns(classesOf([]), classesOf([cols]), (_, col) => cols[col]);
}

/** A table from the sign of one cell for each pair of classes. */
export function tabulateSigns(
  rows: Classes,
  cols: Classes,
  signAt: (row: number, col: number) => number,
): SignTable | undefined {
  const [height, width] = [rows.members.length, cols.members.length];
  const codes = new Uint8Array(height * width);
  for (let i = 0, at = 0; i < height; i++) {
    for (let j = 0; j < width; j++) codes[at++] = signAt(rows.members[i], cols.members[j]);
  }
  if (codes.length > MOST_MERGED_CODES) return simplest({ rows: rows.of?.map((i) => i * width), cols: cols.of, codes });
  const down = firstEqual(height, (i) => codes.subarray(i * width, (i + 1) * width).join(''));
  const across = firstEqual(width, (j) => rows.members.map((_, i) => codes[i * width + j]).join(''));
  return simplest({
    rows: down && rows.of!.map((i) => down[i] * width),
    cols: across && cols.of!.map((j) => across[j]),
    codes,
  });
}

/** The table of matrices that stand side by side. */
export function signsSideBySide(
  parts: readonly { readonly table: SignTable | undefined; readonly cols: number }[],
): SignTable | undefined {
  if (parts.every(({ table }) => table === parts[0].table && !table?.cols)) return parts[0]?.table;
  const total = parts.reduce((sum, { cols }) => sum + cols, 0);
  const [owners, places, offsets] = [0, 1, 2].map(() => new Int32Array(total));
  // Parts that have one table and do not tell their columns apart make one class.
  const firstWith = new Map(parts.map(({ table }, k) => [table, k]));
  let at = 0;
  for (const { table, cols } of parts) {
    owners.fill(firstWith.get(table)!, at, at + cols);
    for (let col = 0; col < cols; col++) places[at + col] = col;
    if (table?.cols) offsets.set(table.cols, at);
    at += cols;
  }
  return tabulateSigns(classesOf(parts.map(({ table }) => table?.rows)), classesOf([owners, offsets]), (row, col) =>
    codeAt(parts[owners[col]].table, row, places[col]),
  );
}
