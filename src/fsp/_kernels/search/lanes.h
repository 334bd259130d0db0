/* Eight times crossing one arc at once, on AVX-512, AVX2 or any processor.
 *
 * The arithmetic is written once, in lanes_body.h, over the few vector operations defined here.
 * It repeats the shortcuts of window.pyx operation for operation, and reports every lane that
 * they do not settle, for the scalar code to finish. */
#ifndef FSP_LANES_H
#define FSP_LANES_H

#include <math.h>
#include <stdint.h>

#include "base/processor.h"

#define FSP_LANES 8

/* Evenly spaced fences, on which a lane's interval is computed rather than looked up. */
typedef struct {
    double first, width, count;
    double rows;       /* of the speed table */
    double direction;  /* 1 or -1 */
    double shift;      /* from a lane's interval to that of its `speeds` */
    double next_shift; /* and of its `next_speeds` */
    int periodic;
} FspEvenFences;

/* The vertex being scanned: each lane's search time, and its window as in window.pyx. */
typedef struct {
    double time[FSP_LANES];
    double start[FSP_LANES];
    double end[FSP_LANES]; /* NaN for a lane with no window */
    double next_end[FSP_LANES];
    double width[FSP_LANES];
    int64_t speeds[FSP_LANES]; /* offsets into the speed table */
    int64_t next_speeds[FSP_LANES];
    double snap;
} FspLaneWindows;

/* Lowers `label` where the arc improves it. Bit i of the result says that lane i improved, and
 * bit 8 + i that lane i is undecided. `column` is the table, advanced to the arc's row. */
typedef unsigned (*FspRelax)(const FspLaneWindows *, const double *column, double length,
                             double *label);

typedef struct {
    int (*enter)(FspLaneWindows *, const double *label);
    void (*place)(FspLaneWindows *, const FspEvenFences *);
    FspRelax relax_step;
    FspRelax relax_linear;
} FspLaneOps;

#define NAMED(name) name##_portable
#define TARGET
#define ADD(a, b) ((a) + (b))
#define SUB(a, b) ((a) - (b))
#define MUL(a, b) ((a) * (b))
#define DIV(a, b) ((a) / (b))
#define MIN(a, b) CHOOSE(LESS(a, b), a, b) /* b if either is NaN, as the instructions do */
#define MAX(a, b) CHOOSE(LESS(b, a), a, b)
#define BOTH(a, b) ((a) & (b))
#define WIDTH 1
#define Vector double
#define Mask unsigned
#define SET(x) (x)
#define LOAD(p) (*(p))
#define STORE(p, a) (*(p) = (a))
#define STORE_INDEX(p, a) (*(p) = (int64_t)(a))
#define GATHER(base, p) ((base)[*(p)])
#define SQRT(a) sqrt(a)
#define FLOOR(a) floor(a)
#define LESS(a, b) ((unsigned)((a) < (b)))
#define AT_MOST(a, b) ((unsigned)((a) <= (b)))
#define BITS(m) (m)
#define CHOOSE(m, a, b) ((m) ? (a) : (b))
#include "lanes_body.h"

#ifdef FSP_X86
/* Adding 2^52 puts a whole number below it into the low bits of a double. */
#define FSP_TWO_TO_52 4503599627370496.0

/* Plain loads beat the gather instruction, which microcode slows on many processors. */
#define FSP_LOAD_FOUR(base, p) \
    _mm256_setr_pd((base)[(p)[0]], (base)[(p)[1]], (base)[(p)[2]], (base)[(p)[3]])

#define NAMED(name) name##_avx2
#define TARGET FSP_TARGET("avx2")
#define WIDTH 4
#define Vector __m256d
#define Mask __m256d
#define SET _mm256_set1_pd
#define LOAD _mm256_loadu_pd
#define STORE _mm256_storeu_pd
#define STORE_INDEX(p, a) \
    _mm256_storeu_si256((__m256i *)(p), _mm256_castpd_si256(_mm256_xor_pd( \
        ADD(a, SET(FSP_TWO_TO_52)), SET(FSP_TWO_TO_52))))
#define GATHER FSP_LOAD_FOUR
#define ADD _mm256_add_pd
#define SUB _mm256_sub_pd
#define MUL _mm256_mul_pd
#define DIV _mm256_div_pd
#define MIN _mm256_min_pd
#define MAX _mm256_max_pd
#define SQRT _mm256_sqrt_pd
#define FLOOR _mm256_floor_pd
#define LESS(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define AT_MOST(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)
#define BOTH _mm256_and_pd
#define BITS(m) ((unsigned)_mm256_movemask_pd(m))
#define CHOOSE(m, a, b) _mm256_blendv_pd(b, a, m)
#include "lanes_body.h"

#define NAMED(name) name##_avx512
#define TARGET FSP_TARGET("avx512f")
#define WIDTH 8
#define Vector __m512d
#define Mask __mmask8
#define SET _mm512_set1_pd
#define LOAD _mm512_loadu_pd
#define STORE _mm512_storeu_pd
#define STORE_INDEX(p, a) \
    _mm512_storeu_si512(p, _mm512_xor_si512(_mm512_castpd_si512(ADD(a, SET(FSP_TWO_TO_52))), \
                                            _mm512_castpd_si512(SET(FSP_TWO_TO_52))))
#define GATHER(base, p) \
    _mm512_insertf64x4(_mm512_castpd256_pd512(FSP_LOAD_FOUR(base, p)), FSP_LOAD_FOUR(base, p + 4), 1)
#define ADD _mm512_add_pd
#define SUB _mm512_sub_pd
#define MUL _mm512_mul_pd
#define DIV _mm512_div_pd
#define MIN _mm512_min_pd
#define MAX _mm512_max_pd
#define SQRT _mm512_sqrt_pd
#define FLOOR(a) _mm512_roundscale_pd(a, _MM_FROUND_TO_NEG_INF)
#define LESS(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define AT_MOST(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ)
#define BOTH(a, b) ((__mmask8)((a) & (b)))
#define BITS(m) ((unsigned)(m))
#define CHOOSE(m, a, b) _mm512_mask_blend_pd(m, b, a)
#include "lanes_body.h"
#endif

static inline FspLaneOps fsp_lane_ops(int instruction_set) {
#ifdef FSP_X86
    if (instruction_set == FSP_AVX512) return fsp_ops_avx512;
    if (instruction_set == FSP_AVX2) return fsp_ops_avx2;
#endif
    (void)instruction_set;
    return fsp_ops_portable;
}

#endif
