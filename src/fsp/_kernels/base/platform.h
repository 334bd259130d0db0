/* What differs between compilers. */
#ifndef FSP_PLATFORM_H
#define FSP_PLATFORM_H

#if defined(__GNUC__)
#define fsp_prefetch(address) __builtin_prefetch(address)
#elif defined(_M_X64)
#include <xmmintrin.h>
#define fsp_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define fsp_prefetch(address) ((void)(address))
#endif

/* In this form compilers make it one instruction. It gives b if either is NaN. */
static inline double fsp_max_or_second(double a, double b) { return a > b ? a : b; }

#endif
