/** What the two sides of the kernels agree on. This file is compiled both as TypeScript and as AssemblyScript. */

// Kernels. Each takes a job, a list of 32-bit integers that a class of jobs.ts describes, and a range of units of work.
export const MULTIPLY = 0;
export const PAD = 1;
export const SLIDE = 2;
export const TRANSPOSE = 3;
export const COPY = 4;
export const FIND_NON_FINITE = 5;
export const CHAIN = 6;
export const PER_CHANNEL = 7;
export const REDUCE_ROWS = 8;
export const REDUCE_COLUMNS = 9;
export const MULTIPLY_SPARSE = 10;
export const GATHER = 11;
export const PACK = 12;
export const MULTIPLY_THIN = 13;
export const COLUMN_GROUPS = 14;
export const CONVERT = 15;
export const WALK_TREES = 16;
export const NUMBER_KEYS = 17;
export const COUNT_FREQUENCIES = 18;
export const CENSUS = 19;
export const SCATTER_STRIPS = 20;
export const CALL_BLAS = 21;
export const ON_BLOCK = 22;
export const ROTATE = 23;
export const MASKED_TREES = 24;

// Reductions. SLIDE takes the first four, and the REDUCE kernels the last four.
export const WEIGHTED_SUM = 0;
export const AVERAGE = 1;
export const MAXIMUM = 2;
export const SUM = 3;
export const MINIMUM = 4;
export const SUM_OF_SQUARES = 5;
/** For WALK_TREES: a sum that is rounded to float32 at each step. */
export const SINGLE_SUM = 6;

// The operations of ON_BLOCK, and the sizes of their units and of ROTATE's.
export const DOT_ROWS = 0;
export const BLEND_ROWS = 1;
export const ADD_OUTER = 2;
export const DOTTED_ROWS = 8;
export const BLENDED_COLS = 128;
export const ROTATED_COLS = 32;
export const ROTATION_BYTES = 32;

// How a leaf of CHAIN covers the result, and how many cells a step works on at a time.
export const CELL_LEAF = 0;
export const ROW_LEAF = 1;
export const COLUMN_LEAF = 2;
export const CHAIN_RUN = 256;

// Byte offsets in a pool's control block. The counters that threads spin on have a cache line each.
export const UNCLAIMED_TASKS = 0;
export const UNFINISHED_TASKS = 64;
export const WORKER_FAILED = 68;
export const KERNEL = 128;
export const TASKS = 132;
export const UNITS = 136;
export const MEMORY_PAGES = 140;
export const JOB = 192;
export const CONTROL_BYTES = 320;

// A thread multiplies BLOCK_ROWS x BLOCK_DEPTH cells of A by BLOCK_DEPTH x BLOCK_COLS of B, both packed in its scratch.
// In float32 the blocks are twice as deep.
export const BLOCK_ROWS = 16;
export const BLOCK_DEPTH = 256;
export const BLOCK_COLS = 256;
export const SCRATCH_BYTES = 8 * (BLOCK_DEPTH * (BLOCK_ROWS + BLOCK_COLS) + 40);
/** A product of up to this many columns packs too little to gain from it, and always runs in doubles. */
export const NARROW = 16;

/** A table of window positions is read this many entries at a time, and so repeats its last entry as often. */
export const POSITION_GROUP = 8;

// The sides of a unit of TRANSPOSE, and the width of a unit of REDUCE_COLUMNS.
export const TRANSPOSE_TILE = 32;
export const REDUCED_COLS = 1024;

// A unit of WALK_TREES, whose rows stay in the cache while every tree passes over them; the cells of a split;
// and the size of a node once it is packed.
export const WALKED_ROWS = 64;
export const SPLIT_COLUMNS = 5;
export const NODE_BYTES = 24;

// A unit of MASKED_TREES, a mask with a bit for each of its rows, and the largest tree that it takes.
export const MASKED_ROWS = 256;
export const MASK_BYTES = 32;
export const MOST_MASKED_LEAVES = 4096;
