/* BEGIN header */
/* A saved design with partitions. */
#include "saved.h"
/* END header */

#define EXPORTED INLINE
#include "partitioned.c"
#include "narrow.h"
#include "window.h"

/* BEGIN filter */
#define LENGTH 200
#define FRAME 128
#define COUNT 1
/* END filter */
#define SETUP(s) {{s->table, FRAME}, s->taps, s->spectra, s->windows, s->sum, s->tail, COUNT, \
                  s->newest, s->added, s->filled}

void kernel_init(kernel_state *s, const double *taps)
{
    memset(s, 0, sizeof *s);
    const kernel_setup setup = SETUP(s);
    for (int32_t k = 0; k < LENGTH; k++) s->windows[k] = (real)kernel_tap(taps + k);
    memcpy(s->taps, s->windows, BYTES(FRAME));
    kernel_table(s->table, FRAME);
    kernel_prepare(&setup, s->windows);
    memset(s->windows, 0, sizeof s->windows);
}

void kernel_process(kernel_state *s, const real *x, real *y, size_t n)
{
    kernel_setup setup = SETUP(s);
    for (size_t take; n; x += take, y += take, n -= take) {
        take = n < 2 * FRAME ? n : 2 * FRAME;
        void *const fresh =
            kernel_feed(s->window, &s->held, BYTES(2 * FRAME), BYTES(2 * FRAME), x, BYTES(take));
        kernel_apply(&setup, (const real *)fresh, y, (ptrdiff_t)take);
    }
    s->newest = (int32_t)setup.newest, s->added = (int32_t)setup.added;
    s->filled = (int32_t)setup.filled;
}
