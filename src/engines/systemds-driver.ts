/** A DML script that calls one function of another, with its arguments and results as files in a folder. */
import fs from 'node:fs';
import path from 'node:path';
import type { Data, DataType, FrameData, MatrixData } from '../data.ts';
import { InputError, ScriptError } from '../errors.ts';
import { parseBoolean, parseNumber } from '../formats/cell-text.ts';
import { readData, writeData } from '../formats/data-files.ts';
import { readMetadata } from '../formats/metadata.ts';
import { portablePath } from '../paths.ts';

/** The driver's argument for its folder, which on a cluster is a copy. */
export const FOLDER_ARGUMENT = 'onnx2sysds_call';

const CUT = 'while (FALSE) {}';

const inFolder = (name: string): string => `$${FOLDER_ARGUMENT} + "/${name}"`;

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

function passFile(name: string, data: MatrixData | FrameData, folder: string): string {
  writeData(path.join(folder, name), data);
  return `${name} = read(${inFolder(name)})`;
}

/** SystemDS reads an empty string as a null, which equals nothing, so such a frame travels with a letter before each cell. */
function passFrame(name: string, frame: FrameData, folder: string): string[] {
  if (frame.cells.every(Boolean)) return [passFile(name, frame, folder)];
  const cells = frame.cells.map((cell) => `x${cell}`);
  return [passFile(name, { ...frame, cells }, folder), `${name} = map(${name}, "x -> x.substring(1)")`];
}

/** Statements that put `data` in the variable `name`. */
function passArgument(name: string, data: Data, folder: string): string[] {
  switch (data.kind) {
    case 'double':
      return [`${name} = ${doubleLiteral(data.value)}`];
    case 'int':
      return [`${name} = ${BigInt(data.value)}`];
    case 'boolean':
      return [`${name} = ${data.value ? 'TRUE' : 'FALSE'}`];
    case 'string': {
      if (data.value === '') return [`${name} = ""`];
      const cell = passArgument(`${name}_cell`, { kind: 'frame', rows: 1, cols: 1, cells: [data.value] }, folder);
      return [...cell, `${name} = as.scalar(${name}_cell[1, 1])`];
    }
    case 'list': {
      const names = data.items.map((_, i) => `${name}_${i + 1}`);
      const items = data.items.flatMap((item, i) => passArgument(names[i], item, folder));
      return [...items, `${name} = list(${names.join(', ')})`];
    }
    case 'frame':
      return passFrame(name, data, folder);
    case 'matrix':
      return [passFile(name, data, folder)];
  }
}

/** Statements that write the variable `name` to the path that the expression `file` gives. A list writes its length there. */
function writeResult(name: string, type: DataType, file: string): string[] {
  if (type === 'matrix' || type === 'frame') return [`write(${name}, ${file}, format="binary")`];
  // In a block with other work, SystemDS may compile a string's text into its instructions, and then fails on ° and ·.
  if (type === 'string') return [CUT, `write(${name}, ${file})`, CUT];
  if (typeof type === 'string') return [`write(${name}, ${file})`];
  const [length, index, item] = [`${name}_length`, `${name}_index`, `${name}_item`];
  const { listOf } = type;
  const cast = typeof listOf === 'object' ? 'list' : listOf === 'matrix' || listOf === 'frame' ? listOf : 'scalar';
  return [
    `${length} = length(${name})`,
    `write(${length}, ${file})`,
    `for (${index} in seq(1, ${length}, 1)) {`,
    `${item} = as.${cast}(${name}[${index}])`,
    ...writeResult(item, listOf, `${file} + "_" + ${index}`),
    '}',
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
  const call = `script::${functionName}(${parameters.join(', ')})`;
  const lines = [
    `source(${pathLiteral(script)}) as script`,
    ...args.flatMap((data, i) => passArgument(parameters[i], data, folder)),
    results.length > 0 ? `[${results.join(', ')}] = ${call}` : call,
    ...results.flatMap((name, i) => writeResult(name, resultTypes[i], inFolder(name))),
  ];
  const driver = path.join(folder, 'driver.dml');
  fs.writeFileSync(driver, `${lines.join('\n')}\n`);
  return driver;
}

export function readResults(folder: string, resultTypes: readonly DataType[]): Data[] {
  return resultTypes.map((type, i) => readResult(path.join(folder, resultName(i)), type));
}
