// Matrix products. kernels.c includes this once for each type `real`, and NAME tells the two apart.
//
// A block of A is read where it lies. A block of B is brought into a panel, one tile wide, which stays in the cache while
// the rows of A pass over it. Every cell is summed in the same order whatever its tile, so threads never change a result.

#define LANES ((size)(VECTOR_BYTES / sizeof(real)))
#define PANEL (PANEL_VECTORS * LANES)
#define WORDS(cells) ((cells) * (size)(sizeof(real) / 4))
#define LOAD(from) ((reals)load(from))
#define LOAD_SOME(from, cells) ((reals)load_some(from, WORDS(cells)))
#define STORE(to, v) store(to, (floats)(v))
#define STORE_SOME(to, v, cells) store_some(to, (floats)(v), WORDS(cells))
#define RECTIFIED(v) ((reals)((ints)(v) & ~(ints)((v) <= 0)))

// Turns a square of vectors in registers. Each round of zips moves one bit from a cell's row to its lane.
INLINE void NAME(turn)(reals *square) {
  UNROLLED for (size round = 1; round < LANES; round *= 2) {
    reals zipped[LANES];
    UNROLLED for (size i = 0; i < LANES / 2; i++) {
      zipped[2 * i] = SHUFFLE(masks, square[i], square[i + LANES / 2], NAME(ZIP)(0, LANES));
      zipped[2 * i + 1] = SHUFFLE(masks, square[i], square[i + LANES / 2], NAME(ZIP)(LANES / 2, LANES));
    }
    UNROLLED for (size i = 0; i < LANES; i++) square[i] = zipped[i];
  }
}

// to[j][i] = from[i][j]. With `fills`, each row of `to` gets zeros up to a whole vector.
static void NAME(transpose)(const real *from, size fromStride, size rows, size cols, real *to, size toStride, bool fills) {
  for (size i = 0; i < rows; i += LANES) {
    for (size j = 0; j < cols; j += LANES) {
      reals square[LANES];
      UNROLLED for (size r = 0; r < LANES; r++) {
        square[r] = i + r < rows ? LOAD_SOME(from + (i + r) * fromStride + j, cols - j) : (reals){0};
      }
      NAME(turn)(square);
      UNROLLED for (size r = 0; r < LANES; r++) {
        if (j + r < cols) STORE_SOME(to + (j + r) * toStride + i, square[r], fills ? LANES : rows - i);
      }
    }
  }
}

// One of the two strides is 1.
static void NAME(pack_strided)(const real *from, size rowStride, size colStride, size depth, size cols, real *panel) {
  if (colStride != 1) return NAME(transpose)(from, colStride, cols, depth, panel, PANEL, true);
  for (size p = 0; p < depth; p++, from += rowStride, panel += PANEL) {
    UNROLLED for (size j = 0; j < PANEL; j += LANES) {
      if (j >= cols) break;
      __builtin_prefetch(from + 16 * rowStride + j);
      STORE(panel + j, LOAD_SOME(from + j, cols - j));
    }
  }
}

// A block of an image's im2col matrix, which is never built. Neighbouring windows begin at neighbouring cells, in runs,
// so whole vectors are copied; what they write too much, the next overwrites. The image and the panel have room for that.
static void NAME(pack_windows)(const ProductJob *job, const real *image, size step, size depth, size col, size cols,
                               real *panel) {
  size sources[PANEL], targets[PANEL], pieces = 0;
  for (size j = 0, run = col / job->runLength, x = col % job->runLength; j < cols; pieces++) {
    size cells = least(LANES, job->runLength - x);
    sources[pieces] = job->runs[run] + x, targets[pieces] = j;
    j += cells, x += cells;
    if (x == job->runLength) x = 0, run++;
  }
  image += step / job->tapCount * job->bRowStride;
  for (size p = 0, tap = step % job->tapCount; p < depth; p++, panel += PANEL) {
    const real *from = image + job->taps[tap];
    for (size piece = 0; piece < pieces; piece++) STORE(panel + targets[piece], LOAD(from + sources[piece]));
    if (++tap == job->tapCount) tap = 0, image += job->bRowStride;
  }
}

// One block of the depth, for the tiles in one panel. The biases are null until the last block.
typedef struct {
  size aStride, bStride, cStride, depth, cols;
  const real *b, *colBias;
  // A tile fetches a cache line from here on with each step: its share of the next panel of packed weights.
  const char *ahead;
  bool accumulates, rectifies;
} NAME(Block);

