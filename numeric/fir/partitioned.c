/* Uniformly partitioned convolution with no latency.
 *
 * The signal is cut into frames, and the taps into partitions of the same length. The first
 * partition runs in the direct form. The others need only finished frames, so their outputs are
 * ready before a frame starts: a sum of products of spectra, transformed back. All its terms but
 * one are added up during the frame before, in step with the samples, which evens out the calls. */
#include "fft.h"
#include "subfilter.h"

typedef struct {
    kernel_fft fft;  /* its `points` are the reals of a frame */
    const real *h;
    real *spectra;   /* of the `count` later partitions */
    real *windows;   /* a ring of as many spectra, each of two frames */
    real *sum, *tail;
    ptrdiff_t count, newest, added, filled;
} kernel_setup;

EXPORTED void kernel_table(real *table, ptrdiff_t points) { kernel_fill_table(table, points); }

/* `taps` has zeros up to the end of the last partition, and is complex if the data is. */
EXPORTED void kernel_prepare(const kernel_setup *s, const real *taps)
{
    const ptrdiff_t frame = s->fft.points;
    for (ptrdiff_t k = 0; k < s->count; k++)
        kernel_spectrum(s->fft, s->spectra + 2 * frame * k, taps + frame * (k + 1), frame);
}

/* Add the product of spectrum k with the window that is `age` frames old. */
static void kernel_add_product(const kernel_setup *s, ptrdiff_t k, ptrdiff_t age)
{
    const ptrdiff_t size = 2 * s->fft.points, slot = (s->newest + s->count - age) % s->count;
    const real *const h = s->spectra + size * k, *const z = s->windows + size * slot;
    real *const sum = s->sum;
    for (ptrdiff_t t = 0; t < size; t += 2 * W) {
        vec re = LOAD(z + t), im = LOAD(z + t + W);
        kernel_times(&re, &im, LOAD(h + t), LOAD(h + t + W));
        STORE(sum + t) += re, STORE(sum + t + W) += im;
    }
}

/* x has two frames in front. */
EXPORTED int kernel_apply(kernel_setup *s, const real *x, real *y, ptrdiff_t n)
{
    const ptrdiff_t frame = s->fft.points;
    vec probe = {0};
    for (n *= PARTS; n;) {
        const ptrdiff_t take = n < frame - s->filled ? n : frame - s->filled;
        const real *const tail = s->tail + s->filled;
        ptrdiff_t t = 0;
        kernel_direct(s->h, frame / PARTS, x, y, take);
        for (; t + W <= take; t += W) probe += STORE(y + t) += LOAD(tail + t);
        for (; t < take; t++) LANE(probe, 0) += y[t] += tail[t];
        x += take, y += take, n -= take, s->filled += take;
        for (; s->added < (s->count - 1) * s->filled / frame; s->added++)
            kernel_add_product(s, s->added + 1, s->added);
        if (s->filled < frame) break;
        s->newest = (s->newest + 1) % s->count, s->added = s->filled = 0;
        kernel_forward(s->fft, s->windows + 2 * frame * s->newest, x - 2 * frame, 2 * frame);
        kernel_add_product(s, 0, 0);
        kernel_inside(s->fft, s->sum, (kernel_cursor){.spectrum = s->sum}, INVERSE);
        kernel_leave(s->fft, s->sum, s->tail, frame, frame);
        memset(s->sum, 0, BYTES(2 * frame));
    }
    return kernel_all_finite(probe);
}
