// Attention and rotary embeddings. Heads are reached by strides, so no operand is copied into another order.
#pragma once
#include "rows.h"

// A unit is a row.
static void rotate(const void *fields, size first, size end, char *scratch) {
  const RotaryJob *job = fields;
  const size half = job->headSize / 2;
  (void)scratch;
  for (size row = first; row < end; row++) {
    const float *cosines = job->cosines + row * job->angleStride, *sines = job->sines + row * job->angleStride;
    for (size head = row * job->cols; head < (row + 1) * job->cols; head += job->headSize) {
      for (size i = 0, j = half; i < half; i += FLOATS, j += FLOATS) {
        const size left = half - i;
        floats x = load_some(job->from + head + i, left), y = load_some(job->from + head + j, left);
        store_some(job->to + head + i, x * load_some(cosines + i, left) - y * load_some(sines + i, left), left);
        store_some(job->to + head + j, y * load_some(cosines + j, left) + x * load_some(sines + j, left), left);
      }
    }
  }
}

static void weigh_scores(const AttentionJob *job, float *scores, const float *mask) {
  const size keys = job->keys;
  for (size j = 0; j < keys; j += FLOATS) {
    floats added = job->maskCol ? load_some(mask + j, keys - j) : splat(*mask);
    store(scores + j, load(scores + j) * (float)job->scale + added);
  }
  if (isnan(softmax_row(scores, scores, keys, false)) && job->zeroesNaN) memset(scores, 0, keys * sizeof(float));
}

// A unit is a block of one head's queries. The scratch holds its scores, in whole vectors, and then a product's.
static void attend(const void *fields, size first, size end, char *scratch) {
  const AttentionJob *job = fields;
  const size blocks = ceiling(job->queries, job->blockRows), pitch = ceiling(job->keys, FLOATS) * FLOATS;
  float *scores = (float *)scratch;
  scratch = (char *)(scores + job->blockRows * pitch);
  for (size unit = first; unit < end; unit++) {
    const size batch = unit / blocks / job->heads, head = unit / blocks % job->heads, shared = head / job->group;
    const size row = unit % blocks * job->blockRows, rows = least(job->blockRows, job->queries - row);
    ProductJob product = {
      .a = job->q + batch * job->qBatch + head * job->qHead + row * job->qRow, .aRowStride = job->qRow, .aColStride = 1,
      .b = job->k + batch * job->kBatch + shared * job->kHead, .bRowStride = 1, .bColStride = job->kRow,
      .c = scores, .cRowStride = pitch, .lastK = job->keySize, .aPeriod = 1, .count = 1, .depth = job->depth,
    };
    multiply_part32(&product, 0, 0, rows, 0, job->keys, scratch);
    for (size i = 0; i < rows; i++)
      weigh_scores(job, scores + i * pitch, job->mask + batch * job->maskBatch + head * job->maskHead + (row + i) * job->maskRow);
    product.a = scores, product.aRowStride = pitch, product.lastK = job->keys;
    product.b = job->v + batch * job->vBatch + shared * job->vHead, product.bRowStride = job->vRow, product.bColStride = 1;
    product.c = job->to + batch * job->toBatch + head * job->toHead + row * job->toRow, product.cRowStride = job->toRow;
    multiply_part32(&product, 0, 0, rows, 0, job->valueSize, scratch);
  }
}
