/** Spark SQL for the cells of a job. Text from a table or a model enters it only through `literal` and `identifier`. */
import { MISSING } from '../../formats/written-numbers.ts';
import { elementTypes, type ElementType } from '../../onnx/element-types.ts';

/** A column of a Spark table. `type` is an object for a list, a map or a record. */
export interface SparkField {
  readonly name: string;
  readonly type: string | { readonly type: string };
}

export const literal = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
export const identifier = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

const isAmong = (cell: string, words: readonly string[]): string =>
  words.length > 0 ? `${cell} IN (${words.map(literal).join(', ')})` : 'false';

const NAN = "double('NaN')";
const NUMERIC = /^(?:byte|short|integer|long|float|double|decimal|boolean)/;

/** The number that an input of this type gets. Spark's own cast would take any other text for a missing value. */
export function numberCell(cell: string, field: SparkField, type: ElementType): string {
  const text = `trim(string(${cell}))`;
  const refusal = (reason: string): string =>
    `raise_error(concat(${literal(`column "${field.name}": "`)}, coalesce(${text}, ''), ${literal(`" ${reason}`)}))`;
  const parsed = `CASE WHEN ${cell} IS NULL OR ${isAmong(text, [...MISSING])} THEN ${NAN}
    WHEN lower(${text}) IN ('true', 'false') THEN double(boolean(${text}))
    ELSE coalesce(try_cast(${text} AS DOUBLE), ${refusal('is not a number')}) END`;
  const number =
    typeof field.type === 'string' && NUMERIC.test(field.type) ? `coalesce(double(${cell}), ${NAN})` : parsed;
  if (type === 'float32') return `double(float(${number}))`;
  if (elementTypes[type].kind === 'float') return number;
  const isWhole = `abs(${number}) < ${2 ** 53} AND ${number} = rint(${number})`;
  return `IF(${isWhole}, ${number}, ${refusal(`does not fit an input of type ${type}`)})`;
}

/** The text that an input gets, spelled as the model's `words` are. The driver fills in what is empty. */
export function textCell(cell: string, words: ReadonlySet<string>): string {
  const text = `coalesce(string(${cell}), '')`;
  const padded = [...words].filter((word) => word !== word.trim());
  const respelled = padded.filter((word) => !words.has(word.trim()));
  const marks = [...MISSING].filter((word) => !words.has(word));
  const cases = [
    `WHEN ${isAmong(text, padded)} THEN ${text}`,
    ...respelled.map((word) => `WHEN trim(${text}) = ${literal(word.trim())} THEN ${literal(word)}`),
    `WHEN ${isAmong(`trim(${text})`, marks)} THEN ''`,
  ];
  return `CASE ${cases.join(' ')} ELSE ${words.size > 0 ? `trim(${text})` : text} END`;
}

/** A cell of the driver's CSV, in the type of its output. */
export function resultCell(cell: string, type: ElementType): string {
  const info = elementTypes[type];
  if (info.kind === 'string') return `coalesce(${cell}, '')`;
  if (info.kind === 'bool') return `double(${cell}) != 0`;
  if (info.kind === 'int') return `${info.bits < 32 || type === 'int32' ? 'int' : 'bigint'}(double(${cell}))`;
  return type === 'float64' ? `double(${cell})` : `float(double(${cell}))`;
}

/** As `csvField` does, this puts an apostrophe before whatever a spreadsheet would take for a formula. */
export function inertCell(cell: string): string {
  const formula = String.raw`^(?![+-][0-9.]+$)(?=[\t\r]|\s*[=+@＝＋－＠-])|(?<=[;\t\n\r]"{0,8})(?=[=+@-])`;
  return `regexp_replace(${cell}, ${literal(formula)}, ${literal("'")})`;
}
