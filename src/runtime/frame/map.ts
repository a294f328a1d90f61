import { ScriptError } from '../../errors.ts';
import { codedCells, mapCells, plainCells, type Cell, type Cells } from '../../formats/column.ts';
import { arrayOf, claimArray, claimed } from '../../memory.ts';
import { convertColumn } from './convert.ts';
import { stringFrame, type Frame } from './frame.ts';
import { callOnFrame } from './java/frame-calls.ts';
import { parseLambda } from './java/lambda.ts';
import { asText, type Expression, type JavaValue } from './java/types.ts';

type Line = readonly (string | null)[];

function evaluate({ run }: Expression, ...args: JavaValue[]): JavaValue {
  try {
    return claimed(run(args));
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    throw new ScriptError(
      `${error.message}, in the lambda of map on ${JSON.stringify(args).slice(1, -1).slice(0, 80)}`,
    );
  }
}

/** A missing cell of the result becomes the word null, as in SystemDS. */
function mapLine(body: Expression, line: Line): string[] {
  const result = evaluate(body, line) as Line;
  if (result.length === line.length) return arrayOf(result.length, (i) => String(result[i]));
  throw new ScriptError(`the lambda of map must return ${line.length} strings, but returns ${result.length}`);
}

function mapRows(rows: number, columns: readonly Cell[][], body: Expression): Cells[] {
  claimArray(rows, 12 * columns.length);
  const results = columns.map((): Cell[] => []);
  for (let row = 0; row < rows; row++) {
    const line = columns.map((cells) => String(cells[row]));
    mapLine(body, line).forEach((cell, col) => results[col].push(cell));
  }
  return results;
}

/** The lambda of every two cells, above the diagonal of a square frame. */
function mapPairs(cells: readonly Cell[], body: Expression): Cells[] {
  claimArray(cells.length, 8 * cells.length);
  return cells.map((right, col) =>
    cells.map((left, row) =>
      row < col && left !== null && right !== null ? (evaluate(body, left, right) as string) : '0.0',
    ),
  );
}

/** DML's `map`. The margin is 0 for each cell, 1 for each row and 2 for each column. */
export function mapFrame(frame: Frame, lambda: string, margin: number): Frame {
  return callOnFrame(frame, lambda) ?? mapLambda(frame, lambda, margin);
}

function mapLambda({ rows, columns }: Frame, lambda: string, margin: number): Frame {
  if (margin < 0 || margin > 2) throw new ScriptError(`the margin of map must be 0, 1 or 2, but is ${margin}`);
  const { arity, body } = parseLambda(lambda, margin === 0 ? 'String' : 'String[]');
  const texts = columns.map((column) => (column.type === 'string' ? column : convertColumn(column, 'string')).values);
  if (arity === 2 && margin === 0) return stringFrame(rows, mapPairs(plainCells(texts[0] ?? []), asText(body)));
  if (arity !== 1) throw new ScriptError(`the lambda of map must have one parameter, but has ${arity}`);
  if (margin === 0) {
    const text = asText(body);
    const change = (cell: Cell): Cell => (cell === null ? null : (evaluate(text, cell) as string));
    return stringFrame(
      rows,
      texts.map((values) => mapCells(codedCells(values), change)),
    );
  }
  if (body.type !== 'String[]')
    throw new ScriptError(`with a margin, the lambda of map must return a String[], not ${body.type}`);
  const cells = texts.map(plainCells);
  return stringFrame(
    rows,
    margin === 1 ? mapRows(rows, cells, body) : cells.map((line) => mapLine(body, line as Line)),
  );
}
