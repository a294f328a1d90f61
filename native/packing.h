// Chooses a format for weights, packs them, and unpacks them again.
#pragma once
#include "weights.h"

enum { PACKED_STEPS = 128 };

// A unit is a run of cells. It gives their least and greatest, and 1 for each of bfloat16, float16 and the whole numbers
// that lacks one of them.
static void survey(const void *fields, size first, size end, char *scratch) {
  const SurveyJob *job = fields;
  (void)scratch;
  for (size unit = first; unit < end; unit++) {
    size start = unit * job->run, stop = least(start + job->run, job->cells);
    floats low = splat(job->from[start]), high = low;
    ints lacks[3] = {{0}};
    for (size i = start; i < stop; i += FLOATS) {
      floats x = i + FLOATS <= stop ? load(job->from + i) : splat(job->from[i]);
      for (size lane = 0; i + FLOATS > stop && i + lane < stop; lane++) x[lane] = job->from[i + lane];
      low = minimum(low, x), high = maximum(high, x);
      lacks[0] |= ((ints)x & 0xffff) != 0;
      // Above its subnormal numbers float16 has 11 bits, and below, the multiples of 2^-24, as floats from 0.5 to 1 have.
      floats a = absolute(x);
      lacks[1] |= (((ints)x & 0x1fff) != 0) | ~(a < 65536) | ((a < 0.25f) & (a + 0.5f - 0.5f != a));
      lacks[2] |= (ints)(x + 0x1.8p23f - 0x1.8p23f) != (ints)x;
    }
    float *found = job->found + unit * 5;
    found[0] = minimum_of_lanes(low), found[1] = maximum_of_lanes(high);
    for (int i = 0; i < 3; i++) found[2 + i] = maximum_of_lanes(choose(lacks[i], splat(1), splat(0)));
  }
}

INLINE void encode_block(int format, const float *block, size depth, float zero, uint32_t *to) {
  const int steps = steps_in_word(format);
  for (size p = 0; p < depth; p += steps, to += PANEL_WORDS) {
    for (int lane = 0; lane < PANEL_WORDS; lane += FLOATS) {
      words word = {0};
      UNROLLED for (int step = 0; step < steps; step++) {
        if (p + step < depth) word |= encode(format, load(block + (p + step) * PANEL_WORDS + lane), step, zero);
      }
      store(to + lane, (floats)word);
    }
  }
}

// A unit is a panel. The scratch holds PACKED_STEPS of it as floats.
static void pack(const void *fields, size first, size end, char *scratch) {
  const PackJob *job = fields;
  const ProductJob packed = {.b = job->panels, .k = job->k, .format = job->format, .zero = job->zero};
  const size steps = steps_in_word(job->format);
  float *block = (float *)scratch;
  for (size p = 0; p < job->k; p += PACKED_STEPS) {
    for (size panel = first; panel < end; panel++) {
      size depth = least(PACKED_STEPS, job->k - p), cols = least(PANEL_WORDS, job->n - panel * PANEL_WORDS);
      float *plain = job->plain + p * job->rowStride + panel * PANEL_WORDS * job->colStride;
      if (job->unpacks) {
        decode_panel(&packed, panel, p, p + depth, block);
        for (size i = 0; i < depth; i++)
          for (size j = 0; j < cols; j++) plain[i * job->rowStride + j * job->colStride] = block[i * PANEL_WORDS + j];
      } else {
        if (cols < PANEL_WORDS) memset(block, 0, depth * PANEL_WORDS * sizeof(float));
        pack_strided32(plain, job->rowStride, job->colStride, depth, cols, block);
        uint32_t *to = job->panels + (panel * ceiling(job->k, steps) + p / steps) * PANEL_WORDS;
        WITH_FORMAT(job->format, encode_block(FORMAT, block, depth, job->zero, to))
      }
    }
  }
}
