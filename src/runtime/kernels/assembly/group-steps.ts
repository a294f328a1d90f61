/** What the kernel for column groups and its caller agree on. It is compiled both as TypeScript and as AssemblyScript. */

// How a group gives its rows: a code each, codes for some, a code for each run, or a factor each for its only tuple.
export const CODED = 0;
export const LISTED = 1;
export const RUNS = 2;
export const SCALED = 3;

// The steps. A unit of LOOK_UP is UNIT_ROWS rows, one of CROSS a pair of groups, and one of the others a group.
export const FILL_TABLES = 0;
export const LOOK_UP = 1;
export const CLEAR_TABLES = 2;
export const ADD_UP = 3;
export const FOLD_TABLES = 4;
export const CROSS = 5;

export const UNIT_ROWS = 256;
/** The integers that describe a group. */
export const GROUP_FIELDS = 16;
