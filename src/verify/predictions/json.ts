// Predictions in JSON: nested lists as `tolist()` gives them, alone or by name; a list of records; pandas's columns; and
// what `run` writes.
import { InputError, messageOf } from '../../errors.ts';
import { limits } from '../../onnx/limits.ts';
import { elementCount } from '../../onnx/tensor-data.ts';
import { joinColumns, type Cell, type Contents, type SavedArray } from './saved.ts';

type Fields = Readonly<Record<string, unknown>>;

const NOT_FINITE = /^(?:NaN|-?Infinity)$/;

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || ArrayBuffer.isView(value);
const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null && !isList(value);
const isTensor = (value: Fields): boolean => isList(value.dims) && isList(value.data);

/** Python writes NaN and the infinities bare, which JSON does not allow. */
export function parsePythonJson(text: string): unknown {
  const quoted = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g, (token) =>
    token[0] === '"' ? token : `"${token}"`,
  );
  try {
    return JSON.parse(quoted);
  } catch (cause) {
    throw new InputError(`it is not JSON (${messageOf(cause)}); write it with json.dump`, { cause });
  }
}

function cellOf(value: unknown): Cell {
  if (typeof value === 'string') return NOT_FINITE.test(value) ? Number(value) : value;
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  if (typeof value === 'boolean') return Number(value);
  if (value === null) return NaN;
  throw new InputError('its lists must hold numbers or text, and those at one depth must be equally long');
}

function columnsOf(records: readonly Fields[]): SavedArray[] {
  const names = Object.keys(records[0]);
  const odd = records.findIndex(
    (record) => Object.keys(record).length !== names.length || !names.every((name) => Object.hasOwn(record, name)),
  );
  if (odd >= 0) throw new InputError(`its record ${odd + 1} has other keys than the first`);
  return names.map((name) =>
    arrayOf(
      records.map((record) => record[name]),
      name,
    ),
  );
}

function recordsIn(value: unknown): Fields[] | undefined {
  const items = Array.isArray(value)
    ? value.map((item) => (item instanceof Map ? Object.fromEntries(item) : item))
    : [];
  return items.length > 0 && items.every(isObject) ? items : undefined;
}

/** pandas writes a column as an object whose keys count the rows. */
function isSeries(value: Fields): boolean {
  return Object.keys(value).every((key, row) => key === String(row));
}

function arrayOf(value: unknown, name?: string): SavedArray {
  if (isObject(value) && isTensor(value)) {
    const [dims, { cells }] = [Array.from(value.dims as number[]), arrayOf(value.data)];
    if (elementCount(dims) === cells.length) return { name, dims, cells };
    throw new InputError(`the dims [${dims.join(', ')}] do not fit the ${cells.length} values beside them`);
  }
  if (isObject(value) && isSeries(value)) return arrayOf(Object.values(value), name);
  const records = recordsIn(value);
  if (records) {
    const columns = columnsOf(records);
    return { ...joinColumns(columns), name, keys: columns.map((column) => column.name!) };
  }
  const dims: number[] = [];
  let level: unknown[] = [value];
  while (isList(level[0]) && dims.length < limits.rank) {
    const { length } = level[0];
    if (!level.every((item) => isList(item) && item.length === length)) break;
    dims.push(length);
    level = level.flatMap((item) => Array.from(item as ArrayLike<unknown>));
  }
  return { name, dims, cells: level.map(cellOf) };
}

/** pandas's `orient="split"`, as records. */
function joined(value: unknown): unknown {
  if (!isObject(value) || !Array.isArray(value.columns) || !Array.isArray(value.data)) return value;
  const { columns, data } = value;
  return data.map((row) => (isList(row) ? Object.fromEntries(columns.map((name, col) => [name, row[col]])) : row));
}

export function predictionsInJson(parsed: unknown): Contents {
  const value = joined(parsed);
  const records = recordsIn(value);
  const isByName = isObject(value) && !isTensor(value) && !(isSeries(value) && !Object.values(value).some(isObject));
  const arrays = records
    ? columnsOf(records)
    : isByName
      ? Object.entries(value).map(([name, item]) => arrayOf(item, name))
      : [arrayOf(value)];
  const isTable = arrays.length > 1 && arrays.every(({ dims }) => dims.length === 1 && dims[0] === arrays[0].dims[0]);
  return { form: isTable ? 'columns' : 'arrays', arrays: () => arrays };
}
