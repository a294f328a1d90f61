/** Which columns fill an input whose features have no names, and when that cannot be told. */
import { InputError } from '../errors.ts';
import { columnKind, isCounting, nameKey, TEXT_NAME, type TableHead } from '../formats/table-file.ts';
import { listed, type Header } from './header.ts';

/** Names of a row's own number or key. */
const ROW_NAME = /^(?:|id|index|key|row|unnamed_0|index_level_0)$/;
/** These add names such as order_id and store_id, of which the second may well be a feature. */
export const ID_NAME = /^(?:|id|index|key|row|unnamed_0|index_level_0|.*_id)$/;
const TARGET_NAME = /^(?:y|target|label|class|outcome)$/;
/** Unlike y and class, these are rarely the names of features. */
const SURE_TARGET_NAME = /^(?:target|label|outcome)$/;
/** Such as $3.50, 12% or 4 kg. */
const AMOUNT = /^-?(?:\p{Sc} ?-?\d[\d.,]*|\d[\d.,]*(?: ?[\p{Sc}%]| \p{L}{1,3}))$/u;

export interface Wanted {
  readonly name: string;
  readonly width: number | undefined;
  readonly isText: boolean;
  /** The categories that the model knows, some of which may be numerals. */
  readonly words: ReadonlySet<string>;
}

export interface Positions {
  readonly columns: readonly number[];
  /** What the user should check, since the model has no names to check it by. */
  readonly note: string | undefined;
  /** A sign that the choice is wrong. */
  readonly warning: string | undefined;
}

/** A reason to leave a column out. */
type Rule = (col: number) => boolean;

/** The rules for one table. */
type Rules = Readonly<Record<'kept' | 'row' | 'id' | 'target' | 'likelyTarget' | 'wrongKind' | 'freeText', Rule>>;

function rulesFor(table: TableHead, { names }: Header, { isText }: Wanted, kept: readonly number[]): Rules {
  const keys = names.map(nameKey);
  const named = (pattern: RegExp) => (col: number) => col < keys.length && pattern.test(keys[col]);
  const kinds = Array.from({ length: table.width }, (_, col) => columnKind(table.sample, col));
  const isCoordinate = (col: number): boolean => keys[col] === 'y' && keys.includes('x');
  return {
    kept: (col) => kept.includes(col),
    row: named(ROW_NAME),
    id: named(ID_NAME),
    target: named(TARGET_NAME),
    likelyTarget: (col) =>
      named(SURE_TARGET_NAME)(col) || (named(TARGET_NAME)(col) && col === keys.length - 1 && !isCoordinate(col)),
    wrongKind: (col) => kinds[col] === (isText ? 'numbers' : 'text'),
    freeText: (col) => isText && named(TEXT_NAME)(col),
  };
}

/** Leaves out the columns of each rule in turn, unless too few would remain. */
function narrowed(columns: readonly number[], rules: readonly Rule[], width: number): readonly number[] {
  return rules.reduce((left, rule) => {
    const rest = left.filter((col) => !rule(col));
    return rest.length >= width ? rest : left;
  }, columns);
}

/** The choice that the rules make in their usual order. It may have too many columns or too few. */
function firstReading(all: readonly number[], is: Rules, { width, isText }: Wanted): readonly number[] {
  const counted = all.filter((col) => !(is.kept(col) && (width === undefined || is.id(col))));
  if (width === undefined) return counted;
  // Text cannot be a number, but a numeral can be a category.
  const order = isText
    ? [is.id, is.row, is.wrongKind, is.kept, is.target, (col: number) => !is.freeText(col)]
    : [is.wrongKind, is.id, is.row, is.kept, is.target];
  return narrowed(counted, order, width);
}

/** Another choice, which comes of trusting first a rule whose columns the first choice feeds to the model. */
function rivalReading(usable: readonly number[], first: readonly number[], is: Rules): readonly number[] | undefined {
  if (first.every(is.freeText)) return undefined;
  const width = first.length;
  const notText: Rule = (col) => usable.some(is.freeText) && !is.freeText(col);
  for (const trusted of [is.kept, is.likelyTarget, is.row, is.id, notText]) {
    const rest = usable.filter((col) => !trusted(col));
    if (!first.some(trusted) || rest.length < width) continue;
    const left = narrowed(rest, [is.kept, is.likelyTarget, is.row, is.id], width);
    // Of several ids, a row's own comes first. What else must go is taken from what the first choice leaves out.
    const surplus = new Set([...left.filter(is.id), ...left.filter((col) => !first.includes(col))]);
    const dropped = new Set([...surplus].slice(0, left.length - width));
    const rival = left.filter((col) => !dropped.has(col));
    // Nobody trains on a row's number. Only --keep can speak against leaving it out.
    if (trusted === is.kept || !rival.some((col) => is.row(col) && !first.includes(col))) return rival;
  }
  return undefined;
}

