/** A DML script that scores a whole table with a converted model, so that no row passes through Node. */
import { describeType } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { MISSING } from '../formats/written-numbers.ts';
import type { Graph } from '../onnx/graph.ts';
import { describePorts } from '../render/convention.ts';
import { fill } from '../render/script/templates.ts';
import { commentLines, stringLiteral } from '../render/script/text.ts';
import type { Port, Signature } from '../render/signature.ts';
import { inputOf } from './columns.ts';
import { wordsOf } from './words.ts';

/** Where a table has what. Columns count from 0. */
export interface TableLayout {
  /** The columns of each input. Undefined gives it the whole table. */
  readonly inputs: readonly (readonly number[] | undefined)[];
  /** The columns that go before the outputs. */
  readonly kept: readonly number[];
  readonly width: number | undefined;
  readonly hasText: boolean;
}

const isText = ({ layout }: Port): boolean => layout.kind === 'tensor' && layout.type === 'string';

function widthOf(port: Port): number | undefined {
  if (port.layout.kind !== 'tensor' || port.layout.form === 'scalar') {
    const advice = port.layout.kind === 'tensor' ? `; give it rows with --shape ${port.name}=N` : '';
    throw new InputError(`a driver cannot fill input "${port.name}", which is ${describeType(port.layout)}${advice}`);
  }
  return inputOf(port).width;
}

/** The inputs side by side, in their order. */
export function layoutByPosition({ inputs: ports }: Signature): TableLayout {
  if (ports.length === 0) throw new InputError('the model has no input for a driver to fill');
  const hasText = ports.some(isText);
  let width = 0;
  const inputs = ports.map((port) => {
    const length = widthOf(port);
    if (length !== undefined) return Array.from({ length }, () => width++);
    if (ports.length === 1) return undefined;
    throw new InputError(`a driver must know how many columns input "${port.name}" takes; give its size with --shape`);
  });
  return { inputs, kept: [], width: width || undefined, hasText };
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

/** `scriptPath` is that of the converted model, as the driver is to spell it. */
export function driverScript(
  graph: Graph,
  signature: Signature,
  scriptPath: string,
  table = layoutByPosition(signature),
): string {
  const { inputs, outputs, functionName } = signature;
  const words = inputs.some(isText) ? wordsOf(graph) : new Set<string>();
  const fillsMissing = words.has('nan') && !words.has('');
  const piecesOf = (port: Port, columns: readonly number[] | undefined): string[] => {
    if (!isText(port)) return slices(columns, table).map((slice) => (table.hasText ? `as.matrix(${slice})` : slice));
    return fillsMissing && columns ? columns.flatMap((col) => slices([col], table)) : slices(columns, table);
  };
  const inFrame = outputs.some(isText) || (table.hasText && table.kept.length > 0);
  const kept = slices(table.kept, table).map((cells) => ({ cells, isText: table.hasText }));
  const describe = (ports: readonly Port[]): string =>
    describePorts(ports.map(({ variable, layout }) => ({ variable, layout, doc: '' })));
  const text = fill('driver', {
    comment: commentLines(
      `Scores a table with ${scriptPath}. Written by onnx2sysds.\n\n` +
        `The input's columns are, in this order:\n${describe(inputs)}\nThose of the output:\n${describe(outputs)}`,
    ),
    script: stringLiteral(scriptPath),
    holder: table.hasText ? 'frame' : 'matrix',
    width: table.width,
    missing: [...MISSING].filter((word) => word !== '' && !words.has(word)).map(stringLiteral),
    hasPaddedWords: [...words].some((word) => word !== word.trim() && word.trim() !== ''),
    inputs: inputs.map((port, i) => ({
      name: `in_${port.variable}`,
      pieces: piecesOf(port, table.inputs[i]),
      fillsMissing: fillsMissing && isText(port) && table.inputs[i] !== undefined,
    })),
    functionName,
    parameters: inputs.map(({ variable }) => `in_${variable}`),
    results: [...outputs.map((port) => port.variable), ...outputs.flatMap((port) => port.shapeVariable ?? [])].map(
      (variable) => `out_${variable}`,
    ),
    blocks: [...kept, ...outputs.map(outputBlock)],
    inFrame,
  });
  return `${text}\n`;
}