// `rows` and `vectors` are constants wherever speed matters, so that the sums are registers.
INLINE void NAME(finish_tile)(int rows, int vectors, const NAME(Block) * block, reals (*sums)[PANEL_VECTORS],
                              const real *rowBias, real *c) {
#define EACH_SUM UNROLLED for (int i = 0; i < rows; i++) UNROLLED for (int v = 0; v < vectors; v++)
  const size stride = block->cStride, last = block->cols - (vectors - 1) * LANES;
  const real *colBias = block->colBias;
  if (block->accumulates) EACH_SUM sums[i][v] += LOAD_SOME(c + i * stride + v * LANES, v < vectors - 1 ? LANES : last);
  if (colBias) EACH_SUM sums[i][v] += LOAD_SOME(colBias + v * LANES, v < vectors - 1 ? LANES : last);
  if (rowBias) EACH_SUM sums[i][v] += rowBias[i];
  if (block->rectifies) EACH_SUM sums[i][v] = RECTIFIED(sums[i][v]);
  EACH_SUM STORE_SOME(c + i * stride + v * LANES, sums[i][v], v < vectors - 1 ? LANES : last);
}

INLINE void NAME(multiply_tile)(int rows, int vectors, const NAME(Block) * block, const real *a, const real *rowBias, real *c) {
  reals sums[TILE_ROWS][PANEL_VECTORS];
  const size aStride = block->aStride, bStride = block->bStride;
  const real *b = block->b;
  EACH_SUM {
    sums[i][v] = (reals){0};
    if (v * VECTOR_BYTES % 64 == 0) __builtin_prefetch(c + i * block->cStride + v * LANES, 1);
  }
  const char *ahead = block->ahead;
  for (size left = block->depth; left > 0; left--, a++, b += bStride, ahead += 64) {
    // Weights come from memory, and the rows of A are too short for the processor to see that they are streams. With
    // narrower vectors the loop has no time to spare for this.
    if (PANEL_VECTORS * VECTOR_BYTES > 64 && vectors > 2) {
      __builtin_prefetch(a + (TILE_ROWS + (left & 7)) * aStride, 0, 2);
      __builtin_prefetch(ahead, 0, 2);
    }
    reals row[PANEL_VECTORS];
    UNROLLED for (int v = 0; v < vectors; v++) row[v] = LOAD(b + v * LANES);
    EACH_SUM sums[i][v] += a[i * aStride] * row[v];
  }
  NAME(finish_tile)(rows, vectors, block, sums, rowBias, c);
}

#define TILE_CASE(rows, vectors)                                                                \
  case rows * 8 + vectors:                                                                      \
    if (vectors <= PANEL_VECTORS) NAME(multiply_tile)(rows, vectors, block, a, rowBias, c);     \
    break;
#define TILE_CASES(rows) TILE_CASE(rows, 1) TILE_CASE(rows, 2) TILE_CASE(rows, 3) TILE_CASE(rows, 4)

__attribute__((noinline)) static void NAME(multiply_any_tile)(size rows, const NAME(Block) * block, const real *a,
                                                              const real *rowBias, real *c) {
  switch (rows * 8 + ceiling(block->cols, LANES)) {
    TILE_CASES(1) TILE_CASES(2) TILE_CASES(3) TILE_CASES(4) TILE_CASES(5) TILE_CASES(6)
  }
}

// Writes, or adds, sums that lie in a panel's width to a C of doubles.
static void NAME(widen_tile)(const real *tile, size rows, size cols, bool accumulates, double *c, size stride) {
  for (size i = 0; i < rows; i++, tile += PANEL, c += stride)
    for (size j = 0; j < cols; j++) c[j] = accumulates ? c[j] + tile[j] : tile[j];
}

// A single row of A takes packed weights straight from their panel.
static void NAME(multiply_row)(const ProductJob *job, size panel, size step, const NAME(Block) * block, const real *a,
                               const real *rowBias, real *c) {
  reals sums[1][PANEL_VECTORS];
  row_times_panel(job, panel, step, step + block->depth, (const float *)a, (float *)sums);
  NAME(finish_tile)(1, least(PANEL_VECTORS, ceiling(block->cols, LANES)), block, sums, rowBias, c);
}

