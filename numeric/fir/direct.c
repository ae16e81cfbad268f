/* The direct form on real or complex data. */
#include "subfilter.h"

typedef struct { const real *h; ptrdiff_t length; } kernel_setup;

EXPORTED int kernel_apply(const kernel_setup *s, const real *x, real *y, ptrdiff_t n)
{
    kernel_direct(s->h, s->length, x, y, n * STEP);
    return 1;
}
