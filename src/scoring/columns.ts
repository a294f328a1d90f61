/** Which columns of a table go to which input of a model. */
import { describeNames, describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import { columnKind, nameKey, openTable, TEXT_NAME, type TableFile } from '../formats/table-file.ts';
import type { Port, TensorLayout } from '../render/signature.ts';
import { suggestion } from '../suggestion.ts';

/** An input whose first axis is the table's rows. */
export interface Feed {
  readonly name: string;
  readonly layout: TensorLayout;
  readonly columns: readonly number[];
}

export interface MatchedTable {
  readonly table: TableFile;
  readonly feeds: readonly Feed[];
  /** The columns that go to the output, by their names in the header. */
  readonly kept: ReadonlyMap<string, number>;
  /** Columns that matching by position left out on its own judgement. */
  readonly skipped: readonly string[];
  /** What the user should check, since the model has no names to check it by. */
  readonly remark?: string;
}

type Input = Omit<Feed, 'columns'> & { readonly width: number | undefined };

const ROW_NAME = /^(?:|id|index|key|row|unnamed_0|.*_id)$/;
const TARGET_NAME = /^(?:y|target|label|class|outcome)$/;
/** Beyond this an input is not looked for under numbered names until the header is known. */
const MOST_NUMBERED = 64;
const MOST_LISTED = 20;

function listed(names: readonly string[]): string {
  return describeNames(names.slice(0, MOST_LISTED)) + (names.length > MOST_LISTED ? ', ...' : '');
}

export function inputOf({ name, layout: declared }: Port): Input {
  const layout = declared.kind === 'optional' ? declared.element : declared;
  const rest = layout.kind === 'tensor' ? layout.dims?.slice(1) : undefined;
  const free = rest?.filter((dim) => typeof dim === 'string').length ?? 0;
  if (layout.kind !== 'tensor' || !rest) {
    throw new InputError(
      `a table cannot fill input "${name}", which is ${describeType(declared)}; give it through the library`,
    );
  }
  if (free > 1)
    throw new InputError(
      `a row cannot tell the shape of input "${name}", ${describeType(layout)}; give it with --shape`,
    );
  return { name, layout, width: free > 0 ? undefined : (rest as number[]).reduce((a, b) => a * b, 1) };
}

class Header {
  readonly names: readonly string[];
  readonly place: string;
  private readonly byKey = new Map<string, number[]>();

  constructor({ header, width, sample }: TableFile) {
    this.names = header?.cells.slice(0, width) ?? [];
    this.place = `line ${(header ?? sample[0]).line}`;
    this.names.forEach((name, col) => this.byKey.set(nameKey(name), [...(this.byKey.get(nameKey(name)) ?? []), col]));
  }

  find(name: string): number | undefined {
    const alike = this.byKey.get(nameKey(name)) ?? [];
    const exact = alike.filter((col) => this.names[col] === name);
    const [first, second] = exact.length > 0 ? exact : alike;
    if (second === undefined) return first;
    throw new InputError(
      `${this.place}, column ${second + 1}: both it and column ${first + 1} could be "${name}"; rename one`,
    );
  }

  /** The input's own column, or its columns x_0, x_1... or x1, x2... */
  columnsFor({ name, width }: Input): number[] | undefined {
    const own = width === 1 ? this.find(name) : undefined;
    if (own !== undefined) return [own];
    const numbered = (i: number): number | undefined => this.find(`${name}_${i}`) ?? this.find(`${name}${i}`);
    const columns: number[] = [];
    for (let i = numbered(0) === undefined ? 1 : 0; numbered(i) !== undefined; i++) columns.push(numbered(i)!);
    return columns.length > 0 && columns.length === (width ?? columns.length) ? columns : undefined;
  }

  lacks(wanted: readonly string[], purpose: string): InputError {
    const columns = `${wanted.length > 1 ? 'columns' : 'column'} ${describeNames(wanted)} ${purpose}`;
    if (this.names.length === 0)
      return new InputError(`${this.place}: a header must come first, to name the ${columns}`);
    const unused = this.names.filter((name) => name !== '');
    return new InputError(
      `${this.place}: the header lacks the ${columns}; it has ${listed(this.names)}${suggestion(wanted[0], unused)}`,
    );
  }
}

/** All columns in order. If there are too many, those go that are kept, of the wrong kind, or named as ids and targets are. */
function byPosition(
  table: TableFile,
  header: Header,
  { name, layout, width }: Input,
  kept: readonly number[],
): number[] {
  let columns = Array.from({ length: table.width }, (_, col) => col);
  const isNamed = (pattern: RegExp, col: number): boolean =>
    col < header.names.length && pattern.test(nameKey(header.names[col]));
  const isIndex = (col: number): boolean => col === 0 && header.names[0] === '';
  columns = columns.filter(
    (col) => !isIndex(col) && !(kept.includes(col) && (width === undefined || isNamed(ROW_NAME, col))),
  );
  const wrongKind = layout.type === 'string' ? 'numbers' : 'text';
  const surplus = [
    (col: number): boolean => isNamed(ROW_NAME, col),
    (col: number): boolean => columnKind(table.sample, col) === wrongKind,
    (col: number): boolean => kept.includes(col),
    (col: number): boolean => isNamed(TARGET_NAME, col),
    (col: number): boolean => layout.type === 'string' && !isNamed(TEXT_NAME, col),
  ];
  for (const isSurplus of width === undefined ? [] : surplus) {
    const rest = columns.filter((col) => !isSurplus(col));
    if (rest.length >= width!) columns = rest;
  }
  if (columns.length === (width ?? columns.length)) return columns;
  const advice = columns.length > width! ? 'remove the others, or name them in --keep' : 'add the missing ones';
  throw new InputError(
    `${header.place}: input "${name}" takes ${width} columns by position, but there are ${columns.length}; ${advice}`,
  );
}

/** Whether names such as f0, f1 and f2 ascend. Undefined unless they are one word with consecutive numbers. */
function numberedInOrder(names: readonly string[]): boolean | undefined {
  const stems = new Set(names.map((name) => name.replace(/\d{1,9}$/, '')));
  const numbers = names.map((name) => Number(/\d{1,9}$/.exec(name)?.[0]));
  const sorted = numbers.toSorted((a, b) => a - b);
  if (stems.size > 1 || !sorted.every((number, i) => number === sorted[0] + i)) return undefined;
  return numbers.every((number, i) => number === sorted[i]);
}

function matchByPosition(table: TableFile, header: Header, input: Input, kept: MatchedTable['kept']): MatchedTable {
  const columns = byPosition(table, header, input, [...kept.values()]);
  const used = new Set([...columns, ...kept.values()]);
  const skipped = Array.from({ length: table.width }, (_, col) => col)
    .filter((col) => !used.has(col) && header.names[col] !== '')
    .map((col) => header.names[col] ?? `${col + 1}`);
  const names = table.header && columns.length > 1 ? columns.map((col) => header.names[col]) : [];
  const inOrder = numberedInOrder(names);
  if (inOrder === false) {
    throw new InputError(
      `${header.place}: the columns ${listed(names)} are out of order, and input "${input.name}" takes them by position; sort them, or name them ${input.name}_0, ${input.name}_1... in the model's order`,
    );
  }
  const details = [
    ...(inOrder ? [] : [`in the order ${listed(names)}`]),
    ...(skipped.length > 0 ? [`leaving out ${describeNames(skipped)}`] : []),
  ];
  const remark = details.length > 0 ? `columns go to "${input.name}" by position, ${details.join(', ')}` : undefined;
  return { table, feeds: [{ ...input, columns }], kept, skipped, remark };
}

/** Opens the table, and finds the columns of each port and those that `keep` names. */
export function matchTable(file: string, ports: readonly Port[], keep: readonly string[]): MatchedTable {
  const inputs = ports.map(inputOf);
  if (inputs.length === 0) throw new InputError(`${file}: the model has no input left for it to fill`);
  const names = inputs.flatMap(({ name, width = 2 }) =>
    width === 1 ? [name] : Array.from({ length: Math.min(width, MOST_NUMBERED) }, (_, i) => `${name}_${i}`),
  );
  const table = openTable(file, {
    names: [...names, ...keep],
    oneColumn: inputs.length === 1 && inputs[0].width === 1,
  });
  return aboutFile(file, () => {
    const header = new Header(table);
    const unknown = keep.filter((name) => header.find(name) === undefined);
    if (unknown.length > 0) throw header.lacks(unknown, 'that --keep asks for');
    const kept = new Map(keep.map((name) => header.find(name)!).map((col) => [header.names[col], col]));
    const named = inputs.map((input) => header.columnsFor(input));
    if (inputs.length === 1 && !named[0]) return matchByPosition(table, header, inputs[0], kept);
    const absent = inputs
      .filter((_, i) => !named[i])
      .map(({ name, width }) => (width === 1 ? name : `${name}_0, ${name}_1...`));
    if (absent.length > 0) throw header.lacks(absent, 'that the model needs');
    const shared = named.flat().find((col, i, all) => all.indexOf(col) < i);
    if (shared !== undefined)
      throw new InputError(`${header.place}, column ${shared + 1}: its name fits two inputs; spell each exactly`);
    return { table, feeds: inputs.map((input, i) => ({ ...input, columns: named[i]! })), kept, skipped: [] };
  });
}
