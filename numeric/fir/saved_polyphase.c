/* BEGIN header */
/* A saved design with subfilters, at one rate or as a resampler. */
#include "saved.h"
/* END header */

#include "polyphase.h"
#include "narrow.h"

/* BEGIN filter */
#define LENGTH 1
#define LONGEST 1
#define RESAMPLER 0
static const int kernel_shapes[M][2] = {{1, 0}};
/* END filter */

/* This runs once, and optimising its sums can take minutes. */
#ifdef __clang__
__attribute__((optnone))
#else
__attribute__((optimize("O0")))
#endif
#if RESAMPLER
#define TAP(j) ((j) < LENGTH ? kernel_taps[j] : 0)
void kernel_init(kernel_state *s)
#else
#define TAP(j) ((j) < LENGTH ? kernel_tap(taps + (j)) : 0)
void kernel_init(kernel_state *s, const double *taps)
#endif
{
    memset(s, 0, sizeof *s);
    for (int32_t k = 0; k < LONGEST; k++) {
        /* BEGIN tap_sums */
        s->subfilters[0][k] = (real)TAP(k);
        /* END tap_sums */
    }
}

#if RESAMPLER
size_t kernel_resample(kernel_state *s, const real *x, real *y, size_t n)
#else
void kernel_process(kernel_state *s, const real *x, real *y, size_t n)
#endif
{
    const ptrdiff_t before = s->waiting;
    s->waiting = (int32_t)kernel_stream(s->work, before, (const real *)s->subfilters, kernel_shapes,
                                        LONGEST, x, y, (ptrdiff_t)n);
#if RESAMPLER
    return ((size_t)before + n) / N * K + (size_t)GIVEN(s->waiting) - (size_t)GIVEN(before);
#endif
}
