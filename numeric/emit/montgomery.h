/* Montgomery's product on lanes: a b / R modulo the prime, of size at most |a b| / R + prime / 2.
 * R is 2^16 for 16-bit words, and otherwise 2^32. */
/* BEGIN field */
#include "lanes.h"
#define KERNEL_PRIME 8380417
#define KERNEL_INVERSE 58728449u
typedef uint32_t kernel_unsigned;
typedef int64_t kernel_double;
/* END field */
typedef kernel_unsigned kernel_wraps __attribute__((vector_size(KERNEL_BYTES)));

#if defined(__AVX2__) && KERNEL_SIZE < 8
/* The high halves of 16-bit products, or the whole products of the even 32-bit lanes. */
KERNEL_INLINE kernel_vec kernel_high(kernel_vec a, kernel_vec b)
{
#if KERNEL_SIZE == 2
    __asm__("vpmulhw %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
#else
    __asm__("vpmuldq %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
#endif
    return a;
}
#elif KERNEL_SIZE < 8
KERNEL_INLINE kernel_vec kernel_high(kernel_vec a, kernel_vec b)
{
    typedef kernel_double wide __attribute__((vector_size(2 * KERNEL_BYTES)));
    const wide t = __builtin_convertvector(a, wide) * __builtin_convertvector(b, wide);
    return __builtin_convertvector(t >> 8 * KERNEL_SIZE, kernel_vec);
}
#endif

/* Give a constant as b: the work on it then leaves the loop. */
KERNEL_INLINE kernel_vec kernel_times(kernel_vec a, kernel_vec b)
{
    const kernel_vec p = kernel_splat(KERNEL_PRIME);
    const kernel_wraps q = (kernel_wraps)b * (kernel_unsigned)KERNEL_INVERSE;
#if KERNEL_SIZE == 8
    return (a * b >> 32) - (((kernel_vec)((kernel_wraps)a * q << 32) >> 32) * p >> 32);
#elif KERNEL_SIZE == 4 && defined(__AVX2__)
#define KERNEL_DOWN(i) (i | 1)
#define KERNEL_HALVES(i) ((i | 1) + i % 2 * KERNEL_LANES)
    const kernel_vec k = (kernel_vec)q, c = KERNEL_SHUFFLE(a, a, KERNEL_DOWN);
    const kernel_vec d = KERNEL_SHUFFLE(b, b, KERNEL_DOWN), l = KERNEL_SHUFFLE(k, k, KERNEL_DOWN);
    const kernel_vec even = kernel_high(a, b) - kernel_high(kernel_high(a, k), p);
    const kernel_vec odd = kernel_high(c, d) - kernel_high(kernel_high(c, l), p);
    return KERNEL_SHUFFLE(even, odd, KERNEL_HALVES);
#else
    return kernel_high(a, b) - kernel_high((kernel_vec)((kernel_wraps)a * q), p);
#endif
}
