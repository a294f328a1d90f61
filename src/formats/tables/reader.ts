/** The one reader of tables: any format, in one file or in many, as batches of coded columns. */
import fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../errors.ts';
import { BYTES_AN_ENTRY, claimArray } from '../../memory.ts';
import { aboutFile } from '../files.ts';
import type { Row } from '../delimited.ts';
import type { Expectation, TableHead } from '../table-file.ts';
import { NumberReader } from '../written-numbers.ts';
import {
  compacted,
  INT64,
  joinColumns,
  MIXED,
  NULL,
  TEXT,
  type Entry,
  type Field,
  type TableColumn,
} from './columns.ts';
import { CommonType, describeType, isNumeric, looseEntry, narrowedTo } from './entries.ts';
import { numbersOf } from './numbers.ts';
import type { Batch, Fault, Part, Request } from './part.ts';
import { openPart, sourcesOf, type Source } from './sources.ts';

export interface Table extends TableHead {
  /** What it was opened with. */
  readonly sources: readonly Source[];
  readonly expectation: Expectation;
  /** That of the first part. */
  readonly format: Part['format'];
  /** The bytes of all its files. */
  readonly size: number;
  /** Those of the files, then those of the partitions. Without a header they are C1, C2... All of CSV's are text. */
  readonly fields: readonly Field[];
  /** Streams the rows. A row that cannot be read ends it with an error, unless the expectation was `forgiving`. */
  batches(request: Request): Generator<Batch>;
}

/** Where a part has each field of the table: in a column, or as the name of a folder. */
type Layout = readonly (number | { readonly value: Entry | null })[];

const ANYTHING: Expectation = { names: [], oneColumn: false };
const MOST_LISTED = 10;

const quoted = (names: readonly string[]): string =>
  names
    .slice(0, MOST_LISTED)
    .map((name) => JSON.stringify(name))
    .join(', ') + (names.length > MOST_LISTED ? ', ...' : '');

/** Runs `work`, and puts the source's name before its errors in place of its path. */
function about<T>({ path, name }: Source, work: () => T): T {
  return aboutFile(name, () => {
    try {
      return work();
    } catch (error) {
      if (error instanceof InputError && error.message.startsWith(`${path}: `))
        error.message = error.message.slice(path.length + 2);
      throw error;
    }
  });
}

function differentColumns(first: Source, own: readonly string[], expected: readonly string[]): InputError {
  const [absent, extra] = [
    expected.filter((name) => !own.includes(name)),
    own.filter((name) => !expected.includes(name)),
  ];
  const details = [absent.length > 0 && `it lacks ${quoted(absent)}`, extra.length > 0 && `it adds ${quoted(extra)}`];
  const detail = details.filter(Boolean).join(', and ') || `it has ${own.length}, not ${expected.length}`;
  return new InputError(`its columns differ from those of ${first.name}: ${detail}; the parts of a table must agree`);
}

/** The columns of `part` in the order of `names`. SystemDS writes a header only in the first part. */
function columnsByName(part: Part, names: readonly string[], first: Source): (number | undefined)[] {
  const own = part.fields.map(({ name }) => name);
  if (isDeepStrictEqual(own, names) || (!part.header && own.length === names.length)) return own.map((_, col) => col);
  if (!part.header)
    throw differentColumns(
      first,
      own.map(() => ''),
      names.map(() => ''),
    );
  const columns = names.map((name) => (own.includes(name) ? own.indexOf(name) : undefined));
  const isSame = own.length === names.length && new Set(columns).size === own.length && !columns.includes(undefined);
  if (isSame || part.format === 'jsonl') return columns;
  throw differentColumns(first, own, names);
}

/** Parts may have numbers of different widths, and a column of nulls has no type. */
function sharedField(field: Field, { type }: Field, first: Source): Field {
  if (isDeepStrictEqual(field.type, type)) return field;
  const kinds = [field.type.kind, type.kind];
  const mayMix = kinds.includes('mixed') || (isNumeric(field.type) && isNumeric(type)) || kinds[0] === kinds[1];
  if (kinds.includes('nested')) return type.kind === 'nested' ? { ...field, type } : field;
  if (mayMix) return { ...field, type: MIXED };
  throw new InputError(
    `column "${field.name}" is ${describeType(type)}, but ${describeType(field.type)} in ${first.name}; the parts of a table must agree`,
  );
}