// Rows from `row` to `rowEnd`, and columns from `col`, which begins a panel, to `colEnd`, of one product of the batch.
// The scratch holds a panel and a vector more, and then a block of A if that is transposed.
static void NAME(multiply_part)(const ProductJob *job, size product, size row, size rowEnd, size col, size colEnd,
                                char *scratch) {
  const size k = product == job->count - 1 ? job->lastK : job->k, group = product % job->aPeriod;
  const real *b = (const real *)job->b + product * job->bBatchStride;
  real *panel = (real *)scratch, *turned = panel + job->depth * PANEL + LANES;
  real tile[TILE_ROWS * PANEL];
  for (size step = 0; step < k; step += job->depth) {
    const size depth = least(job->depth, k - step);
    const bool isLast = step + depth == k;
    NAME(Block) block = {.aStride = job->aRowStride, .cStride = job->widens ? PANEL : job->cRowStride, .depth = depth,
                         .accumulates = step > 0 && !job->widens, .rectifies = isLast && job->rectifies};
    const real *a = (const real *)job->a + group * job->aBatchStride + row * job->aRowStride + step * job->aColStride;
    if (job->aColStride != 1) {
      block.aStride = job->depth + LANES;
      NAME(transpose)(a, job->aColStride, depth, rowEnd - row, turned, block.aStride, false);
      a = turned;
    }
    for (size j = col; j < colEnd; j += PANEL) {
      block.cols = least(PANEL, colEnd - j), block.b = panel, block.bStride = PANEL;
      block.colBias = isLast && job->colBias ? (const real *)job->colBias + j : NULL;
      const size stop = job->upperOnly ? least(rowEnd, j + block.cols) : rowEnd;
      if (stop <= row) continue;
      const bool isOneRow = job->format != STRIDED && rowEnd - row == 1;
      const real *from = b + step * job->bRowStride + j * job->bColStride;
      if (job->format == FLOAT32) block.b = b + (j * job->k + step * PANEL);
      else if (job->format != STRIDED) {
        if (!isOneRow) decode_panel(job, j / PANEL, step, step + depth, (float *)panel);
      } else if (job->taps) NAME(pack_windows)(job, b, step, depth, j, block.cols, panel);
      else if (stop - row <= TILE_ROWS && job->bColStride == 1 && block.cols % LANES == 0)
        block.b = from, block.bStride = job->bRowStride;
      else NAME(pack_strided)(from, job->bRowStride, job->bColStride, depth, block.cols, panel);

      const size steps = steps_in_word(job->format), panelBytes = PANEL * sizeof(real);
      const size nextBytes = job->format == STRIDED ? 0 : depth / steps * panelBytes;
      const char *next = (const char *)b + ((j / PANEL + 1) * ceiling(job->k, steps) + step / steps) * panelBytes;
      for (size i = row; i < stop; i += TILE_ROWS) {
        const size rows = least(TILE_ROWS, stop - i), cell = product * job->cBatchStride + i * job->cRowStride + j;
        const real *left = a + (i - row) * block.aStride;
        const real *rowBias = isLast && job->rowBias ? (const real *)job->rowBias + group * job->m + i : NULL;
        real *c = job->widens ? tile : (real *)job->c + cell;
        const size fetched = (i - row) / TILE_ROWS * depth * 64;
        block.ahead = fetched < nextBytes ? next + fetched : (const char *)block.b;
        if (isOneRow) NAME(multiply_row)(job, j / PANEL, step, &block, left, rowBias, c);
        else NAME(multiply_any_tile)(rows, &block, left, rowBias, c);
        if (job->widens) NAME(widen_tile)(tile, rows, block.cols, step > 0, (double *)job->c + cell, job->cRowStride);
      }
    }
  }
}

// A unit is a part of one product, tileRows by tileCols.
static void NAME(multiply)(const void *fields, size first, size end, char *scratch) {
  const ProductJob *job = fields;
  const size down = ceiling(job->m, job->tileRows), across = ceiling(job->n, job->tileCols);
  for (size unit = first; unit < end; unit++) {
    size row = unit / across % down * job->tileRows, col = unit % across * job->tileCols;
    size colEnd = least(col + job->tileCols, job->n), rowEnd = least(row + job->tileRows, job->upperOnly ? colEnd : job->m);
    if (row < rowEnd) NAME(multiply_part)(job, unit / (down * across), row, rowEnd, col, colEnd, scratch);
  }
}

#undef EACH_SUM
#undef TILE_CASE
#undef TILE_CASES
