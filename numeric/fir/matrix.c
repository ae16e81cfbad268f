/* Matrix taps: a program's sums around its products, each of which is a matrix product.
 * Each lane takes its own stretch of the signal, a tile of M outputs at a time. */
#include "product.h"

/* BEGIN sizes */
#define M 1      /* outputs a tile */
#define R 1      /* taps */
#define P 1      /* products */
#define LEAD 0   /* inputs of a tile that come before its first output */
#define EARLY 0  /* tiles until the delays of the input sums are full */
#define LATE 0   /* and those of the output sums */
#define DELAYS 0
/* END sizes */

/* Longer taps are cut into pieces of R. If those lie whole tiles apart, they are `lags` of the same
 * input sums; if not, each of the `shifts` has its own. `g` holds the sums of taps, by block of ROWS
 * outputs, product, lag, input, shift and output. */
typedef struct {
    const real *g;
    ptrdiff_t lags, shifts, tiles;
    vec *samples, *sums, *products;
    real *spare;
} kernel_state;

INLINE vec kernel_late(vec *held, vec v)
{
    const vec before = *held;
    *held = v;
    return before;
}

INLINE void kernel_input_sums(const vec *v, vec *a, ptrdiff_t row, ptrdiff_t tiles)
{
    vec d[DELAYS + 1] = {{0}};
    (void)d, (void)row;
    for (ptrdiff_t t = 0; t < tiles; t++, v += M, a++) {
        /* BEGIN input_sums */
        a[0] = v[0];
        /* END input_sums */
    }
}

/* The answer is zero in each lane whose outputs are all finite. */
INLINE vec kernel_output_sums(const vec *m, vec *v, ptrdiff_t tiles)
{
    vec d[DELAYS + 1] = {{0}}, check = {0};
    (void)d;
    for (ptrdiff_t t = 0; t < tiles; t++, m += P * ROWS, v += M) {
        /* BEGIN output_sums */
        v[0] = m[0];
        /* END output_sums */
        vec sum = v[0];
        UNROLL for (int k = 1; k < M; k++) sum += v[k];
        check += sum;
    }
    return check - check;
}

/* One product, for H outputs and T tiles. The order of the sum depends on neither. */
INLINE void kernel_tile(const real *g, const vec *a, vec *m, ptrdiff_t lags, ptrdiff_t inputs,
                        ptrdiff_t width, const int H, const int T)
{
    const vec *from = a;
    vec sum[ROWS][COLUMNS];
    for (ptrdiff_t done = 0, left = inputs; done < lags * inputs; done += RUN) {
        const real *stop = g + MIN(RUN, lags * inputs - done) * ROWS;
        kernel_clear(sum, H, T);
        do {
            kernel_term(sum, g, 1, from, H, T);
            from += width;
            if (R % M == 0 && !--left) from = a -= R / M, left = inputs;
        } while ((g += ROWS) < stop);
        kernel_keep(sum, m, 1, P * ROWS, done > 0, H, T);
    }
}

INLINE void kernel_rows(const real *g, const vec *a, vec *m, ptrdiff_t lags, ptrdiff_t inputs,
                        ptrdiff_t width, ptrdiff_t tiles, const int H)
{
    ptrdiff_t t = 0;
    for (; t + COLUMNS <= tiles; t += COLUMNS)
        kernel_tile(g, a + t, m + t * P * ROWS, lags, inputs, width, H, COLUMNS);
    for (; COLUMNS > 2 && t + 2 <= tiles; t += 2)
        kernel_tile(g, a + t, m + t * P * ROWS, lags, inputs, width, H, 2);
    if (t < tiles) kernel_tile(g, a + t, m + t * P * ROWS, lags, inputs, width, H, 1);
}

OUTLINE void kernel_product(const real *g, const vec *a, vec *m, ptrdiff_t lags, ptrdiff_t inputs,
                            ptrdiff_t width, ptrdiff_t tiles, ptrdiff_t outputs)
{
    if (outputs > 4) kernel_rows(g, a, m, lags, inputs, width, tiles, ROWS);
    else if (outputs > 2) kernel_rows(g, a, m, lags, inputs, width, tiles, 4);
    else kernel_rows(g, a, m, lags, inputs, width, tiles, 2);
}

/* The outputs from `start` on: in each lane, `tiles` less the LATE ones. */
OUTLINE int kernel_chunk(const kernel_state *s, const kernel_signal *x, const kernel_signal *y,
                         ptrdiff_t batch, ptrdiff_t start, ptrdiff_t tiles)
{
    const ptrdiff_t stretch = (tiles - LATE) * M, inputs = x->channels * s->shifts;
    const ptrdiff_t before = EARLY + (s->lags - 1) * (R / M), width = before + tiles;
    const ptrdiff_t back = (before + LATE) * M + LEAD + (s->shifts - 1) * R;
    const ptrdiff_t row = inputs * width | 1; /* odd, so that the products use different cache sets */
    const int inside = stretch >= W && start + W * stretch <= y->length;
    const real *g = s->g;
    kernel_places at;
    vec check = {0};
    for (ptrdiff_t i = 0; i < x->channels; i++) {
        if (inside && x->stride == 1 && start >= back) {
            const real *first = ROW_OF(x, batch, i) + start - back;
            kernel_into_lanes(s->samples, 0, first, stretch, back + stretch);
        } else {
            kernel_place(&at, x, batch, i, stretch);
            kernel_gather(s->samples, x, &at, start - back, back + stretch, s->spare);
        }
        for (ptrdiff_t k = 0; k < s->shifts; k++)
            kernel_input_sums(s->samples + (s->shifts - 1 - k) * R,
                              s->sums + (i * s->shifts + k) * width, row, width);
    }
    for (ptrdiff_t first = 0; first < y->channels; first += ROWS) {
        const ptrdiff_t outputs = MIN(ROWS, y->channels - first);
        for (ptrdiff_t p = 0; p < P; p++, g += s->lags * inputs * ROWS) {
            /* These outputs and the next inputs arrive while the products run. */
            for (ptrdiff_t k = first + p; k < first + outputs; k += P) {
                kernel_fetch(y, ROW_OF(y, batch, k), start, stretch * W);
                for (ptrdiff_t i = k; i < x->channels; i += y->channels)
                    kernel_fetch(x, ROW_OF(x, batch, i), start + stretch * W, stretch * W);
            }
            kernel_product(g, s->sums + p * row + before, s->products + p * ROWS, s->lags, inputs,
                           width, tiles, outputs);
        }
        for (ptrdiff_t o = 0; o < outputs; o++) {
            check += kernel_output_sums(s->products + o, s->samples, tiles);
            if (inside && y->stride == 1) {
                real *to = ROW_OF(y, batch, first + o) + start;
                kernel_out_of_lanes(s->samples + LATE * M, 0, to, stretch, stretch);
            } else {
                kernel_place(&at, y, batch, first + o, stretch);
                kernel_scatter(s->samples + LATE * M, y, &at, start, stretch, s->spare);
            }
        }
    }
    return kernel_all_finite(check);
}

int kernel_run(const kernel_state *s, const kernel_signal *x, const kernel_signal *y, ptrdiff_t offset)
{
    int finite = 1;
    (void)offset;
    for (ptrdiff_t batch = 0; batch < x->batches; batch++)
        for (ptrdiff_t start = 0; start < y->length; start += (s->tiles - LATE) * M * W) {
            const ptrdiff_t needed = (y->length - start + M * W - 1) / (M * W) + LATE;
            finite &= kernel_chunk(s, x, y, batch, start, MIN(s->tiles, needed));
        }
    return finite;
}
