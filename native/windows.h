// Sliding windows, once for each type `real`, after product.h.
//
// Each row of a padded channel is stored as `stride` phases: cell x lies at x / stride in phase x % stride. Whatever the
// stride, neighbouring windows then begin at neighbouring cells, and a vector holds one tap of several windows.

// Only the border must be written before the first channel, since each channel then overwrites the same cells.
static void NAME(fill_border)(const WindowJob *job, real *padded, size cells) {
  reals border = (real)(job->op == MAXIMUM ? -INFINITY : 0) - (reals){0};
  for (size i = 0; i < cells; i += LANES) STORE_SOME(padded + i, border, cells - i);
}

static void NAME(copy_inside)(const WindowJob *job, size channel, real *restrict padded) {
  const size width = job->inputWidth, stride = job->stride;
  const real *restrict from = (const real *)job->from + channel * job->inputRowCount * width;
  for (size phase = 0; phase < least(stride, width); phase++) {
    const size x = job->before + phase, cells = ceiling(width - phase, stride);
    real *origin = padded + x % stride * job->phaseCells + x / stride;
    for (size row = 0; row < job->inputRowCount; row++) {
      const real *source = from + row * width + phase;
      real *to = origin + job->inputRows[row];
      if (stride == 1) {
        for (size i = 0; i < cells; i += LANES) STORE_SOME(to + i, LOAD_SOME(source + i, cells - i), cells - i);
      } else if (stride == 2) {
        for (size i = 0; i < cells; i += LANES) {
          size left = width - phase - 2 * i;
          reals low = LOAD_SOME(source + 2 * i, left), high = left > LANES ? LOAD_SOME(source + 2 * i + LANES, left - LANES) : low;
          STORE_SOME(to + i, SHUFFLE(masks, low, high, NAME(EVEN)(0)), cells - i);
        }
      } else {
        for (size i = 0; i < cells; i++) to[i] = source[i * stride];
      }
    }
  }
}

// A unit is a channel.
static void NAME(pad)(const void *fields, size first, size end, char *scratch) {
  const WindowJob *job = fields;
  (void)scratch;
  for (size channel = first; channel < end; channel++) {
    real *padded = (real *)job->to + channel * job->paddedCells;
    NAME(fill_border)(job, padded, job->paddedCells);
    NAME(copy_inside)(job, channel, padded);
  }
}

// Several vectors at a time, so that one sum need not wait for the one before.
INLINE void NAME(slide_channel)(int op, const WindowJob *job, const real *padded, size filter, real *to) {
  enum { TOGETHER = 8 };
  const real *weights = op == WEIGHTED_SUM ? (const real *)job->weights + filter * job->tapCount : NULL;
  const size length = job->runLength;
  for (size run = 0, x = 0; run < job->runCount;) {
    const real *from[TOGETHER];
    size cells[TOGETHER];
    reals sums[TOGETHER];
    UNROLLED for (int v = 0; v < TOGETHER; v++) {
      bool isLeft = run < job->runCount;
      from[v] = isLeft ? padded + job->runs[run] + x : padded;
      cells[v] = isLeft ? least(LANES, length - x) : 0;
      sums[v] = (real)(op == MAXIMUM ? -INFINITY : 0) - (reals){0};
      if ((x += LANES) >= length) x = 0, run++;
    }
    for (size t = 0; t < job->tapCount; t++) {
      UNROLLED for (int v = 0; v < TOGETHER; v++) {
        reals cell = LOAD(from[v] + job->taps[t]);
        if (op == MAXIMUM) sums[v] = (reals)maximum((floats)sums[v], (floats)cell);
        else sums[v] += op == WEIGHTED_SUM ? weights[t] * cell : cell;
      }
    }
    UNROLLED for (int v = 0; v < TOGETHER; v++) {
      reals sum = job->op == AVERAGE ? sums[v] / (real)job->tapCount : sums[v];
      if (job->bias) sum += ((const real *)job->bias)[filter];
      STORE_SOME(to, job->rectifies ? RECTIFIED(sum) : sum, cells[v]);
      to += cells[v];
    }
  }
}

// Depthwise convolution, and pooling, whose maximum is for float32 only. A unit is an output channel. The scratch holds a
// padded channel and a vector more.
static void NAME(slide)(const void *fields, size first, size end, char *scratch) {
  const WindowJob *job = fields;
  real *padded = (real *)scratch;
  NAME(fill_border)(job, padded, job->paddedCells + LANES);
  for (size unit = first; unit < end; unit++) {
    if (unit == first || unit % job->filtersPerChannel == 0) NAME(copy_inside)(job, unit / job->filtersPerChannel, padded);
    real *to = (real *)job->to + unit * job->runCount * job->runLength;
    if (job->op == WEIGHTED_SUM) NAME(slide_channel)(WEIGHTED_SUM, job, padded, unit % job->filters, to);
    else if (job->op == MAXIMUM) NAME(slide_channel)(MAXIMUM, job, padded, 0, to);
    else NAME(slide_channel)(SUM, job, padded, 0, to);
  }
}
