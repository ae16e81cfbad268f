/* Overlap-save, on real or complex data. */
#include "fft.h"

typedef struct { kernel_fft fft; real *work, *spectrum; ptrdiff_t hop; } kernel_setup;

EXPORTED void kernel_table(real *table, ptrdiff_t points) { kernel_fill_table(table, points); }

EXPORTED void kernel_prepare(const kernel_setup *s, const real *h, ptrdiff_t length)
{
    kernel_spectrum(s->fft, s->spectrum, h, length * PARTS);
}

EXPORTED int kernel_apply(const kernel_setup *s, const real *x, real *y, ptrdiff_t n)
{
    return kernel_all_finite(
        kernel_overlap_save(s->fft, s->work, s->spectrum, s->hop * PARTS, x, y, n * PARTS));
}
