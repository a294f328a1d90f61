// Aggregates, norms and softmax of float32 rows. A unit is a row.
#pragma once
#include "functions.h"

// The last vector of a row, filled up with `filler`.
INLINE floats load_filled(const float *from, size cells, float filler) {
  if (cells >= FLOATS) return load(from);
  static const float ones[16] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  return choose(load_some(ones, cells) != 0, load_some(from, cells), splat(filler));
}

// The sum of x - center, or of its squares, in doubles, whose range holds the square of any float.
INLINE double sum_row(const float *x, size cols, double center, bool squares) {
  enum { HALF = FLOATS / 2 };
  doubles sums[4] = {{0}};
  size i = 0;
  for (; i + 4 * HALF <= cols; i += 4 * HALF) {
    UNROLLED for (int v = 0; v < 4; v++) {
      halves narrow;
      memcpy(&narrow, x + i + v * HALF, sizeof narrow);
      doubles d = widen(narrow) - center;
      sums[v] += squares ? d * d : d;
    }
  }
  double sum = 0;
  sums[0] += sums[1] + sums[2] + sums[3];
  UNROLLED for (int lane = 0; lane < HALF; lane++) sum += sums[0][lane];
  for (; i < cols; i++) sum += squares ? (x[i] - center) * (x[i] - center) : x[i] - center;
  return sum;
}

INLINE float extreme_of_row(const float *x, size cols, bool isMaximum) {
  floats best = splat(x[0]);
  for (size i = 0; i < cols; i += FLOATS) {
    floats cells = load_filled(x + i, cols - i, x[0]);
    best = isMaximum ? maximum(best, cells) : minimum(best, cells);
  }
  return isMaximum ? maximum_of_lanes(best) : minimum_of_lanes(best);
}

static void reduce(const void *fields, size first, size end, char *scratch) {
  const ReduceJob *job = fields;
  (void)scratch;
  for (size row = first; row < end; row++) {
    const float *x = job->from + row * job->cols;
    if (job->op == MAXIMUM) job->to[row] = extreme_of_row(x, job->cols, true);
    else if (job->op == MINIMUM) job->to[row] = extreme_of_row(x, job->cols, false);
    else if (job->op == SUM) job->to[row] = sum_row(x, job->cols, 0, false);
    else job->to[row] = sum_row(x, job->cols, 0, true);
  }
}

static void normalize(const void *fields, size first, size end, char *scratch) {
  const NormalizeJob *job = fields;
  const size cols = job->cols;
  (void)scratch;
  for (size row = first; row < end; row++) {
    const float *x = job->from + row * cols;
    const double mean = job->centers ? sum_row(x, cols, 0, false) / cols : 0;
    const float factor = 1 / sqrt(sum_row(x, cols, mean, true) / cols + job->epsilon);
    // In two parts, so that a row far from 0 keeps its digits.
    const float high = mean, low = mean - high;
    for (size i = 0; i < cols; i += FLOATS) {
      floats y = (load_some(x + i, cols - i) - high - low) * factor;
      if (job->scale) y *= load_some(job->scale + i, cols - i);
      if (job->shift) y += load_some(job->shift + i, cols - i);
      store_some(job->to + row * cols + i, y, cols - i);
    }
  }
}

// Gives the sum that it divided by. With `hides`, a row that is all -Inf gives zeros, and not NaN.
static double softmax_row(const float *x, float *to, size cols, bool hides) {
  float greatest = extreme_of_row(x, cols, true);
  if (hides && greatest == -INFINITY) greatest = 0;
  double total = 0;
  for (size start = 0; start < cols; start += 1024) {
    floats sums = {0};
    for (size i = start; i < least(cols, start + 1024); i += FLOATS) {
      floats e = exponential(load_filled(x + i, cols - i, -INFINITY) - greatest);
      store_some(to + i, e, cols - i);
      sums += e;
    }
    total += sum_of_lanes(sums);
  }
  const float factor = total == 0 ? 0 : 1 / total;
  for (size i = 0; i < cols; i += FLOATS) store_some(to + i, load_some(to + i, cols - i) * factor, cols - i);
  return total;
}

static void softmax(const void *fields, size first, size end, char *scratch) {
  const SoftmaxJob *job = fields;
  (void)scratch;
  for (size row = first; row < end; row++)
    softmax_row(job->from + row * job->cols, job->to + row * job->cols, job->cols, job->hides);
}
