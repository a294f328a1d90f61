/** In place of a lambda, Apache's `dmv` and `ema` give `map` a call on the whole frame, with bare arguments. */
import { plainCells, type Column } from '../../../formats/column.ts';
import { BYTES_AN_ENTRY, claimArray } from '../../../memory.ts';
import { convertColumn, numberOfCell } from '../convert.ts';
import { replaceDisguised } from '../disguised.ts';
import { aboutColumn, frameOf, type Frame } from '../frame.ts';
import { smoothed } from '../smoothing.ts';
import { parseReal } from './methods.ts';

type Call = readonly [syntax: RegExp, change: (column: Column, args: readonly string[]) => Column];

const CALLS: readonly Call[] = [
  [
    /^UtilFunctions\.syntacticalPatternDiscovery\(([^,]+),(.*)\)$/s,
    (column, [threshold, replacement]) => {
      const texts = plainCells(convertColumn(column, 'string').values) as (string | null)[];
      return { ...column, type: 'string', values: replaceDisguised(texts, parseReal(threshold), replacement) };
    },
  ],
  [
    /^UtilFunctions\.exponentialMovingAverageImputation\((.+?);(.*?);(.+?);(.+?);(.+?);(.+?)\)$/,
    (column, [tries, mode, ...numbers]) => {
      const [period, alpha, beta, gamma] = numbers.map(parseReal);
      const series = aboutColumn(column, () => plainCells(column.values).map(numberOfCell));
      const values = smoothed(series, mode, period, [alpha, beta, gamma], parseReal(tries));
      return { ...column, type: 'fp64', values };
    },
  ],
];

/** Undefined if the text is no such call. */
export function callOnFrame({ rows, columns }: Frame, text: string): Frame | undefined {
  for (const [syntax, change] of CALLS) {
    const args = syntax.exec(text)?.slice(1);
    if (args)
      return frameOf(
        rows,
        columns.map((column) => {
          claimArray(rows, BYTES_AN_ENTRY);
          return change(column, args);
        }),
      );
  }
  return undefined;
}
