// A packed right operand is a sequence of panels, each as wide as a product's tile and as deep as the operand. A word of
// a panel holds a column's cells of one or more steps, the first in its lowest bits, so that shifts alone unpack it.
#pragma once
#include "vector.h"

enum { STRIDED, FLOAT32, BFLOAT16, FLOAT16, INT8, INT4 };
enum { PANEL_WORDS = PANEL_VECTORS * FLOATS };

INLINE int steps_in_word(int format) { return format == FLOAT32 ? 1 : format == INT8 ? 4 : format == INT4 ? 8 : 2; }

// Runs a statement with FORMAT as a constant, so that each format gets a loop of its own.
#define FORMAT_CASE(name, ...)   \
  case name: {                   \
    enum { FORMAT = name };      \
    __VA_ARGS__;                 \
  } break;
#define WITH_FORMAT(format, ...)                                                                             \
  switch (format) {                                                                                          \
    FORMAT_CASE(FLOAT32, __VA_ARGS__) FORMAT_CASE(BFLOAT16, __VA_ARGS__) FORMAT_CASE(FLOAT16, __VA_ARGS__)   \
    FORMAT_CASE(INT8, __VA_ARGS__) FORMAT_CASE(INT4, __VA_ARGS__)                                            \
  }

// An integer code stands for (code - zero) * scale. A float16 is finite.
INLINE floats decode(int format, words word, int step, floats zero, floats scale) {
  if (format == FLOAT32) return (floats)word;
  if (format == BFLOAT16) return (floats)(step ? word & 0xffff0000 : word << 16);
  if (format == FLOAT16) return (floats)((words)((ints)(step ? word : word << 16) >> 3) & 0x8fffe000) * 0x1p112f;
  int bits = 32 / steps_in_word(format);
  return (__builtin_convertvector((ints)(word >> step * bits & ((1u << bits) - 1)), floats) - zero) * scale;
}

// For cells that the format holds exactly.
INLINE words encode(int format, floats cells, int step, float zero) {
  if (format == FLOAT32) return (words)cells;
  int shift = step * 32 / steps_in_word(format);
  if (format == BFLOAT16) return (words)cells >> 16 << shift;
  if (format == FLOAT16) return (((words)(cells * 0x1p-112f) >> 13 & 0x7fff) | (words)cells >> 31 << 15) << shift;
  return (words)__builtin_convertvector(cells + zero, ints) << shift;
}

// Decodes the steps of a panel from `first`, which begins a word, to `end`. With `x` it adds each times its cell of x to
// `to`, which is all that a single row needs. Without, it writes them to `to` as a panel of floats.
INLINE void read_panel(int format, const ProductJob *job, size panel, size first, size end, const float *x, float *to) {
  const int steps = steps_in_word(format);
  const uint32_t *from = (const uint32_t *)job->b + (panel * ceiling(job->k, steps) + first / steps) * PANEL_WORDS;
  const size blocks = ((job->k - 1) >> job->blockShift) + 1;
  floats sums[PANEL_VECTORS], zeros[PANEL_VECTORS], scales[PANEL_VECTORS];
  UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) sums[v] = splat(0), zeros[v] = splat(job->zero), scales[v] = splat(1);
  for (size p = first; p < end; p += steps, from += PANEL_WORDS) {
    if (format >= INT8 && job->scales) {
      size block = (panel * blocks + (p >> job->blockShift)) * PANEL_WORDS;
      UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
        scales[v] = load(job->scales + block + v * FLOATS);
        if (job->zeros) zeros[v] = load(job->zeros + block + v * FLOATS);
      }
    }
    UNROLLED for (int line = 0; line < PANEL_WORDS; line += 16) __builtin_prefetch(from + line + 512);
    UNROLLED for (int step = 0; step < steps; step++) {
      if (p + step >= end) break;
      UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
        floats cells = decode(format, (words)load(from + v * FLOATS), step, zeros[v], scales[v]);
        if (x) sums[v] += x[p + step - first] * cells;
        else store(to + (p + step - first) * PANEL_WORDS + v * FLOATS, cells);
      }
    }
  }
  if (x) UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) store(to + v * FLOATS, sums[v]);
}

static void decode_panel(const ProductJob *job, size panel, size first, size end, float *to) {
  WITH_FORMAT(job->format, read_panel(FORMAT, job, panel, first, end, NULL, to))
}

__attribute__((nonnull)) static void row_times_panel(const ProductJob *job, size panel, size first, size end,
                                                     const float *x, float *to) {
  WITH_FORMAT(job->format, read_panel(FORMAT, job, panel, first, end, x, to))
}
