import type { Engine } from '../../src/engines/engine.ts';

/** Ragged CSV files. Each has its text, more arguments of `read`, and its cells as a matrix and as a frame. */
type Case = readonly [
  text: string,
  options: string,
  matrix: string | RegExp | undefined,
  frame: string | RegExp | undefined,
];

const [HEADER, TABS] = [', header=TRUE', ', sep="\\t"'];

/** What Apache SystemDS reads too. Undefined stands where it fails. */
export const AS_SYSTEMDS: Case[] = [
  ['1\n\n3\n\n', '', '1|0|3|0', undefined],
  ['\n1\n', '', '0|1', undefined],
  ['1,2\n  \n3,4\n', '', undefined, '1 2|null null|3 4'],
  ['1,2,\n3,4,\n', '', '1 2 0|3 4 0', '1 2 null|3 4 null'],
  ['1,2\n3,4,\n', '', '1 2|3 4', '1 2|3 4'],
  ['1,2\n3\n', '', undefined, '1 2|3 null'],
  ['1,2\n,\n', '', '1 2|0 0', '1 2|null null'],
  ['a,b\n1,2,\n3,4,\n', HEADER, '1 2|3 4', '1 2|3 4'],
  ['a,b,\n1,2,\n', HEADER, '1 2 0', undefined],
  ['1\t2\t\n3\t4\t\n', TABS, '1 2|3 4', '1 2|3 4'],
  ['"a,1\nb",2\n', '', undefined, '"a 1|b" 2'],
  ['"a\nb"\n', '', undefined, '"a|b"'],
  ['1,"a"\n"b"\n', '', undefined, '1 "a"|"b" null'],
  ['1,2,\n3,4,\n', ', rows=2, cols=2', undefined, '1 2|3 4'],
];

/** Where SystemDS fails, or loses or moves cells. */
export const BEYOND_SYSTEMDS: Case[] = [
  ['\n1,2\n\n3,4\n\n\n', '', '1 2|3 4', '1 2|3 4'],
  ['a,b\n\n1,2\n', HEADER, '1 2', '1 2'],
  ['\n1\n\n', '', '0|1|0', 'null|1|null'],
  ['1\t\n3\t4\n', TABS, '1 0|3 4', '1 null|3 4'],
  ['1\t\n3\t\n', `${TABS}, cols=2`, '1 0|3 0', '1 null|3 null'],
  ['1\t2\n\t4\n', TABS, '1 2|0 4', '1 2|null 4'],
  ['1,2\n3,4,5\n', '', /line 2: it has 3 cells where 2/, /line 2: it has 3 cells where 2/],
  ['a,b\n1,2,3\n', HEADER, /line 2: it has 3 cells where 2/, /line 2: it has 3 cells where 2/],
  ['a,b,c\n1,2\n', HEADER, /line 2: it has 2 cells where 3/, '1 2 null'],
  ['1,2\n"a\nb",3\n', '', undefined, /line 2: a quoted cell goes on over a line break/],
  ['1,"a ""b""\n\nc"\n', '', undefined, /line 3: a quoted cell goes on over a line break/],
];

export function readings(cases: readonly Case[]) {
  return cases
    .flatMap(([text, options, matrix, frame]) => [
      { text, options, type: 'matrix', expected: matrix },
      { text, options, type: 'frame', expected: frame },
    ])
    .filter(({ expected }) => expected !== undefined);
}

/** The cells that an engine reads, with | between rows. */
export async function cellsRead(
  engine: Engine,
  file: (name: string, content?: string) => string,
  { text, options, type }: ReturnType<typeof readings>[number],
) {
  const script = `X = read($in, data_type="${type}", format="csv"${options})\nprint(toString(X, decimal=0))`;
  let printed = '';
  const nvargs = { in: file('ragged.csv', text) };
  await engine.run(file('ragged.dml', script), { nvargs, print: (line) => (printed += `${line}\n`) });
  return printed
    .replace(/^#.*\n/gm, '')
    .trim()
    .replaceAll('\n', '|');
}
