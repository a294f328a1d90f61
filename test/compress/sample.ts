/** What version-1.cmp holds: a function of the row for each column. Files of every version must go on reading. */
export const SAMPLE_ROWS = 600;

export const SAMPLE_COLUMNS: ((row: number) => number)[] = [
  () => 0,
  () => 2.5,
  (row) => [NaN, -0, Infinity][row % 3],
  (row) => Math.floor(row / 100),
  (row) => (row % 7 === 0 ? (row % 5) + 2 : 1),
  (row) => (row % 50 < 2 ? (row % 50) + 1 : 0),
  (row) => ((row * 37) % 601) / 100,
  (row) => 1e12 + row * 1000 + (row % 3),
  (row) => Number(row % 2 === 0),
  (row) => Number(row % 2 === 1),
  (row) => (row % 4 === 1 ? 5 : 0),
  (row) => (row % 4 === 3 ? -5 : 0),
];
