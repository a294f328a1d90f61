/** JSON Lines: one object a line, whose keys name the columns. */
import { InputError, messageOf } from '../../errors.ts';
import { nameKey } from '../table-file.ts';
import { readLines } from '../text.ts';
import { EntryCoder, MIXED, type Entry, type Field } from './columns.ts';
import { partOfFields, type Batch, type Fault, type Part, type Request } from './part.ts';
import { TextMeter } from './text-meter.ts';

const SAMPLE_ROWS = 1000;
const MOST_KEYS = 100_000;
const FENCE = /^(?:`{3}|~{3})[`~]* ?\w*\s*$/;
/** What JSON.parse would round or refuse: long integers, and Python's words for numbers. Strings match to be skipped. */
const SPECIAL = /"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|-?Infinity|NaN/g;
const MAY_BE_SPECIAL = /:\s*-?(?:\d{16}|Infinity|NaN)/;
/** Stands before such a number while it is a string. No text has half a surrogate pair. */
const MARK = '\udfff';

type JsonObject = Readonly<Record<string, Entry | object | null>>;

function parseSpecial(line: string): unknown {
  const marked = line.replace(SPECIAL, (token) =>
    /^-?(?:[1-9]\d{15,}|Infinity|NaN)$/.test(token) && !Number.isSafeInteger(Number(token))
      ? `"${MARK}${token}"`
      : token,
  );
  return JSON.parse(marked, (_, value: unknown) => {
    if (typeof value !== 'string' || value[0] !== MARK) return value;
    return /\d/.test(value) ? BigInt(value.slice(1)) : Number(value.slice(1));
  });
}

/** The object, or why the line is none. */
function parseLine(line: string): JsonObject | string {
  try {
    const value: unknown = MAY_BE_SPECIAL.test(line) ? parseSpecial(line) : JSON.parse(line);
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as JsonObject;
    return 'it is no JSON object; write each row as {"name": value, ...}';
  } catch (error) {
    return `it is not one whole JSON object (${messageOf(error).slice(0, 80)}); write each row on one line`;
  }
}

function* records(file: string, meter: TextMeter): Generator<[line: number, record: JsonObject | string]> {
  let number = 0;
  for (const lines of readLines(file, meter.count)) {
    for (const line of lines) {
      number++;
      if (line[0] === '{') yield [number, parseLine(line)];
      else if (!/^[\s\cZ]*$/.test(line) && !FENCE.test(line)) yield [number, parseLine(line.trim())];
    }
  }
}

const nestedName = (value: object): string => (Array.isArray(value) ? 'list' : 'record');

/** The columns, in the order in which their keys first occur. Spellings of a name that never meet in a row are one. */
function fieldsOf(file: string, rows: number): Field[] {
  const fields = new Map<string, Field>();
  const spellings = new Map<string, string>();
  let count = 0;
  for (const [line, record] of records(file, new TextMeter(file))) {
    if (typeof record === 'string' && count === 0) throw new InputError(`line ${line}: ${record}`);
    if (count++ === rows) break;
    for (const key in typeof record === 'string' ? {} : record) {
      if (!fields.has(key)) {
        const twin = spellings.get(nameKey(key));
        if (twin !== undefined && !Object.hasOwn(record as JsonObject, twin)) continue;
        spellings.set(nameKey(key), key);
        fields.set(key, { name: key, type: MIXED });
        if (fields.size > MOST_KEYS) throw new InputError(`line ${line}: the rows have over ${MOST_KEYS} keys`);
      }
      const value = (record as JsonObject)[key];
      if (count === 1 && typeof value === 'object' && value !== null)
        fields.set(key, { name: key, type: { kind: 'nested', name: nestedName(value) } });
    }
  }
  return [...fields.values()];
}

function* readBatches(file: string, fields: readonly Field[], request: Request): Generator<Batch> {
  const names = request.columns.map(({ col }) => fields[col].name);
  const own = new Set(fields.map(({ name }) => name));
  const keys = names.map(nameKey);
  const meter = new TextMeter(file);
  let [coders, places, faults] = [names.map(() => new EntryCoder()), [] as number[], [] as Fault[]];
  function finish(share: number): Batch {
    const columns = coders.map((coder) => coder.finish());
    const batch = { file, rows: places.length, columns, places: Float64Array.from(places), faults, share };
    [coders, places, faults] = [names.map(() => new EntryCoder()), [], []];
    return batch;
  }
  function valueIn(record: JsonObject, k: number): JsonObject[string] {
    if (Object.hasOwn(record, names[k])) return record[names[k]];
    for (const key in record) if (!own.has(key) && nameKey(key) === keys[k]) return record[key];
    return null;
  }
  for (const [line, record] of records(file, meter)) {
    if (places.length === request.rows) yield finish(meter.share);
    const row = places.push(line) - 1;
    if (typeof record === 'string') faults.push({ row, message: `line ${line}: ${record}` });
    for (let k = 0; k < names.length; k++) {
      const value = typeof record === 'string' ? null : valueIn(record, k);
      const isNested = typeof value === 'object' && value !== null;
      coders[k].add(isNested ? null : (value as Entry | null));
      if (!isNested) continue;
      const place = `line ${line}, column ${request.columns[k].col + 1} (${names[k]})`;
      faults.push({ row, message: `${place}: the value is a ${nestedName(value)}; give one number or text` });
    }
  }
  if (places.length > 0) yield finish(1);
}

/** With `everyKey` all the rows are searched for columns, and not only the first thousand. */
export function jsonLinesPart(file: string, everyKey: boolean): Part {
  const fields = fieldsOf(file, everyKey ? Infinity : SAMPLE_ROWS);
  return partOfFields(
    { file, format: 'jsonl', fields, batches: (request) => readBatches(file, fields, request) },
    'line',
  );
}