/** The option as a shell takes it. Punctuation does not count in a name, so what shells and the option read can go. */
function columnsOption(names: readonly string[]): string {
  const list = names.map((name) => name.replace(/[,"`$\\!\s]+/g, ' ').trim()).join(',');
  return `--columns ${/^[\p{L}\p{N}_][\p{L}\p{N}_.,-]*$/u.test(list) ? list : `"${list}"`}`;
}

function ambiguity({ names, place }: Header, wanted: Wanted, readings: readonly (readonly number[])[]): InputError {
  const lines = readings.map((columns, i) => {
    const without = readings[1 - i].filter((col) => !columns.includes(col)).map((col) => names[col]);
    return `\n  without ${listed(without)}: ${columnsOption(columns.map((col) => names[col]))}`;
  });
  return new InputError(
    `${place}: the table is ambiguous: its columns can fill input "${wanted.name}" in two ways; give one of these${lines.join('')}`,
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

function doubtAbout(
  columns: readonly number[],
  skipped: readonly number[],
  is: Rules,
  header: Header,
): string | undefined {
  const name = (col: number): string => JSON.stringify(header.names[col]);
  const amid = skipped.find((col) => col > columns[0] && is.id(col) && !is.row(col) && !is.wrongKind(col));
  if (amid !== undefined) return `column ${name(amid)} is left out for its name alone, and may be a feature`;
  const odd = columns.find((col) => is.row(col) || is.likelyTarget(col));
  if (odd !== undefined && columns.length > 1)
    return `column ${name(odd)} is taken for a feature, though it is named like ${is.row(odd) ? 'an id' : 'a target'}`;
  const kept = columns.find((col) => is.kept(col) && !is.freeText(col));
  if (kept !== undefined && skipped.length > 0)
    return `column ${name(kept)} is taken for a feature, though --keep names it and not ${name(skipped[0])}`;
  return undefined;
}

/** All columns in order, but for those that are kept, of the wrong kind, or named as ids and targets are. */
export function byPosition(table: TableHead, header: Header, wanted: Wanted, kept: readonly number[]): Positions {
  const { name, width, isText, words } = wanted;
  const is = rulesFor(table, header, wanted, kept);
  // pandas writes its index first, without a name.
  const all = Array.from({ length: table.width }, (_, col) => col).slice(header.names[0] === '' ? 1 : 0);
  const columns = firstReading(all, is, wanted);
  if (columns.length !== (width ?? columns.length)) {
    const surplus = table.header ? 'name its features with --columns, or the others with --keep' : 'remove the others';
    const lack = all.length < width! ? 'add the missing ones' : 'a kept id does not count unless --columns names it';
    throw new InputError(
      `${header.place}: input "${name}" takes ${width} columns by position, but there are ${columns.length}; ${columns.length > width! ? surplus : lack}`,
    );
  }
  // A column of the wrong kind may still be meant as a feature: numerals that are categories, or numbers with a unit.
  const mayBeMeant = (col: number): boolean =>
    table.sample.some(({ cells }) => (isText ? words.has(cells[col]) : AMOUNT.test(cells[col] ?? '')));
  const isUsable = (col: number): boolean => !(is.kept(col) && is.row(col)) && (!is.wrongKind(col) || mayBeMeant(col));
  const usable = all.filter((col) => columns.includes(col) || isUsable(col));
  const rival = width === undefined ? undefined : rivalReading(usable, columns, is);
  if (rival) throw ambiguity(header, wanted, [rival, columns]);

  const names = table.header && columns.length > 1 ? columns.map((col) => header.names[col]) : [];
  const inOrder = numberedInOrder(names);
  if (inOrder === false) {
    throw new InputError(
      `${header.place}: the columns ${listed(names)} are out of order, and input "${name}" takes them by position; sort them, or give the model's order with --columns`,
    );
  }
  const used = new Set([...columns, ...kept]);
  const skipped = all.filter((col) => !used.has(col) && header.names[col] !== '');
  const details = [
    ...(inOrder ? [] : [`in the order ${listed(names)}`]),
    ...(skipped.length > 0 ? [`leaving out ${listed(skipped.map((col) => header.names[col] ?? `${col + 1}`))}`] : []),
  ];
  const doubt = doubtAbout(columns, skipped, is, header);
  const mayBeHeader = !table.header && table.width > 2 && isCounting(table.sample[0]?.cells ?? ['']);
  return {
    columns,
    note: details.length > 0 ? `columns go to "${name}" by position, ${details.join(', ')}` : undefined,
    warning: mayBeHeader
      ? `${header.place}, which counts 0, 1, 2..., is scored as a row; if it is a header, name its columns with --columns`
      : doubt && `${doubt}; name the features with --columns`,
  };
}
