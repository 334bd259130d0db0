/* The index's innermost loops, which compilers fail to vectorise unaided. */
#ifndef FSP_WEIGHTS_H
#define FSP_WEIGHTS_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "base/processor.h"

#if defined(__SSE2__) || defined(_M_X64)
#define FSP_SSE2 1
#include <emmintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define FSP_NEON 1
#include <arm_neon.h>
#endif

/* A weight is the low 5 bits of a float's exponent and the top 11 of its mantissa. The bias makes
 * the largest code infinity. */
#define FSP_WEIGHT_SHIFT 12
#define FSP_NO_WEIGHT 0xFFFF
#define FSP_WEIGHT_BIAS (0x7F800000 - (FSP_NO_WEIGHT << FSP_WEIGHT_SHIFT))
#define FSP_HEAVIEST 1e8f         /* a bound may always be lowered, and this keeps sums finite */
#define FSP_FLOAT_SAFETY 0.99995f /* more than float sums can round up by */

static inline float fsp_raw_weight(uint32_t code) {
    uint32_t bits = (code << FSP_WEIGHT_SHIFT) + FSP_WEIGHT_BIAS;
    float value;
    memcpy(&value, &bits, 4);
    return value;
}

/* The code whose raw weight is at most that of code 0 times (weight + 1). */
static inline uint16_t fsp_encode(float weight) {
    const float least = fsp_raw_weight(0);
    float raw = FSP_FLOAT_SAFETY * least * ((weight < FSP_HEAVIEST ? weight : FSP_HEAVIEST) + 1);
    int32_t bits;
    raw = raw > least ? raw : least;
    memcpy(&bits, &raw, 4);
    bits = (bits - FSP_WEIGHT_BIAS) >> FSP_WEIGHT_SHIFT;
    return (uint16_t)(weight == (float)INFINITY ? FSP_NO_WEIGHT : bits);
}

static inline void fsp_lower_codes(uint16_t *row, const uint16_t *codes, int64_t count) {
    int64_t i;
    for (i = 0; i < count; i++) row[i] = codes[i] < row[i] ? codes[i] : row[i];
}

/* The loops that weigh the index. Each edge has eight bounds up, then eight down. */
typedef struct {
    /* Lower the edges from a vertex by way of a lower one. `low` is the edge between the two, and
     * the `count` edges after it lead to `heads`. */
    void (*relax)(float *bounds, const float *low, const int32_t *heads, int32_t count,
                  const int32_t *edge_to);
    /* codes[k * FSP_EDGES_AT_ONCE + i] becomes the code of bound k of edge i. */
    void (*encode)(uint16_t *codes, const float *bounds, int32_t count);
    /* row[i] = max(row[i], min(codes[i], most)) */
    void (*raise_row)(uint16_t *row, const uint16_t *codes, uint16_t most, int64_t count);
} FspWeightOps;

#define FSP_EDGES_AT_ONCE 256

#define NAMED(name) name##_portable
#define TARGET
#include "weights_body.h"
#if defined(FSP_X86)
#define NAMED(name) name##_avx2
#define TARGET FSP_TARGET("avx2")
#define FSP_WEIGH_WITH_AVX2
#include "weights_body.h"
#undef FSP_WEIGH_WITH_AVX2
#endif

static inline FspWeightOps fsp_weight_ops(int instruction_set) {
#if defined(FSP_X86)
    if (instruction_set >= FSP_AVX2) return fsp_weight_ops_avx2;
#endif
    (void)instruction_set;
    return fsp_weight_ops_portable;
}

#if defined(FSP_SSE2)
static inline __m128 fsp_four_weights(const uint16_t *row, const uint16_t *other_row) {
    __m128i codes = _mm_loadl_epi64((const __m128i *)row);
    codes = _mm_sub_epi16(codes, _mm_subs_epu16(codes, _mm_loadl_epi64((const __m128i *)other_row)));
    codes = _mm_slli_epi32(_mm_unpacklo_epi16(codes, _mm_setzero_si128()), FSP_WEIGHT_SHIFT);
    return _mm_castsi128_ps(_mm_add_epi32(codes, _mm_set1_epi32(FSP_WEIGHT_BIAS)));
}

static inline __m128 fsp_four_sums(const float *bound, const int32_t *heads, const uint16_t *row,
                                   const uint16_t *other_row) {
    return _mm_add_ps(fsp_four_weights(row, other_row),
                      _mm_setr_ps(bound[heads[0]], bound[heads[1]], bound[heads[2]], bound[heads[3]]));
}
#endif

/* The least bound[heads[i]] + the raw weight of min(row[i], other_row[i]), for i below count. */
static inline float fsp_least_sum(const float *bound, const int32_t *heads, const uint16_t *row,
                                  const uint16_t *other_row, int64_t count) {
    float least = (float)INFINITY;
    int64_t i;
#if defined(FSP_SSE2)
    if (count >= 4) {
        int64_t last = count - 4; /* the last four may overlap those before */
        __m128 four = fsp_four_sums(bound, heads + last, row + last, other_row + last);
        for (i = 0; i < last; i += 4)
            four = _mm_min_ps(four, fsp_four_sums(bound, heads + i, row + i, other_row + i));
        four = _mm_min_ps(four, _mm_movehl_ps(four, four));
        return _mm_cvtss_f32(_mm_min_ss(four, _mm_shuffle_ps(four, four, 1)));
    }
#endif
    for (i = 0; i < count; i++) {
        float sum = bound[heads[i]] + fsp_raw_weight(row[i] < other_row[i] ? row[i] : other_row[i]);
        least = sum < least ? sum : least;
    }
    return least;
}

/* Lower each bound[heads[i]] to base + the raw weight of min(row[i], other_row[i]). */
static inline void fsp_lower_heads(float *bound, float base, const int32_t *heads,
                                   const uint16_t *row, const uint16_t *other_row, int64_t count) {
    int64_t i = 0;
#if defined(FSP_SSE2)
    for (; i + 4 <= count; i += 4) {
        float *a = bound + heads[i], *b = bound + heads[i + 1];
        float *c = bound + heads[i + 2], *d = bound + heads[i + 3];
        __m128 four = _mm_add_ps(_mm_set1_ps(base), fsp_four_weights(row + i, other_row + i));
        four = _mm_min_ps(four, _mm_setr_ps(*a, *b, *c, *d));
        _mm_store_ss(a, four);
        _mm_store_ss(b, _mm_shuffle_ps(four, four, 1));
        _mm_store_ss(c, _mm_movehl_ps(four, four));
        _mm_store_ss(d, _mm_shuffle_ps(four, four, 3));
    }
#endif
    for (; i < count; i++) {
        float sum = base + fsp_raw_weight(row[i] < other_row[i] ? row[i] : other_row[i]);
        bound[heads[i]] = sum < bound[heads[i]] ? sum : bound[heads[i]];
    }
}

#endif
