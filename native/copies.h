// Moving cells, and changing their type.
#pragma once
#include "vector.h"

enum { OF_FLOAT64, OF_FLOAT32, OF_UINT8, OF_INT8 };

#define CONVERT_CELLS(From, To) \
  for (size i = first; i < end; i++) ((To *)to)[i] = ((const From *)from)[i]

// A unit is a cell. `inexact` is set to 1 if a double was rounded, and to 2 if one was beyond the range of float32.
static void convert(const void *fields, size first, size end, char *scratch) {
  const ConvertJob *job = fields;
  const void *restrict from = job->from;
  void *restrict to = job->to;
  (void)scratch;
  if (job->fromType == OF_FLOAT64) {
    int rounded = 0, outside = 0;
    for (size i = first; i < end; i++) {
      double wide = ((const double *)from)[i], magnitude = fabs(wide);
      float narrow = ((float *)to)[i] = wide;
      rounded |= (narrow != wide) & (wide == wide);
      outside |= (magnitude >= 0x1.ffffffp127) & (magnitude < INFINITY);
    }
    if (rounded) __atomic_fetch_or(job->inexact, rounded | outside << 1, __ATOMIC_RELAXED);
  } else if (job->fromType == OF_FLOAT32) {
    CONVERT_CELLS(float, double);
  } else if (job->toType == OF_FLOAT32) {
    if (job->fromType == OF_UINT8) CONVERT_CELLS(uint8_t, float);
    else CONVERT_CELLS(int8_t, float);
  } else {
    if (job->fromType == OF_UINT8) CONVERT_CELLS(uint8_t, double);
    else CONVERT_CELLS(int8_t, double);
  }
}

INLINE void copy_run(const float *from, float *to, size cells) {
  for (size i = 0; i < cells; i += FLOATS) store_some(to + i, load_some(from + i, cells - i), cells - i);
}

// Cell (i, j) comes from `rows[i] * fromStride + cols[j]`, where a missing table counts up. A unit is a cell, or with
// `cols` a row, in which they come in runs of neighbours.
static void copy(const void *fields, size first, size end, char *scratch) {
  const CopyJob *job = fields;
  const size width = job->width, perRow = job->cols ? 1 : width;
  (void)scratch;
  for (size i = first / perRow; i * perRow < end; i++) {
    const float *from = job->from + job->fromOffset + (job->rows ? job->rows[i] : i) * job->fromStride;
    float *to = job->to + job->toOffset + i * job->toStride;
    if (!job->cols) {
      size start = first > i * width ? first - i * width : 0;
      copy_run(from + start, to + start, least(width, end - i * width) - start);
    } else if (job->run == 1) {
      for (size j = 0; j < width; j++) to[j] = from[job->cols[j]];
    } else {
      for (size j = 0; j < width; j += job->run) copy_run(from + job->cols[j], to + j, least(job->run, width - j));
    }
  }
}

enum { TRANSPOSED_ROWS = 16 };

// A unit is a band of rows.
static void transpose(const void *fields, size first, size end, char *scratch) {
  const TransposeJob *job = fields;
  const size top = first * TRANSPOSED_ROWS, rows = least(end * TRANSPOSED_ROWS, job->rows) - top;
  (void)scratch;
  transpose32(job->from + top * job->cols, job->cols, rows, job->cols, job->to + top, job->rows, false);
}
