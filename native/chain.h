// A chain of cell-wise steps in float32, interpreted a run of cells at a time, as assembly/chain.ts does for doubles.
#pragma once
#include <fenv.h>
#include "copies.h"
#include "functions.h"

// Those of step-codes.ts that are done here.
enum {
  ADD = 0, SUBTRACT, MULTIPLY, MULTIPLY_ADD, MULTIPLY_SUBTRACT, DIVIDE, POWER = 8, MIN, MAX, LESS, LESS_OR_EQUAL, GREATER,
  GREATER_OR_EQUAL, EQUAL, UNEQUAL, CHOOSE = 21, NEGATE, ABS, SQRT = 25, EXP, TANH = 28, ROUND_FLOAT32 = 33, ERF = 36,
  GELU = 40, GELU_TANH, SILU,
};
enum { CHAIN_RUN = 256, STEP_FIELDS = 5 };

#define SWEEP(op, expression)                                                  \
  case op:                                                                     \
    for (size i = 0; i < cells; i += FLOATS) {                                 \
      floats a = load(x + i), b = load(y + i), c = load(z + i);                \
      (void)b, (void)c;                                                        \
      store(to + i, expression);                                               \
    }                                                                          \
    break;
#define TRUTH(test) choose(test, splat(1), splat(0))

static void run_step(int op, const float *x, const float *y, const float *z, float *to, size cells) {
  switch (op) {
    SWEEP(ADD, a + b)
    SWEEP(SUBTRACT, a - b)
    SWEEP(MULTIPLY, a * b)
    SWEEP(MULTIPLY_ADD, a * b + c)
    SWEEP(MULTIPLY_SUBTRACT, a * b - c)
    SWEEP(DIVIDE, a / b)
    // The exponent is 2 or 3.
    SWEEP(POWER, a * a * choose(b == 3, a, splat(1)))
    SWEEP(MIN, minimum(a, b))
    SWEEP(MAX, maximum(a, b))
    SWEEP(LESS, TRUTH(a < b))
    SWEEP(LESS_OR_EQUAL, TRUTH(a <= b))
    SWEEP(GREATER, TRUTH(a > b))
    SWEEP(GREATER_OR_EQUAL, TRUTH(a >= b))
    SWEEP(EQUAL, TRUTH(a == b))
    SWEEP(UNEQUAL, TRUTH(a != b))
    SWEEP(CHOOSE, choose(a != 0, b, c))
    SWEEP(NEGATE, -a)
    SWEEP(ABS, absolute(a))
    SWEEP(SQRT, square_root(a))
    SWEEP(EXP, exponential(a))
    SWEEP(TANH, hyperbolic_tangent(a))
    SWEEP(ROUND_FLOAT32, a + 0)
    SWEEP(ERF, error_function(a))
    SWEEP(GELU, gelu(a))
    SWEEP(GELU_TANH, gated(a, a * (a * a * 0.044715f + 1) * -1.59576912f))
    SWEEP(SILU, gated(a, -a))
  }
}

// Cell i of the result reads cell i / repeats % period of a leaf. Gives the leaf's cells for a run: where they lie, or else
// in `spare`, where the last one also fills up the last vector.
static const float *leaf_run(const float *leaf, size repeats, size period, size start, size cells, float *spare) {
  size at = start / repeats % period;
  if (repeats == 1 && at + cells <= period && cells % FLOATS == 0) return leaf + at;
  for (size done = 0, skipped = start % repeats, count; done < cells; done += count, skipped = 0) {
    if (repeats == 1) {
      copy_run(leaf + at, spare + done, count = least(period - at, cells - done));
      at = 0;
    } else {
      count = least(repeats - skipped, cells - done);
      for (size i = 0; i < count; i += FLOATS) store(spare + done + i, splat(leaf[at]));
      if (++at == period) at = 0;
    }
  }
  for (size i = cells; i % FLOATS; i++) spare[i] = spare[cells - 1];
  return spare;
}

// A unit is a run. The scratch holds a run and a vector for each leaf and step, then a pointer for each. `doubtful` is set
// where the narrower range of float32 may have made an infinity or a NaN.
static void chain(const void *fields, size first, size end, char *scratch) {
  enum { PITCH = CHAIN_RUN + FLOATS, EXCEPTIONS = FE_OVERFLOW | FE_INVALID | FE_DIVBYZERO };
  const ChainJob *job = fields;
  float *spares = (float *)scratch, *slots = spares + job->leafCount * PITCH;
  const float **registers = (const float **)(slots + job->stepCount * PITCH);
  if (fetestexcept(EXCEPTIONS)) feclearexcept(EXCEPTIONS);
  for (size unit = first; unit < end; unit++) {
    const size start = unit * CHAIN_RUN, cells = least(CHAIN_RUN, job->cells - start);
    for (size i = 0; i < job->leafCount; i++) {
      size repeats = job->covers[3 * i], period = job->covers[3 * i + 1];
      float number = job->covers[3 * i + 2], *spare = spares + i * PITCH;
      if (job->leaves[i]) registers[i] = leaf_run(job->leaves[i], repeats, period, start, cells, spare);
      else if (unit == first) registers[i] = leaf_run(&number, CHAIN_RUN, 1, 0, cells, spare);
    }
    const bool isWhole = cells % FLOATS == 0;
    float *to = NULL;
    for (size i = 0; i < job->stepCount; i++) {
      const int32_t *step = job->steps + i * STEP_FIELDS;
      to = isWhole && i + 1 == job->stepCount ? job->to + start : slots + step[4] * PITCH;
      run_step(step[0], registers[step[1]], registers[step[2]], registers[step[3]], to, cells);
      registers[job->leafCount + i] = to;
    }
    if (!isWhole) copy_run(to, job->to + start, cells);
  }
  if (fetestexcept(EXCEPTIONS)) __atomic_store_n(job->doubtful, 1, __ATOMIC_RELAXED);
}
