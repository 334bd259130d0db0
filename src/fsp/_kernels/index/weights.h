/* The index's two innermost loops, which compilers fail to vectorise. They use only the vector
 * instructions that every x86-64 or arm64 processor has. */
#ifndef FSP_WEIGHTS_H
#define FSP_WEIGHTS_H

#include <math.h>
#include <stdint.h>
#include <string.h>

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

static inline float fsp_raw_weight(uint32_t code) {
    uint32_t bits = (code << FSP_WEIGHT_SHIFT) + FSP_WEIGHT_BIAS;
    float value;
    memcpy(&value, &bits, 4);
    return value;
}

/* least[i] = min(least[i], a[i] + b[i]), for eight floats. */
static inline void fsp_lower_to_sums(float *least, const float *a, const float *b) {
    int i;
#if defined(FSP_SSE2)
    for (i = 0; i < 8; i += 4) {
        __m128 sum = _mm_add_ps(_mm_loadu_ps(a + i), _mm_loadu_ps(b + i));
        _mm_storeu_ps(least + i, _mm_min_ps(sum, _mm_loadu_ps(least + i)));
    }
#elif defined(FSP_NEON)
    for (i = 0; i < 8; i += 4) {
        float32x4_t sum = vaddq_f32(vld1q_f32(a + i), vld1q_f32(b + i));
        vst1q_f32(least + i, vminq_f32(sum, vld1q_f32(least + i)));
    }
#else
    for (i = 0; i < 8; i++) least[i] = a[i] + b[i] < least[i] ? a[i] + b[i] : least[i];
#endif
}

#if defined(FSP_SSE2)
static inline __m128 fsp_four_sums(const float *bound, const int32_t *heads, const uint16_t *row,
                                   const uint16_t *other_row) {
    __m128i codes = _mm_loadl_epi64((const __m128i *)row);
    codes = _mm_sub_epi16(codes, _mm_subs_epu16(codes, _mm_loadl_epi64((const __m128i *)other_row)));
    codes = _mm_slli_epi32(_mm_unpacklo_epi16(codes, _mm_setzero_si128()), FSP_WEIGHT_SHIFT);
    return _mm_add_ps(_mm_castsi128_ps(_mm_add_epi32(codes, _mm_set1_epi32(FSP_WEIGHT_BIAS))),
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

#endif
