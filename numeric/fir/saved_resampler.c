/* BEGIN header */
/* A saved resampler in the direct form. */
#include "saved.h"
/* END header */

/* The lanes of a vector are consecutive outputs. They meet the same samples, each at taps of its own,
 * so a table holds a vector of taps for each sample of each such group. The groups repeat after a
 * period of inputs, and several periods share each vector of taps. */
#include "vector.h"

/* BEGIN filter */
#define UP 3L
#define DOWN 2L
#define LENGTH 24
#define STRIDE 1  /* the other taps meet only zeros */
#define REPEATS 5 /* cycles of the phases in a period, so that it nearly fills its vectors */
#define CHUNK 8   /* periods a pass */
/* END filter */
#define INPUTS (REPEATS * DOWN)
#define OUTPUTS (REPEATS * UP)
#define GROUPS ((OUTPUTS + W - 1) / W)
#define REACH ((LENGTH + STRIDE * UP - 1) / (STRIDE * UP))
#define AHEAD (((W - 1) * DOWN + UP - 1) / UP) /* from a group's first newest sample to its last */
#define SPAN (REACH + AHEAD)
#define NEWEST(group) ((((group) + 1) * W - 1) * DOWN / UP)
#define GIVEN(samples) (((samples) * UP + DOWN - 1) / DOWN)
#define GROUP_OF(m) ((m) / OUTPUTS * GROUPS + (m) % OUTPUTS / W)

void kernel_init(kernel_state *s)
{
    real *to = s->table;
    memset(s, 0, sizeof *s);
    for (int32_t group = 0; group < GROUPS; group++)
        for (int32_t j = 0; j < SPAN; j++)
            for (int32_t m = group * W; m < (group + 1) * W; m++, to++) {
                const int64_t k = (int64_t)(m * DOWN - (NEWEST(group) - j) * UP) * STRIDE;
                if (k >= 0 && k < LENGTH) *to = kernel_taps[k];
            }
}

/* One group in R periods. Eight sums keep two pipelined FMA units busy, so fewer periods have more. */
INLINE void kernel_periods(const real *h, const real *x, real *y, const int R)
{
    const int ways = W > 1 ? 8 / R : 1;
    vec sum[8];
    ptrdiff_t j = 0;
    UNROLL for (int i = 0; i < R * ways; i++) sum[i] = (vec){0};
    for (; j + ways <= SPAN; j += ways)
        UNROLL for (int i = 0; i < ways; i++) {
            vec taps = LOAD(h + (j + i) * W);
            KEEP(taps);
            UNROLL for (int r = 0; r < R; r++) sum[i * R + r] += taps * x[r * INPUTS - j - i];
        }
    for (; j < SPAN; j++)
        UNROLL for (int r = 0; r < R; r++) sum[r] += LOAD(h + j * W) * x[r * INPUTS - j];
    UNROLL for (int r = 0; r < R; r++) {
        UNROLL for (int i = 1; i < ways; i++) sum[r] += sum[i * R + r];
        STORE(y + r * OUTPUTS) = sum[r];
    }
}

/* The window starts with the period that is not finished, behind its history. Samples yet to come
 * count as zeros, and a group that needs them runs again. */
size_t kernel_resample(kernel_state *s, const real *x, real *y, size_t n)
{
    real *const start = s->window + REACH, *const y0 = y;
    for (size_t take; n; x += take, n -= take) {
        const size_t room = (size_t)(CHUNK * INPUTS - s->waiting);
        take = n < room ? n : room;
        const int32_t total = s->waiting + (int32_t)take, done = (int32_t)(total / INPUTS * INPUTS);
        const int32_t first = (int32_t)GIVEN(s->waiting), stop = (int32_t)GIVEN(total);
        const int32_t from = (int32_t)GROUP_OF(first), last = (int32_t)GROUP_OF(stop - 1);
        memcpy(start + s->waiting, x, BYTES(take));
        memset(start + total, 0, BYTES(AHEAD + 1));
        for (int32_t at = from; first < stop && at <= last && at < from + GROUPS; at++) {
            const int32_t group = (int32_t)(at % GROUPS);
            const real *const h = s->table + group * SPAN * W;
            for (int32_t p = (int32_t)(at / GROUPS), step; p * GROUPS + group <= last; p += step) {
                const int32_t left = (int32_t)((last - group) / GROUPS) + 1 - p;
                const real *const newest = start + p * INPUTS + NEWEST(group);
                real *const to = s->out + p * OUTPUTS + group * W;
                if (CHUNK >= 8 && left >= 8) kernel_periods(h, newest, to, 8), step = 8;
                else if (CHUNK >= 4 && left >= 4) kernel_periods(h, newest, to, 4), step = 4;
                else if (CHUNK >= 2 && left >= 2) kernel_periods(h, newest, to, 2), step = 2;
                else kernel_periods(h, newest, to, 1), step = 1;
            }
        }
        memcpy(y, s->out + first, BYTES(stop - first));
        y += stop - first, s->waiting = total - done;
        if (done) memmove(s->window, s->window + done, BYTES(REACH + s->waiting));
    }
    return (size_t)(y - y0);
}
