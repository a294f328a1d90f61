/** A compressed matrix as the kernels read it: a working copy in their memory, made for its first product. */
import { CODED, GROUP_FIELDS, LISTED, RUNS, SCALED } from '../kernels/assembly/group-steps.ts';
import { allFinite } from '../kernels/finite.ts';
import { heap } from '../kernels/heap.ts';
import type { GroupsJob } from '../kernels/jobs.ts';
import { COLUMN_GROUPS } from '../kernels/protocol.ts';
import { runJob } from '../kernels/threads.ts';
import { Workspace } from '../kernels/workspace.ts';
import type { Matrix } from '../matrix/matrix.ts';
import { isEmptyGroup, skipsUsual } from './coded.ts';
import { concatenate, counting, packCodes, unpackCodes, type Codes } from './codes.ts';
import { listColumns } from './columns.ts';
import { oncePer, type ColumnGroup, type CompressedMatrix } from './compressed.ts';
import { unpackDictionary, type Dictionary } from './dictionary.ts';
import { mapWork } from './measure.ts';
import { readExceptions, readList, readMap } from './row-map.ts';
import { denseTuples, storedValues } from './tuples.ts';

export interface LoadedGroup {
  /** Of its `Group` in kernels/assembly/group.ts. */
  readonly address: number;
  readonly columns: Int32Array;
  readonly size: number;
  readonly entries: number;
}

export interface Loaded {
  readonly groups: readonly LoadedGroup[];
  /** The columns of all groups in a row, and the address of a double for each. */
  readonly columns: Int32Array;
  readonly slots: number;
  readonly mapWork: number;
  readonly entries: number;
  readonly finite: boolean;
  free(): void;
}

/** How a group gives its rows, in the kernel's terms. */
interface Rows {
  readonly kind: number;
  readonly codes: Codes | Float64Array;
  readonly rows?: Int32Array;
  readonly blank?: number;
  readonly scale?: Float64Array;
}

const ONE = denseTuples(1, 1, Float64Array.of(1));

function rowsOf(group: ColumnGroup, height: number): Rows {
  const { map, dictionary } = group;
  if (map.kind === 'dense') return { kind: CODED, codes: map.codes };
  if (map.kind === 'runs') return { kind: RUNS, codes: map.runs.codes, rows: readList(map.runs, 0, height).rows };
  if (map.kind === 'sparse' && skipsUsual(group)) {
    const { rows, codes } = readExceptions(map, 0, height);
    return { kind: LISTED, codes: packCodes(codes), rows, blank: map.usual };
  }
  if (map.kind === 'identity' && dictionary.kind === 'dense' && dictionary.width === 1) {
    const { values } = dictionary;
    if (values.kind === 'reference') {
      return { kind: SCALED, codes: values.codes, scale: Float64Array.of(values.reference, values.divisor) };
    }
    return { kind: SCALED, codes: storedValues(unpackDictionary(dictionary)), scale: Float64Array.of(0, 1) };
  }
  return { kind: CODED, codes: packCodes(readMap(map, 0, new Int32Array(height))) };
}

function place(space: Workspace, array: ArrayBufferView): number {
  // Reading a code as 32 bits may run three bytes past the last.
  const address = space.reserve(Math.ceil((array.byteLength + 3) / 8));
  const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
  new Uint8Array(heap().memory.buffer, address, bytes.length).set(bytes);
  return address;
}

/** The address, the bytes of a code, and its mask. */
function placeCodes(space: Workspace, codes: Codes | Float64Array): number[] {
  if (codes instanceof Float64Array) return [place(space, codes), 8, 0];
  if (codes.bits === 0) return [place(space, Int32Array.of(codes.value)), 0, -1];
  if (codes.bits === 1) return [place(space, new Uint8Array(unpackCodes(codes))), 1, 1];
  return [place(space, codes.data), codes.bits / 8, 2 ** codes.bits - 1];
}

function placeTuples(space: Workspace, tuples: Matrix): number[] {
  const { rows, cols } = tuples;
  const values = place(space, storedValues(tuples));
  if (tuples.kind === 'dense') return [rows, cols, 0, space.table(counting(cols)), values];
  return [rows, cols, space.table(tuples.rowStarts), space.table(tuples.columns), values];
}

export function isFiniteGroup({ dictionary }: ColumnGroup): boolean {
  return dictionary.kind === 'identity' || dictionary.values.kind !== 'plain' || allFinite(dictionary.values.values);
}

function load({ rows: height, groups: all }: CompressedMatrix, space: Workspace): Loaded {
  const groups = all.filter((group) => !isEmptyGroup(group));
  const columns = concatenate(groups.map((group) => listColumns(group.columns)));
  const slots = space.reserve(columns.length);
  const origin = space.reserve((groups.length * GROUP_FIELDS) / 2);
  const describe = (tuples: Matrix): { fields: number[]; size: number; entries: number } => ({
    fields: placeTuples(space, tuples),
    size: tuples.rows,
    entries: storedValues(tuples).length,
  });
  const tuplesOf = oncePer((dictionary: Dictionary) => describe(unpackDictionary(dictionary)));
  let slot = 0;
  const loaded = groups.map((group, i): LoadedGroup => {
    const { kind, codes, rows, blank = 0, scale } = rowsOf(group, height);
    const { fields, size, entries } = kind === SCALED ? describe(ONE) : tuplesOf(group.dictionary);
    const listed = rows ? [space.table(concatenate([rows, Int32Array.of(height)])), rows.length] : [0, 0];
    const head = [kind, ...placeCodes(space, codes), ...listed, blank, scale ? place(space, scale) : 0];
    const description = [...head, ...fields, space.reserve(size), slots + 8 * slot];
    const address = origin + 4 * GROUP_FIELDS * i;
    heap().ints.set(description, address / 4);
    return { address, columns: columns.subarray(slot, (slot += group.dictionary.width)), size, entries };
  });
  return {
    groups: loaded,
    columns,
    slots,
    mapWork: groups.reduce((sum, group) => sum + mapWork(group, height), 0),
    entries: loaded.reduce((sum, { entries }) => sum + entries, 0),
    finite: groups.every(isFiniteGroup),
    free: () => space.free(),
  };
}

/** It lasts until the matrix is released. */
export function loadedOf(matrix: CompressedMatrix): Loaded {
  if (matrix.loaded) return matrix.loaded;
  const space = new Workspace();
  try {
    return (matrix.loaded = load(matrix, space));
  } catch (error) {
    space.free();
    throw error;
  }
}

/** A look-up takes about as long as this many multiply-adds in the dense kernels, by which jobs are measured. */
const LOOK_UP_COST = 4;

export function runStep(fields: GroupsJob, units: number, work: number): void {
  runJob({ kernel: COLUMN_GROUPS, fields, units, cost: LOOK_UP_COST * work });
}
