/* BEGIN header */
/* A saved design with an FFT. */
#include "saved.h"
/* END header */

#define EXPORTED INLINE
#include "overlap_save.c"
#include "narrow.h"
#include "window.h"

/* BEGIN filter */
#define LENGTH 65
#define SIZE 512
#define HOP 448
/* END filter */
#define SETUP(s) {{s->table, SIZE / 2}, s->work, s->spectrum, HOP}

void kernel_init(kernel_state *s, const double *taps)
{
    const kernel_setup setup = SETUP(s);
    for (int k = 0; k < LENGTH; k++) s->window[k] = (real)kernel_tap(taps + k);
    kernel_table(s->table, SIZE / 2);
    kernel_prepare(&setup, s->window, LENGTH);
    memset(s->window, 0, sizeof s->window);
    s->held = 0;
}

void kernel_process(kernel_state *s, const real *x, real *y, size_t n)
{
    const kernel_setup setup = SETUP(s);
    for (size_t take; n; x += take, y += take, n -= take) {
        take = n < HOP ? n : HOP;
        void *const fresh =
            kernel_feed(s->window, &s->held, BYTES(SIZE - HOP), BYTES(HOP), x, BYTES(take));
        kernel_apply(&setup, (const real *)fresh, y, (ptrdiff_t)take);
    }
}
