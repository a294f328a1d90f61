/** A DML script that calls one function of another, with its arguments and results as files in a folder. */
import fs from 'node:fs';
import path from 'node:path';
import type { Data, DataType, FrameData, MatrixData } from '../data.ts';
import type { Expression, Statement } from '../dml/syntax.ts';
import { assignment, call, expression, expressionOf, importOf, spelled, variable } from '../dml/writing/build.ts';
import { guarded } from '../dml/writing/guards.ts';
import { printScript } from '../dml/writing/printer.ts';
import { InputError, ScriptError } from '../errors.ts';
import { parseBoolean, parseNumber } from '../formats/cell-text.ts';
import { readData, writeData } from '../formats/data-files.ts';
import { readMetadata } from '../formats/metadata.ts';
import { portablePath } from '../paths.ts';

/** The driver's argument for its folder, which on a cluster is a copy. */
export const FOLDER_ARGUMENT = 'onnx2sysds_call';

const inFolder = (name: string): Expression => expressionOf(`$${FOLDER_ARGUMENT} + "/${name}"`);

/** DML's escapes cannot spell every string, so only our own paths become literals. */
function pathLiteral(file: string): string {
  const text = portablePath(file);
  if (!/["\\\r\n]/.test(text)) return `"${text}"`;
  throw new InputError(`${file}: DML cannot name this temporary file; set TMPDIR to a folder with a plainer name`);
}

function doubleLiteral(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'Inf');
  return Object.is(value, -0) ? '-0.0' : value.toExponential().replace(/^(-?\d)e/, '$1.0e');
}

function passFile(name: string, data: MatrixData | FrameData, folder: string): Statement {
  writeData(path.join(folder, name), data);
  return assignment([name], expression`read(${inFolder(name)})`);
}

/** SystemDS reads an empty string as a null, which equals nothing, so such a frame travels with a letter before each cell. */
function passFrame(name: string, frame: FrameData, folder: string): Statement[] {
  if (frame.cells.every(Boolean)) return [passFile(name, frame, folder)];
  const cells = frame.cells.map((cell) => `x${cell}`);
  return [
    passFile(name, { ...frame, cells }, folder),
    assignment([name], expression`map(${name}, "x -> x.substring(1)")`),
  ];
}

/** Statements that put `data` in the variable `name`. */
function passArgument(name: string, data: Data, folder: string): Statement[] {
  const set = (value: Expression): Statement => assignment([name], value);
  switch (data.kind) {
    case 'double':
      return [set(spelled(doubleLiteral(data.value)))];
    case 'int':
      return [set(spelled(String(BigInt(data.value))))];
    case 'boolean':
      return [set(spelled(data.value ? 'TRUE' : 'FALSE'))];
    case 'string': {
      if (data.value === '') return [set(spelled('""'))];
      const cell = `${name}_cell`;
      const frame = passFrame(cell, { kind: 'frame', rows: 1, cols: 1, cells: [data.value] }, folder);
      return [...frame, set(expression`as.scalar(${cell}[1, 1])`)];
    }
    case 'list': {
      const names = data.items.map((_, i) => `${name}_${i + 1}`);
      const items = data.items.flatMap((item, i) => passArgument(names[i], item, folder));
      return [...items, set(call('list', names.map(variable)))];
    }
    case 'frame':
      return passFrame(name, data, folder);
    case 'matrix':
      return [passFile(name, data, folder)];
  }
}

/** Statements that write the variable `name` to the path that `file` gives. A list writes its length there. */
function writeResult(name: string, type: DataType, file: Expression): Statement[] {
  if (type === 'matrix' || type === 'frame')
    return [assignment([], expression`write(${name}, ${file}, format="binary")`)];
  if (typeof type === 'string')
    return [assignment([], expression`write(${name}, ${file})`, { hazards: { readsString: type === 'string' } })];
  const [length, index, item] = [`${name}_length`, `${name}_index`, `${name}_item`];
  const { listOf } = type;
  const cast = typeof listOf === 'object' ? 'list' : listOf === 'matrix' || listOf === 'frame' ? listOf : 'scalar';
  const body = [
    assignment([item], call(`as.${cast}`, [expression`${name}[${index}]`])),
    ...writeResult(item, listOf, expression`${file} + "_" + ${index}`),
  ];
  const one = spelled('1');
  return [
    assignment([length], expression`length(${name})`),
    ...writeResult(length, 'int', file),
    { kind: 'for', at: 0, variable: index, from: one, to: variable(length), step: one, options: [], body },
  ];
}

function readResult(file: string, type: DataType): Data {
  const stored = readMetadata(file)?.data_type;
  const expected = type === 'matrix' || type === 'frame' ? type : 'scalar';
  if (stored !== expected) throw new ScriptError(`a result is a ${String(stored)} where a ${expected} is expected`);
  if (type === 'matrix' || type === 'frame') return readData(file);
  const text = fs.readFileSync(file, 'utf8');
  if (type === 'string') return { kind: type, value: text };
  if (type === 'boolean') return { kind: type, value: parseBoolean(text) };
  if (typeof type === 'string') return { kind: type, value: parseNumber(text) };
  const items = Array.from({ length: parseNumber(text) }, (_, i) => readResult(`${file}_${i + 1}`, type.listOf));
  return { kind: 'list', items };
}

const resultName = (index: number): string => `result${index + 1}`;

/** Writes the driver and the arguments into `folder`, and returns the driver's path. */
export function writeDriver(
  folder: string,
  script: string,
  functionName: string,
  args: readonly Data[],
  resultTypes: readonly DataType[],
): string {
  const parameters = args.map((_, i) => `argument${i + 1}`);
  const results = resultTypes.map((_, i) => resultName(i));
  const imports = [importOf(pathLiteral(script), 'script')];
  const body = [
    ...args.flatMap((data, i) => passArgument(parameters[i], data, folder)),
    assignment(results, call(`script::${functionName}`, parameters.map(variable)), { isBracketed: results.length > 0 }),
    ...results.flatMap((name, i) => writeResult(name, resultTypes[i], inFolder(name))),
  ];
  const driver = path.join(folder, 'driver.dml');
  fs.writeFileSync(driver, printScript(guarded({ imports, body })).text);
  return driver;
}

export function readResults(folder: string, resultTypes: readonly DataType[]): Data[] {
  return resultTypes.map((type, i) => readResult(path.join(folder, resultName(i)), type));
}
