// exp, tanh and erf of float32, each within a few units in the last place.
#pragma once
#include "vector.h"

INLINE floats absolute(floats x) { return (floats)((ints)x & INT32_MAX); }
INLINE floats with_sign_of(floats positive, floats x) { return (floats)((ints)positive | ((ints)x & INT32_MIN)); }

// The coefficients begin with that of the highest power.
#define POLYNOMIAL(x, ...) polynomial(x, (const float[]){__VA_ARGS__}, sizeof((float[]){__VA_ARGS__}) / sizeof(float))
INLINE floats polynomial(floats x, const float *coefficients, int count) {
  floats sum = splat(coefficients[0]);
  UNROLLED for (int i = 1; i < count; i++) sum = sum * x + coefficients[i];
  return sum;
}

// 2^n e^r, with Taylor's series for e^r. A result near the subnormal numbers, which are slow, is 0.
INLINE floats exponential(floats x) {
  const float lowest = -86.5f, rounder = 0x1.8p23f;
  floats bounded = at_most(at_least(x, splat(lowest)), splat(89));
  floats shifted = bounded * 1.44269504f + rounder, n = shifted - rounder;
  floats r = bounded - n * 0.693145752f - n * 1.42860677e-6f;
  floats series = POLYNOMIAL(r, 2.f / 5040, 2.f / 720, 2.f / 120, 2.f / 24, 2.f / 6, 1, 2, 2);
  // The series is doubled and this halved, since 2^128 is no float.
  floats power = (floats)(((words)shifted + 126) << 23);
  return choose(x < lowest, splat(0), series * power);
}

INLINE floats hyperbolic_tangent(floats x) {
  floats a = at_most(absolute(x), splat(10));
  floats near = a * POLYNOMIAL(a * a, -1382.f / 155925, 62.f / 2835, -17.f / 315, 2.f / 15, -1.f / 3, 1);
  return with_sign_of(choose(a < 0.35f, near, 1 - 2 / (exponential(a + a) + 1)), x);
}

// Formula 7.1.26 of Abramowitz and Stegun, for a from 0 up. Its error is 1.5e-7 at most, however small the result.
INLINE floats erf_complement(floats a) {
  floats t = 1 / (1 + 0.3275911f * a);
  return t * POLYNOMIAL(t, 1.061405429f, -1.453152027f, 1.421413741f, -0.284496736f, 0.254829592f) * exponential(-a * a);
}

INLINE floats error_function(floats x) {
  floats a = at_most(absolute(x), splat(5));
  floats near = 1.12837917f * a * POLYNOMIAL(a * a, 1.f / 9360, -1.f / 1320, 1.f / 216, -1.f / 42, .1f, -1.f / 3, 1);
  return with_sign_of(choose(a < 0.65f, near, 1 - erf_complement(a)), x);
}

// x / (exp(y) + 1), without an overflow on the way.
INLINE floats gated(floats x, floats y) {
  return x * choose(y > 80, splat(0), 1 / (exponential(at_most(y, splat(80))) + 1));
}

// The polynomial of `gelu` in templates/library/layers.dml.
INLINE floats gelu(floats x) {
  return gated(x, x * POLYNOMIAL(x * x, -3.512353195e-9f, 2.645270871e-7f, -7.929493809e-6f, 1.106124133e-4f,
                                 6.518989882e-5f, -0.07266616912f, -1.595769883f));
}