/** Whole numbers in the names of folders are numbers, as Spark and pyarrow read them. */
function partitionFields(sources: readonly Source[], taken: readonly Field[]): Field[] {
  const keysOf = ({ partition }: Source): string[] => partition.map(([key]) => key);
  const keys = keysOf(sources[0]);
  const odd = sources.find((source) => !isDeepStrictEqual(keysOf(source), keys));
  if (odd)
    about(odd, () => {
      throw differentColumns(sources[0], keysOf(odd), keys);
    });
  return keys.flatMap((name, k): Field[] => {
    if (taken.some((field) => field.name === name)) return [];
    const isWhole = sources.every(({ partition }) => /^(?:0|-?[1-9]\d{0,17})$/.test(partition[k][1] ?? '0'));
    return [{ name, type: isWhole ? INT64 : TEXT }];
  });
}

function constantColumn({ type }: Field, value: Entry | null, rows: number): TableColumn {
  const values = type.kind === 'integer' ? BigInt64Array.of(BigInt(value ?? 0)) : value === null ? [] : [value];
  return { type, values, codes: new Int32Array(rows).fill(value === null ? NULL : 0) };
}

function inType({ type }: Field, column: TableColumn): TableColumn {
  if (type.kind !== 'mixed' || column.type.kind === 'mixed') return column;
  const { values, codes } = compacted(column);
  return { type, values: Array.from(values, (value: Entry) => looseEntry(column.type, value)), codes };
}

/** The first fault of each row, in the order of the rows. */
function inOrder(faults: readonly Fault[]): Fault[] {
  return faults.toSorted((a, b) => a.row - b.row).filter(({ row }, i, all) => row !== all[i - 1]?.row);
}

function* partBatches(part: Part, layout: Layout, fields: readonly Field[], request: Request): Generator<Batch> {
  const stored = request.columns.filter(({ col }) => typeof layout[col] === 'number');
  let reader: NumberReader | undefined;
  for (const batch of part.batches({
    ...request,
    columns: stored.map((each) => ({ ...each, col: layout[each.col] as number })),
  })) {
    const raw = request.columns.map((each) => {
      const place = layout[each.col];
      return typeof place === 'number'
        ? batch.columns[stored.indexOf(each)]
        : constantColumn(fields[each.col], place.value, batch.rows);
    });
    const texts = (): string[] =>
      raw.flatMap(({ values }, k) =>
        request.columns[k].numbers && Array.isArray(values) ? values.filter((value) => typeof value === 'string') : [],
      );
    const faults = [...batch.faults];
    const columns = request.columns.map(({ col, numbers }, k) => {
      if (!numbers) return inType(fields[col], raw[k]);
      const column = `column ${col + 1}${part.header ? ` (${fields[col].name})` : ''}`;
      return numbersOf(
        raw[k],
        numbers,
        () => (reader ??= new NumberReader(',', request.decimal, texts())),
        (row, reason) => faults.push({ row, message: `${part.unit} ${batch.places[row]}, ${column}: ${reason}` }),
      );
    });
    // Whoever keeps all the batches then gets an error, and not a crash, when the heap is full.
    for (const { values } of columns) if (Array.isArray(values)) claimArray(values.length, BYTES_AN_ENTRY);
    yield { ...batch, columns, faults: inOrder(faults) };
  }
}

export function refuseNested({ name, type }: Field): void {
  if (type.kind === 'nested')
    throw new InputError(
      `column "${name}" holds a ${type.name} in each row, not one value; give each value a column of its own`,
    );
}

