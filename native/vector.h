// All that differs between instruction sets. The kernels are written on the compiler's vector types, and rely on it to
// fuse a * b + c.
#pragma once
#include <math.h>
#include <stdbool.h>
#include <string.h>
#include "jobs.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

// A product keeps TILE_ROWS x PANEL_VECTORS sums in registers, of which AVX2 has 16 and the others 32.
#define TILE_ROWS 6
#if defined(__AVX512F__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define PANEL_VECTORS 4
#define X86(name) _mm512_##name
#elif defined(__AVX2__)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define PANEL_VECTORS 2
#define X86(name) _mm256_##name
#else
#include <arm_neon.h>
#define VECTOR_BYTES 16
#define PANEL_VECTORS 4
#endif

typedef float floats __attribute__((vector_size(VECTOR_BYTES)));
typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float halves __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t longs __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t words __attribute__((vector_size(VECTOR_BYTES)));

enum { FLOATS = VECTOR_BYTES / 4 };

INLINE size least(size a, size b) { return a < b ? a : b; }
INLINE size ceiling(size a, size b) { return (a + b - 1) / b; }

// Unlike an addition, the subtraction keeps -0.
INLINE floats splat(float x) { return x - (floats){0}; }

INLINE floats load(const void *from) {
  floats v;
  memcpy(&v, from, sizeof v);
  return v;
}

INLINE void store(void *to, floats v) { memcpy(to, &v, sizeof v); }

// These two touch only the first `count` words, and all of them if that is a vector or more. The rest load as 0.
#if defined(__AVX512F__)
INLINE __mmask16 first_words(size count) { return count >= FLOATS ? 0xffff : (1u << count) - 1; }
INLINE floats load_some(const void *from, size count) { return _mm512_maskz_loadu_ps(first_words(count), from); }
INLINE void store_some(void *to, floats v, size count) { _mm512_mask_storeu_ps(to, first_words(count), v); }
#else
INLINE floats load_some(const void *from, size count) {
  if (count >= FLOATS) return load(from);
#ifdef __AVX2__
  return _mm256_maskload_ps(from, (__m256i)((ints){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)count));
#else
  floats v = {0};
  memcpy(&v, from, count * 4);
  return v;
#endif
}

// AVX2's masked store is slow on AMD's processors.
INLINE void store_some(void *to, floats v, size count) {
  if (count >= FLOATS) return store(to, v);
  UNROLLED for (int piece = FLOATS / 2; piece > 0; piece /= 2) {
    size done = count & -2 * piece;
    if (count & piece) memcpy((char *)to + done * 4, (char *)&v + done * 4, piece * 4);
  }
}
#endif

INLINE floats choose(ints when, floats yes, floats no) { return (floats)((when & (ints)yes) | (~when & (ints)no)); }

// `at_least` and `at_most` keep a NaN in x. `maximum` and `minimum` keep one on either side, and put -0 below 0.
#ifdef X86
INLINE floats at_least(floats x, floats bound) { return X86(max_ps)(bound, x); }
INLINE floats at_most(floats x, floats bound) { return X86(min_ps)(bound, x); }
INLINE floats minimum(floats a, floats b) { return (floats)((ints)at_most(a, b) | (ints)at_most(b, a)); }
INLINE floats maximum(floats a, floats b) { return -minimum(-a, -b); }
INLINE floats square_root(floats x) { return X86(sqrt_ps)(x); }
INLINE doubles widen(halves x) { return X86(cvtps_pd)(x); }
#else
INLINE floats maximum(floats a, floats b) { return vmaxq_f32(a, b); }
INLINE floats minimum(floats a, floats b) { return vminq_f32(a, b); }
INLINE floats at_least(floats x, floats bound) { return maximum(x, bound); }
INLINE floats at_most(floats x, floats bound) { return minimum(x, bound); }
INLINE floats square_root(floats x) { return vsqrtq_f32(x); }
INLINE doubles widen(halves x) { return vcvt_f64_f32(x); }
#endif

// The lanes of two vectors in turn, from lane i of each on.
#define ZIP_2(i, n) i, i + n
#define ZIP_4(i, n) ZIP_2(i, n), ZIP_2(i + 1, n)
#define ZIP_8(i, n) ZIP_4(i, n), ZIP_4(i + 2, n)
#define ZIP_16(i, n) ZIP_8(i, n), ZIP_8(i + 4, n)
// Every second lane of two vectors.
#define EVEN_2(i) i, i + 2
#define EVEN_4(i) EVEN_2(i), EVEN_2(i + 4)
#define EVEN_8(i) EVEN_4(i), EVEN_4(i + 8)
#define EVEN_16(i) EVEN_8(i), EVEN_8(i + 16)
#if VECTOR_BYTES == 64
#define ZIP32 ZIP_16
#define EVEN32 EVEN_16
#define ZIP64 ZIP_8
#define EVEN64 EVEN_8
#elif VECTOR_BYTES == 32
#define ZIP32 ZIP_8
#define EVEN32 EVEN_8
#define ZIP64 ZIP_4
#define EVEN64 EVEN_4
#else
#define ZIP32 ZIP_4
#define EVEN32 EVEN_4
#define ZIP64 ZIP_2
#define EVEN64 EVEN_2
#endif
#ifdef __clang__
#define SHUFFLE(Mask, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(Mask, a, b, ...) __builtin_shuffle(a, b, (Mask){__VA_ARGS__})
#endif

// Each round pairs the upper half of the lanes with the lower.
#define FOLD_LANES(name, combine)                                                                    \
  INLINE float name(floats v) {                                                                      \
    UNROLLED for (int left = FLOATS; left > 1; left /= 2) v =                                        \
      combine(SHUFFLE(ints, v, v, ZIP32(0, FLOATS)), SHUFFLE(ints, v, v, ZIP32(FLOATS / 2, FLOATS)));            \
    return v[0];                                                                                     \
  }
INLINE floats plus(floats a, floats b) { return a + b; }
FOLD_LANES(sum_of_lanes, plus)
FOLD_LANES(maximum_of_lanes, maximum)
FOLD_LANES(minimum_of_lanes, minimum)
