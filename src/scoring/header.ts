/** Finds a table's columns by their names. */
import { describeNames } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { nameKey, type TableHead } from '../formats/table-file.ts';
import { suggestion } from '../suggestion.ts';

const MOST_LISTED = 20;

export function listed(names: readonly string[]): string {
  return describeNames(names.slice(0, MOST_LISTED)) + (names.length > MOST_LISTED ? ', ...' : '');
}

export class Header {
  /** Empty for a table without a header. */
  readonly names: readonly string[];
  readonly place: string;
  private readonly byKey = new Map<string, number[]>();

  constructor(table: TableHead) {
    const { header, width, unit } = table;
    this.names = header?.cells.slice(0, width) ?? [];
    this.place = header?.line === 0 ? 'its schema' : `${unit} ${(header ?? table.sample[0]).line}`;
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

  /** The columns that an option such as --keep names. */
  findAll(names: readonly string[], option: string): number[] {
    const unknown = names.filter((name) => this.find(name) === undefined);
    if (unknown.length > 0) throw this.lacks(unknown, `that ${option} asks for`);
    return names.map((name) => this.find(name)!);
  }

  /** An input's own column, or its columns x_0, x_1... or x1, x2... */
  columnsFor(name: string, width: number | undefined): number[] | undefined {
    const own = width === 1 ? this.find(name) : undefined;
    if (own !== undefined) return [own];
    const numbered = (i: number): number | undefined => this.find(`${name}_${i}`) ?? this.find(`${name}${i}`);
    const columns: number[] = [];
    for (let i = numbered(0) === undefined ? 1 : 0; numbered(i) !== undefined; i++) columns.push(numbered(i)!);
    return columns.length > 0 && columns.length === (width ?? columns.length) ? columns : undefined;
  }

  lacks(wanted: readonly string[], purpose: string): InputError {
    const columns = `${wanted.length > 1 ? 'columns' : 'column'} ${listed(wanted)} ${purpose}`;
    if (this.names.length === 0)
      return new InputError(`${this.place}: a header must come first, to name the ${columns}`);
    const unused = this.names.filter((name) => name !== '');
    return new InputError(
      `${this.place}: the header lacks the ${columns}; it has ${listed(this.names)}${suggestion(wanted[0], unused)}`,
    );
  }
}
