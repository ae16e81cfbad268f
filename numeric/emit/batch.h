/* What a batch on lanes needs beside its arithmetic. */
/* BEGIN prelude */
#include "lanes.h"
/* END prelude */

/* Set the status of up to LANES instances, and count those that broke down. */
KERNEL_INLINE size_t kernel_report(unsigned char *status, kernel_mask broken, size_t count)
{
    size_t failures = 0;
    if (count >= KERNEL_LANES)
        KERNEL_UNROLL for (int i = 0; i < KERNEL_LANES; i++) failures += status[i] = broken[i] != 0;
    else
        for (size_t i = 0; i < count; i++) failures += status[i] = broken[i] != 0;
    return failures;
}

/* Fill the rows of those instances. */
static __attribute__((noinline, unused)) void kernel_spoil(
    kernel_word *rows, ptrdiff_t stride, int n, const unsigned char *status, size_t count,
    kernel_word value)
{
    for (size_t i = 0; i < count && i < KERNEL_LANES; i++)
        for (int c = 0; status[i] && c < n; c++) rows[(ptrdiff_t)i * stride + c] = value;
}

/* A stream one run later, where the lanes are runs in a row. */
#define KERNEL_EARLIER(i) (KERNEL_LANES - 1 + i)
KERNEL_INLINE kernel_vec kernel_late(kernel_vec *held, kernel_vec v)
{
    const kernel_vec late = KERNEL_SHUFFLE(*held, v, KERNEL_EARLIER);
    *held = v;
    return late;
}

KERNEL_INLINE kernel_vec kernel_fabs(kernel_vec v)
{
    return (kernel_vec)((kernel_mask)v & ~(kernel_mask)kernel_splat((kernel_lane)-0.0));
}

KERNEL_INLINE kernel_vec kernel_sqrt(kernel_vec v)
{
#if defined(__AVX__) && KERNEL_SIZE == 4
    __asm__("vsqrtps %1, %0" : "=v"(v) : "v"(v));
#elif defined(__AVX__) && KERNEL_SIZE == 8
    __asm__("vsqrtpd %1, %0" : "=v"(v) : "v"(v));
#else
    for (int i = 0; i < KERNEL_LANES; i++) v[i] = (kernel_lane)__builtin_sqrt((double)v[i]);
#endif
    return v;
}
