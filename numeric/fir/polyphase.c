/* A program around subfilters, for any taps. It keeps its own history. */
#include "polyphase.h"

typedef struct {
    real *work;
    const real *h;
    const int (*shapes)[2];
    ptrdiff_t longest, step, waiting;
} kernel_setup;

int kernel_apply(kernel_setup *s, const real *x, real *y, ptrdiff_t n)
{
    const ptrdiff_t piece = 32 * N * CHUNK; /* still in the cache when it is summed */
    vec sum = {0};
    n *= s->step;
    for (ptrdiff_t t = 0; t < n;) {
        const ptrdiff_t end = n - t > piece ? t + piece : n;
        s->waiting =
            kernel_stream(s->work, s->waiting, s->h, s->shapes, s->longest, x + t, y + t, end - t);
        for (; t + 2 * W <= end; t += 2 * W) sum += LOAD(y + t) + LOAD(y + t + W);
        for (; t < end; t++) sum[0] += y[t];
    }
    return kernel_all_finite(sum);
}
