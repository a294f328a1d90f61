// What each kernel is told. src/runtime/kernels/native/jobs.ts types the same fields and says what they mean; it finds
// their order in the text that JOB keeps. Every field has 8 bytes, and the pointers come first.
#pragma once
#include <stdint.h>

typedef int64_t size;

#define JOB(name, ...)          \
  typedef struct {              \
    __VA_ARGS__                 \
  } name##Job;                  \
  static const char name##Fields[] __attribute__((unused)) = #__VA_ARGS__;

JOB(Product, const void *a, *b, *rowBias, *colBias; void *c; const int32_t *taps, *runs; const float *scales, *zeros;
    size aRowStride, aColStride, aBatchStride, aPeriod, bRowStride, bColStride, bBatchStride, cRowStride, cBatchStride, m, k, n, count,
    lastK, depth, tileRows, tileCols, upperOnly, rectifies, widens, tapCount, runLength, format, blockShift; double zero;)

JOB(Window, const void *from, *weights, *bias; void *to; const int32_t *inputRows, *taps, *runs;
    size inputRowCount, inputWidth, before, stride, phaseCells, paddedCells, tapCount, runCount, runLength, op, filters,
    filtersPerChannel, rectifies;)

JOB(Join, const float *from, *bias; float *to; int32_t *doubtful; size height, width, rectifies;)

JOB(Pack, float *plain; uint32_t *panels; size rowStride, colStride, k, n, format, unpacks; double zero;)

JOB(Survey, const float *from; float *found; size cells, run;)

JOB(Convert, const void *from; void *to; int32_t *inexact; size fromType, toType;)

JOB(Copy, const float *from; float *to; const int32_t *rows, *cols;
    size fromOffset, fromStride, toOffset, toStride, width, run;)

JOB(Transpose, const float *from; float *to; size rows, cols;)

#define MOST_LEAVES 16
JOB(Chain, float *to; const int32_t *steps; const double *covers; int32_t *doubtful; const float *leaves[MOST_LEAVES];
    size leafCount, stepCount, cells;)

JOB(Reduce, const float *from; double *to; size cols, op;)

JOB(Normalize, const float *from, *scale, *shift; float *to; size cols, centers; double epsilon;)

JOB(Softmax, const float *from; float *to; size cols, hides;)

JOB(Rotary, const float *from, *cosines, *sines; float *to; size cols, headSize, angleStride;)

JOB(Attention, const float *q, *k, *v, *mask; float *to;
    size heads, group, queries, keys, keySize, valueSize, blockRows, depth, zeroesNaN,
    qBatch, qHead, qRow, kBatch, kHead, kRow, vBatch, vHead, vRow, toBatch, toHead, toRow,
    maskBatch, maskHead, maskRow, maskCol; double scale;)

typedef void Kernel(const void *job, size first, size end, char *scratch);

// Each kernel does the units of its job from `first` to `end`.
#define KERNELS(X)          \
  X(multiply32, Product)    \
  X(multiply64, Product)    \
  X(pad32, Window)          \
  X(pad64, Window)          \
  X(slide32, Window)        \
  X(slide64, Window)        \
  X(spreadTiles, Window)    \
  X(joinTiles, Join)        \
  X(pack, Pack)             \
  X(survey, Survey)         \
  X(convert, Convert)       \
  X(copy, Copy)             \
  X(transpose, Transpose)   \
  X(chain, Chain)           \
  X(reduce, Reduce)         \
  X(normalize, Normalize)   \
  X(softmax, Softmax)       \
  X(rotate, Rotary)         \
  X(attend, Attention)

#define COUNT_ONE(name, job) +1
enum { KERNEL_COUNT = 0 KERNELS(COUNT_ONE) };

// kernels.c, compiled for one instruction set.
typedef struct {
  const char *name;
  size vectorBytes, panelBytes;
  Kernel *kernels[KERNEL_COUNT];
} InstructionSet;