/** Opens every part, so that one which differs is refused before any row is read. Parts without rows are passed over. */
export function openSources(all: readonly Source[], expectation: Expectation = ANYTHING): Table {
  const open = (source: Source, names = expectation.names): Part =>
    about(source, () => openPart(source.path, { ...expectation, names }));
  const isEmpty = (part: Part): boolean => part.width === 0 || (part.format === 'csv' && part.sample.length === 0);
  let start = 0;
  let head = open(all[0]);
  while (isEmpty(head) && start + 1 < all.length) head = open(all[++start]);
  const sources = all.slice(start);
  const [first] = sources;
  if (isEmpty(head))
    throw new InputError(
      `${first.name}: ${head.header && head.width > 0 ? 'it has no rows below its header' : 'it is empty'}`,
    );

  const known = head.header ? head.fields.map(({ name }) => name) : [];
  const own = [...head.fields];
  const columnsOf = sources.map((source, i) => {
    const part = i === 0 ? head : open(source, known);
    if (isEmpty(part)) return undefined;
    return about(source, () => {
      // JSON leaves out what is null, so a part may lack a key altogether.
      if (part.format === 'jsonl')
        own.push(...part.fields.filter(({ name }) => !own.some((field) => field.name === name)));
      const columns = columnsByName(
        part,
        own.map(({ name }) => name),
        first,
      );
      columns.forEach((col, k) => col !== undefined && (own[k] = sharedField(own[k], part.fields[col], first)));
      return columns;
    });
  });
  const fields = [...own, ...partitionFields(sources, own)];
  const layoutOf = (i: number): Layout =>
    fields.map(
      ({ name }, k) => columnsOf[i]![k] ?? { value: sources[i].partition.find(([key]) => key === name)?.[1] ?? null },
    );
  const sizes = sources.map(({ path }) => fs.statSync(path).size);
  const size = sizes.reduce((sum, each) => sum + each, 0);

  function* batches(request: Request): Generator<Batch> {
    about(first, () => request.columns.forEach(({ col }) => refuseNested(fields[col])));
    let before = 0;
    for (const [i, source] of sources.entries()) {
      if (!columnsOf[i]) continue;
      const reading = partBatches(i === 0 ? head : open(source, known), layoutOf(i), fields, request);
      try {
        for (let next; !(next = about(source, () => reading.next())).done;) {
          const { faults, share } = next.value;
          if (faults.length > 0 && !expectation.forgiving) throw new InputError(`${source.name}: ${faults[0].message}`);
          yield { ...next.value, file: source.name, share: (before + share * sizes[i]) / size };
        }
      } finally {
        reading.return(undefined);
      }
      before += sizes[i];
    }
  }

  const added = layoutOf(0).slice(head.width) as { value: Entry | null }[];
  const widened = (row: Row, cells: readonly string[]): Row => ({
    ...row,
    cells: [...row.cells.slice(0, head.width), ...cells],
  });
  let sample: Row[] | undefined;
  return {
    sources,
    expectation,
    file: all.length > 1 ? `${first.name} and ${all.length - 1} more` : first.name,
    format: head.format,
    unit: head.unit,
    size,
    fields,
    width: fields.length,
    header:
      head.header &&
      widened(
        head.header,
        fields.slice(head.width).map(({ name }) => name),
      ),
    get sample() {
      const cells = added.map(({ value }) => String(value ?? ''));
      return (sample ??= about(first, () => head.sample.map((row) => widened(row, cells))));
    },
    batches,
  };
}

/** Opens the table in some files or folders. `-` is standard input. */
export function openTable(names: readonly string[], expectation?: Expectation): Table {
  return openSources(sourcesOf(names), expectation);
}

const WHOLE_BATCH_ROWS = 65_536;

/** The fields with one type for each mixed column among `cols`. To find it takes a pass over the table. */
export function typedFields(table: Table, cols: readonly number[]): Field[] {
  const mixed = new Map(
    cols.filter((col) => table.fields[col].type.kind === 'mixed').map((col) => [col, new CommonType()]),
  );
  const request = { columns: [...mixed.keys()].map((col) => ({ col })), rows: WHOLE_BATCH_ROWS };
  for (const { columns } of mixed.size > 0 ? table.batches(request) : [])
    [...mixed.values()].forEach((common, k) => common.add(columns[k]));
  return cols.map((col) => ({ name: table.fields[col].name, type: mixed.get(col)?.type ?? table.fields[col].type }));
}

/** Whole columns. None is mixed: each has the one type that holds its values. */
export function readColumns(
  table: Table,
  request: Omit<Request, 'rows'> = { columns: table.fields.map((_, col) => ({ col })) },
  note?: (text: string) => void,
): TableColumn[] {
  const rows = Math.max(1, Math.min(WHOLE_BATCH_ROWS, Math.floor(2 ** 24 / request.columns.length)));
  const batches = [...table.batches({ ...request, rows })];
  if (batches.length === 0) throw new InputError(`${table.file}: it has no rows`);
  for (const { file, notes = [] } of batches) for (const text of notes) note?.(`${file}: ${text}`);
  return request.columns.map((_, k) => {
    const column = joinColumns(batches.map(({ columns }) => columns[k]));
    return column.type.kind === 'mixed' ? narrowedTo(new CommonType().add(column).type, column) : column;
  });
}
