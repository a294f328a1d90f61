/** A DML script that scores a whole table with a converted model, so that no row passes through Node. */
import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { nameKey } from '../formats/table-file.ts';
import { MISSING } from '../formats/written-numbers.ts';
import type { Graph } from '../onnx/graph.ts';
import { describePorts } from '../render/convention.ts';
import type { Rendering } from '../render/index.ts';
import { commentLines, messageLiteral, stringLiteral } from '../render/script/text.ts';
import type { Port, Signature } from '../render/signature.ts';
import { usesOfFeeds } from './categories.ts';
import { checkColumns, inputOf } from './columns.ts';
import { filledDriver } from './driver-template.ts';
import { missingWord, wordsFor, wordsOf } from './words.ts';

/** Where a table has what. Columns count from 0. */
export interface TableLayout {
  /** The columns of each input. Undefined gives it the whole table. */
  readonly inputs: readonly (readonly number[] | undefined)[];
  /** The columns that go before the outputs. */
  readonly kept: readonly number[];
  readonly width: number | undefined;
  readonly hasText: boolean;
  /** Whether the driver first puts the columns in this order by their names, if they have any. */
  readonly followsHeader?: boolean;
  /** The names of a single input's columns. */
  readonly features?: readonly string[];
  /** The names of the first columns, which are only kept, and those of all kept ones. */
  readonly ids?: readonly string[];
  readonly keptNames?: readonly string[];
  /** Whether its CSV is for a program, so that text which looks like a formula stays as it is. */
  readonly keepsFormulas?: boolean;
}

const isText = ({ layout }: Port): boolean => layout.kind === 'tensor' && layout.type === 'string';

function widthOf(port: Port): number | undefined {
  if (port.layout.kind !== 'tensor' || port.layout.form === 'scalar') {
    const advice = port.layout.kind === 'tensor' ? `; give it rows with --shape ${port.name}=N` : '';
    throw new InputError(`a driver cannot fill input "${port.name}", which is ${describeType(port.layout)}${advice}`);
  }
  return inputOf(port).width;
}

/** The columns to keep, and then the inputs side by side, in their order. A kept column may be an input's too. */
export function layoutOfInputs(
  { inputs: ports }: Signature,
  features?: readonly string[],
  keep: readonly string[] = [],
): TableLayout {
  if (ports.length === 0) throw new InputError('the model has no input for a driver to fill');
  if (features) checkColumns(features, ports);
  if (keep.includes('*')) throw new InputError("a driver cannot know the columns that '*' stands for; name them");
  const named = features ?? ports.map((port) => (widthOf(port) === 1 ? port.name : undefined));
  const placeOf = (name: string): number => {
    const alike = named.findIndex((each) => each !== undefined && nameKey(each) === nameKey(name));
    return named.includes(name) ? named.indexOf(name) : alike;
  };
  const ids = [...new Set(keep)].filter((name) => placeOf(name) < 0);
  let width = ids.length;
  const inputs = ports.map((port) => {
    const length = widthOf(port) ?? features?.length;
    if (length !== undefined) return Array.from({ length }, () => width++);
    if (ports.length === 1 && keep.length === 0) return undefined;
    throw new InputError(`a driver must know how many columns input "${port.name}" takes; give its size with --shape`);
  });
  const columnOf = (place: number): number => (features ? inputs[0]![place] : inputs[place]![0]);
  const kept = [...new Set(keep)].map((name) => (ids.includes(name) ? ids.indexOf(name) : columnOf(placeOf(name))));
  const hasText = ports.some(isText) || keep.length > 0;
  return {
    inputs,
    kept,
    width: width || undefined,
    hasText,
    followsHeader: true,
    features,
    ids,
    keptNames: [...new Set(keep)],
  };
}

/** Expressions for the columns, as few as there are runs of neighbours. */
function slices(columns: readonly number[] | undefined, { width }: TableLayout): string[] {
  if (!columns) return ['table'];
  const firsts = columns.filter((col, i) => columns[i - 1] !== col - 1);
  const lasts = columns.filter((col, i) => columns[i + 1] !== col + 1);
  if (firsts.length === 1 && columns.length === width) return ['table'];
  return firsts.map((first, i) => `table[, ${first + 1}${first === lasts[i] ? '' : `:${lasts[i] + 1}`}]`);
}

function outputBlock(port: Port): { cells: string; isText: boolean } {
  const { name, layout, variable } = port;
  if (layout.kind !== 'tensor' && layout.kind !== 'records') {
    throw new InputError(`a driver cannot write output "${name}", which is ${describeType(layout)} and no table`);
  }
  const isScalar = layout.kind === 'tensor' && layout.form === 'scalar';
  const own = isScalar ? `as.${isText(port) ? 'frame' : 'matrix'}(out_${variable})` : `out_${variable}`;
  return { cells: own, isText: isText(port) };
}

