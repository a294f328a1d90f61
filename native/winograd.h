// The transforms of Winograd's F(2x2, 3x3), as Lavin and Gray give it, for float32. A tile is a window of 4 x 4 with a stride
// of 2, so windows.h lays it out. Transformed, a channel is 16 planes with a cell for each tile. A unit is a channel.
#pragma once
#include "vector.h"

INLINE void spread_four(floats *d, int step) {
  floats d0 = d[0], d1 = d[step], d2 = d[2 * step], d3 = d[3 * step];
  d[0] = d0 - d2, d[step] = d1 + d2, d[2 * step] = d2 - d1, d[3 * step] = d1 - d3;
}

INLINE void join_four(floats *m, int step) {
  floats m1 = m[step], m2 = m[2 * step];
  m[0] += m1 + m2, m[step] = m1 - m2 - m[3 * step];
}

// The scratch holds a padded channel and a vector more.
static void spreadTiles(const void *fields, size first, size end, char *scratch) {
  const WindowJob *job = fields;
  const size length = job->runLength, tiles = job->runCount * length;
  float *padded = (float *)scratch;
  fill_border32(job, padded, job->paddedCells + FLOATS);
  for (size channel = first; channel < end; channel++) {
    copy_inside32(job, channel, padded);
    for (size run = 0; run < job->runCount; run++) {
      for (size x = 0; x < length; x += FLOATS) {
        floats d[16];
        UNROLLED for (int i = 0; i < 16; i++) d[i] = load(padded + job->runs[run] + x + job->taps[i]);
        UNROLLED for (int i = 0; i < 4; i++) spread_four(d + i, 4);
        UNROLLED for (int i = 0; i < 4; i++) spread_four(d + 4 * i, 1);
        float *to = (float *)job->to + channel * 16 * tiles + run * length + x;
        UNROLLED for (int i = 0; i < 16; i++) store_some(to + i * tiles, d[i], length - x);
      }
    }
  }
}

// `doubtful` is set if a sum is not finite: the transforms turn an infinity into NaN, and spread both over a tile.
static void joinTiles(const void *fields, size first, size end, char *scratch) {
  const JoinJob *job = fields;
  const size width = job->width, length = ceiling(width, 2), tiles = ceiling(job->height, 2) * length;
  ints special = {0};
  (void)scratch;
  for (size channel = first; channel < end; channel++) {
    for (size y = 0; y < job->height; y += 2) {
      for (size x = 0; x < length; x += FLOATS) {
        floats m[16];
        const float *from = job->from + channel * 16 * tiles + y / 2 * length + x;
        UNROLLED for (int i = 0; i < 16; i++) m[i] = load_some(from + i * tiles, length - x);
        UNROLLED for (int i = 0; i < 4; i++) join_four(m + i, 4);
        UNROLLED for (int row = 0; row < 2; row++) {
          if (y + row == job->height) break;
          floats *pair = m + 4 * row;
          join_four(pair, 1);
          UNROLLED for (int i = 0; i < 2; i++) {
            special |= ~(absolute(pair[i]) < INFINITY);
            if (job->bias) pair[i] += job->bias[channel];
            if (job->rectifies) pair[i] = choose(pair[i] <= 0, splat(0), pair[i]);
          }
          float *to = job->to + (channel * job->height + y + row) * width + 2 * x;
          const size left = width - 2 * x;
          store_some(to, SHUFFLE(ints, pair[0], pair[1], ZIP32(0, FLOATS)), left);
          if (left > FLOATS) store_some(to + FLOATS, SHUFFLE(ints, pair[0], pair[1], ZIP32(FLOATS / 2, FLOATS)), left - FLOATS);
        }
      }
    }
  }
  if (sum_of_lanes(choose(special, splat(1), splat(0))) > 0) __atomic_store_n(job->doubtful, 1, __ATOMIC_RELAXED);
}
