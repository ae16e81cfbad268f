/* BEGIN header */
/* A saved design in the direct form. */
#include "saved.h"
/* END header */

#define EXPORTED INLINE
#include "direct.c"
#include "narrow.h"
#include "window.h"

/* BEGIN filter */
#define LENGTH 65
#define REACH 128
/* END filter */

void kernel_init(kernel_state *s, const double *taps)
{
    memset(s, 0, sizeof *s);
    for (int k = 0; k < LENGTH; k++) s->taps[k] = (real)kernel_tap(taps + k);
}

void kernel_process(kernel_state *s, const real *x, real *y, size_t n)
{
    const kernel_setup setup = {s->taps, LENGTH};
    const size_t room = sizeof s->window / sizeof(real) - REACH;
    for (size_t take; n; x += take, y += take, n -= take) {
        take = n < room ? n : room;
        void *const fresh = kernel_feed(s->window, &s->held, BYTES(REACH), BYTES(room), x, BYTES(take));
        kernel_apply(&setup, (const real *)fresh, y, (ptrdiff_t)take);
    }
}