/** What the driver looks for in a header. A name becomes part of its code only as a key, which is letters and digits. */
function headerNames({ inputs }: Signature, { features, ids = [] }: TableLayout): object {
  const single = (name: string): { name: string; width: number } => ({ name, width: 1 });
  const wanted = [...ids.map(single), ...(features?.map(single) ?? inputs.map(inputOf))];
  const keys = wanted.map(({ name }) => (/[\p{L}\p{M}\p{N}]/u.test(name) ? nameKey(name) : ''));
  const hashCode = (name: string): number =>
    name.split('').reduce((hash, unit) => (Math.imul(hash, 31) + unit.charCodeAt(0)) | 0, 0);
  const listed = (words: readonly (string | number)[]): string => stringLiteral(` ${words.join(' ')} `);
  return {
    count: wanted.length,
    // A name of punctuation alone is found by its spelling, and no key is "-".
    keys: listed(keys.map((key) => key || '-')),
    spellings: listed(wanted.map(({ name }, i) => `${keys[i]}:${hashCode(name)}`)),
    widths: stringLiteral(wanted.map(({ width = 0 }) => width).join(' ')),
    labels: wanted.map(({ name, width }) =>
      messageLiteral(width === 1 ? `column ${name}` : `columns ${name}_0, ${name}_1...`),
    ),
    areFeatures: features !== undefined,
    advice: inputs.length === 1 ? '. Name its features with --columns when converting' : '',
  };
}

type Converted = Pick<Rendering, 'signature' | 'inference'>;

/** How the cells of a table become those of the inputs. */
function inputsOf(graph: Graph, { signature: { inputs }, inference }: Converted, table: TableLayout): object {
  const feeds = inputs.map((port, i) => ({ ...inputOf(port), columns: table.inputs[i] ?? [0] }));
  const [uses, all] = [
    usesOfFeeds(
      graph,
      inference,
      feeds.filter((_, i) => isText(inputs[i])),
    ),
    wordsOf(graph),
  ];
  const words = new Map([...uses].map(([col, use]) => [col, wordsFor(use, all)]));
  // A word such as NA may be a category of one column. SystemDS's reader must then leave it in all of them.
  const marks = [...MISSING].filter((word) => word !== '');
  const missing = marks.filter((word) => [...words.values()].every((known) => !known.has(word)));
  const leftIn = marks.filter((word) => !missing.includes(word));
  const pattern = (list: readonly string[]): string => stringLiteral(list.join('|'));
  function piecesOf(port: Port, columns: readonly number[] | undefined): string[] {
    const whole = slices(columns, table);
    if (!isText(port)) {
      const emptied = stringLiteral(`x -> x.matches(${pattern(leftIn)}) ? "" : x`);
      const cells = leftIn.length > 0 ? whole.map((slice) => `map(${slice}, ${emptied})`) : whole;
      return table.hasText ? cells.map((slice) => `as.matrix(${slice})`) : cells;
    }
    if (!columns || leftIn.length === 0) return whole;
    return columns.map((col) => {
      const known = words.get(col)!;
      const [[slice], own] = [slices([col], table), leftIn.filter((word) => !known.has(word))];
      const isAsRead = own.length === 0 && missingWord(known) === '';
      return isAsRead ? slice : `fill_missing(${slice}, ${pattern(own)}, ${stringLiteral(missingWord(known))})`;
    });
  }
  const pieces = inputs.map((port, i) => piecesOf(port, table.inputs[i]));
  return {
    missing: missing.map(stringLiteral),
    missingPattern: missing.join('|'),
    respells: leftIn.length > 0,
    hasPaddedWords: [...words.values()].some((known) =>
      [...known].some((word) => word !== word.trim() && word.trim() !== ''),
    ),
    inputs: inputs.map(({ variable }, i) => ({ name: `in_${variable}`, pieces: pieces[i] })),
  };
}

/** `scriptPath` is that of the converted model, as the driver is to spell it. */
export function driverScript(graph: Graph, converted: Converted, scriptPath: string, table: TableLayout): string {
  const { signature } = converted;
  const { inputs, outputs, functionName } = signature;
  const inFrame = outputs.some(isText) || (table.hasText && table.kept.length > 0);
  const kept = slices(table.kept, table).map((cells) => ({ cells, isText: table.hasText }));
  const describe = (ports: readonly Port[]): string =>
    describePorts(ports.map(({ variable, layout }) => ({ variable, layout, doc: '' })));
  const features = table.features ? `\n  from the columns ${table.features.join(', ')}` : '';
  const listed = (names: readonly string[] = []): string => (names.length > 0 ? `  ${names.join(', ')}: kept\n` : '');
  return filledDriver({
    comment: commentLines(
      `Scores a table with ${scriptPath}. Written by onnx2sysds.\n\n` +
        `The input's columns go to these by name, or without a header in this order:\n${listed(table.ids)}${describe(inputs)}${features}\n` +
        `Those of the output:\n${listed(table.keptNames)}${describe(outputs)}`,
    ),
    script: stringLiteral(scriptPath),
    holder: table.hasText ? 'frame' : 'matrix',
    width: table.width,
    names: table.followsHeader && headerNames(signature, table),
    ...inputsOf(graph, converted, table),
    functionName,
    parameters: inputs.map(({ variable }) => `in_${variable}`),
    results: [...outputs.map((port) => port.variable), ...outputs.flatMap((port) => port.shapeVariable ?? [])].map(
      (variable) => `out_${variable}`,
    ),
    blocks: [...kept, ...outputs.map(outputBlock)],
    inFrame,
    keepsFormulas: table.keepsFormulas ?? false,
  });
}
