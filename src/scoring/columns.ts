/** Which columns of a table go to which input of a model. */
import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import { defaultName } from '../formats/column.ts';
import { nameKey, type Expectation, type TableHead } from '../formats/table-file.ts';
import type { Field } from '../formats/tables/columns.ts';
import { refuseNested } from '../formats/tables/reader.ts';
import type { Port, TensorLayout } from '../render/signature.ts';
import { byPosition } from './by-position.ts';
import { Header, listed } from './header.ts';

/** An input whose first axis is the table's rows. */
export interface Feed {
  readonly name: string;
  readonly layout: TensorLayout;
  readonly columns: readonly number[];
}

/** A table whose format has types tells them. */
type Head = TableHead & { readonly fields?: readonly Field[] };

export interface MatchedTable<Table extends Head = Head> {
  readonly table: Table;
  readonly feeds: readonly Feed[];
  /** The columns that go to the output, by their names in the header. */
  readonly kept: ReadonlyMap<string, number>;
}

export interface Matching {
  /** The names of the columns to copy to the output. `*` stands for all. */
  readonly keep?: readonly string[];
  /** The names of a single input's features, in the model's order. */
  readonly columns?: readonly string[];
  /** The categories that the model knows. */
  readonly words: ReadonlySet<string>;
}

/** Hears what the user should know of a run that goes on. */
export type Remark = (kind: 'note' | 'warning', text: string) => void;

type Input = Omit<Feed, 'columns'> & { readonly width: number | undefined };

/** Beyond this an input is not looked for under numbered names until the header is known. */
const MOST_NUMBERED = 64;

export function inputOf({ name, layout: declared }: Port): Input {
  const layout = declared.kind === 'optional' ? declared.element : declared;
  const rest = layout.kind === 'tensor' ? layout.dims?.slice(1) : undefined;
  const free = rest?.filter((dim) => typeof dim === 'string').length ?? 0;
  if (layout.kind !== 'tensor' || !rest) {
    const advice =
      layout.kind === 'tensor' ? `give it a shape, as in --shape ${name}=N,3` : 'give it through the library';
    throw new InputError(`a table cannot fill input "${name}", which is ${describeType(declared)}; ${advice}`);
  }
  if (free > 1)
    throw new InputError(
      `a row cannot tell the shape of input "${name}", ${describeType(layout)}; give it with --shape`,
    );
  return { name, layout, width: free > 0 ? undefined : (rest as number[]).reduce((a, b) => a * b, 1) };
}

/** Refuses names of features that cannot fit the inputs, whatever the table. */
export function checkColumns(columns: readonly string[], ports: readonly Port[]): void {
  if (ports.length !== 1) {
    throw new InputError(
      `--columns names the features of a single input, and the model has ${listed(ports.map(({ name }) => name))}; leave it out, and give the columns the inputs' names`,
    );
  }
  const doubled = columns.find((name, i) => columns.indexOf(name) < i);
  if (doubled !== undefined) throw new InputError(`--columns names "${doubled}" twice; name each feature once`);
  const { name, layout, width } = inputOf(ports[0]);
  if (columns.length !== (width ?? columns.length)) {
    throw new InputError(
      `--columns names ${columns.length} of the table's columns, but input "${name}", ${describeType(layout)}, takes ${width}`,
    );
  }
}

function namedFeatures(header: Header, names: readonly string[]): number[] {
  const columns = header.findAll(names, '--columns');
  const again = columns.findIndex((col, i) => columns.indexOf(col) < i);
  if (again < 0) return columns;
  const spellings = names.filter((_, i) => columns[i] === columns[again]);
  throw new InputError(
    `${header.place}, column ${columns[again] + 1}: --columns names it twice, as ${listed(spellings)}; name each feature once`,
  );
}

/** `named` has the columns that the header has for each input. */
function checkNamed(header: Header, inputs: readonly Input[], named: readonly (number[] | undefined)[]): void {
  const absent = inputs
    .filter((_, i) => !named[i])
    .map(({ name, width }) => (width === 1 ? name : `${name}_0, ${name}_1...`));
  if (absent.length > 0) throw header.lacks(absent, 'that the model needs');
  const shared = named.flat().find((col, i, all) => all.indexOf(col) < i);
  if (shared !== undefined)
    throw new InputError(`${header.place}, column ${shared + 1}: its name fits two inputs; spell each exactly`);
}

function usualNames({ name, width = 2 }: Input): string[] {
  return width === 1 ? [name] : Array.from({ length: Math.min(width, MOST_NUMBERED) }, (_, i) => `${name}_${i}`);
}

/** Every column that can be read, under a name of its own. */
function allColumns({ file, width, fields }: Head, header: Header, remark: Remark): Map<string, number> {
  const all = new Map<string, number>();
  for (let col = 0; col < width; col++) {
    const name = header.names[col] ?? defaultName(col);
    const type = fields?.[col].type;
    if (type?.kind === 'nested')
      remark('warning', `${file}: column "${name}" is not kept, since it holds a ${type.name} in each row`);
    else all.set(all.has(name) ? `${name}_${col + 1}` : name, col);
  }
  return all;
}

/** What the model's inputs tell the reader of a table. */
export function expectationOf(ports: readonly Port[], { columns, keep = [] }: Omit<Matching, 'words'>): Expectation {
  const inputs = ports.map(inputOf);
  return {
    names: [...(columns ?? inputs.flatMap(usualNames)), ...keep.filter((name) => name !== '*')],
    oneColumn: inputs.length === 1 && inputs[0].width === 1,
  };
}

/** Opens the table, and finds the columns of each port and those to keep. */
export function matchTable<Table extends Head>(
  open: (expectation: Expectation) => Table,
  ports: readonly Port[],
  matching: Matching,
  remark: Remark,
): MatchedTable<Table> {
  const { columns: features, words } = matching;
  const keep = matching.keep?.filter((name) => name !== '*') ?? [];
  const inputs = ports.map(inputOf);
  if (features && inputs.length > 0) checkColumns(features, ports);
  const table = open(expectationOf(ports, matching));
  const { file, fields = [] } = table;
  if (inputs.length === 0) throw new InputError(`${file}: the model has no input left for it to fill`);
  return aboutFile(file, () => {
    const header = new Header(table);
    const namedKept = header.findAll(keep, '--keep');
    const kept = matching.keep?.includes('*')
      ? allColumns(table, header, remark)
      : new Map(namedKept.map((col) => [header.names[col], col]));
    if (!features)
      fields.filter(({ name }) => inputs.some((input) => nameKey(input.name) === nameKey(name))).forEach(refuseNested);
    const named = inputs.map(({ name, width }) =>
      features ? namedFeatures(header, features) : header.columnsFor(name, width),
    );
    if (inputs.length > 1 || named[0]) {
      checkNamed(header, inputs, named);
      return { table, feeds: inputs.map((input, i) => ({ ...input, columns: named[i]! })), kept };
    }
    const [input] = inputs;
    const wanted = { ...input, isText: input.layout.type === 'string', words };
    const { columns, note, warning } = byPosition(table, header, wanted, namedKept);
    if (note) remark('note', note);
    if (warning) remark('warning', warning);
    return { table, feeds: [{ ...input, columns }], kept };
  });
}
