/* A program whose products are subfilters, such as F(N,N) or a resampler.
 * Lanes are consecutive blocks. A chunk of input passes the program's input sums, then each
 * subfilter, then the output sums. */
#include "subfilter.h"

/* BEGIN sizes */
#define N 1       /* samples a block */
#define K 1       /* outputs a block */
#define M 1       /* subfilters */
#define D 0       /* delays */
#define TILES 4   /* of the subfilters, in a pass */
#define CARRIED 0 /* vectors that the parts of a large program hand on, behind the delays */
/* END sizes */
#define CHUNK (TILES * TILE * WIDEST) /* blocks a pass */
#define GIVEN(samples) (((samples) * K + N - 1) / N)
#define ROW (CHUNK + WIDEST) /* the odd length also keeps rows off the same cache sets */
#define LATE(i) (i + W - 1)

/* One block later. The row keeps the lane that crosses into the next vector or chunk. */
INLINE vec kernel_late(real *row, vec v)
{
    const vec before = LOAD(row - W);
    STORE(row) = v;
    return PICK(before, v, LATE);
}

INLINE void kernel_to_phases(vec *v, const real *x)
{
#if N & (N - 1) || N > 64
    real phases[N][W];
    for (int i = 0; i < W; i++) UNROLL for (int j = 0; j < N; j++) phases[j][i] = x[i * N + j];
    UNROLL for (int j = 0; j < N; j++) v[j] = LOAD(phases[j]);
#else
    UNROLL for (int j = 0; j < N; j++) v[j] = LOAD(x + j * W);
    kernel_unzip(v, N);
#endif
}

INLINE void kernel_from_phases(vec *v, real *y)
{
#if K & (K - 1) || K > 64
    real phases[K][W];
    UNROLL for (int j = 0; j < K; j++) STORE(phases[j]) = v[j];
    for (int i = 0; i < W; i++) UNROLL for (int j = 0; j < K; j++) y[i * K + j] = phases[j][i];
#else
    kernel_zip(v, K);
    UNROLL for (int j = 0; j < K; j++) STORE(y + j * W) = v[j];
#endif
}

/* BEGIN parts */
/* A large program is cut into functions here, which compile far more quickly than one. */
/* END parts */

static void kernel_input_sums(const real *x, real *a, ptrdiff_t row, real *d, ptrdiff_t blocks)
{
    (void)d;
    for (ptrdiff_t t = 0; t < blocks; t += W) {
        vec v[N];
        kernel_to_phases(v, x + t * N);
        /* BEGIN input_sums */
        STORE(a + 0 * row + t) = v[0];
        /* END input_sums */
    }
}

static void kernel_output_sums(const real *m, ptrdiff_t row, real *d, real *y, ptrdiff_t blocks)
{
    (void)d;
    for (ptrdiff_t t = 0; t < blocks; t += W) {
        vec v[K];
        /* BEGIN output_sums */
        v[0] = LOAD(m + 0 * row + t);
        /* END output_sums */
        kernel_from_phases(v, y + t * K);
    }
}

/* Filter n samples. The outputs of an unfinished block are computed as if zeros followed; its
 * inputs wait in the work area, and the block runs again. Returns how many inputs wait.
 *
 * The work area: a chunk of inputs and of outputs, the delays, and a row for each subfilter, which
 * has its history in front. */
static ptrdiff_t kernel_stream(real *work, ptrdiff_t waiting, const real *h, const int (*shapes)[2],
                               ptrdiff_t longest, const real *x, real *y, ptrdiff_t n)
{
    const ptrdiff_t history = (longest + WIDEST - 1) / WIDEST * WIDEST, row = history + ROW;
    real *const in = work, *const out = in + N * CHUNK, *const d = out + K * CHUNK + WIDEST;
    /* Each subfilter writes over the spent input of the one before, to stay in the cache. */
    real *const m = d + D * ROW + CARRIED * WIDEST, *const a = m + row;
    while (n) {
        const ptrdiff_t take = n < N * CHUNK - waiting ? n : N * CHUNK - waiting;
        const ptrdiff_t total = waiting + take, done = total / N, blocks = (total + N - 1) / N;
        const ptrdiff_t given = GIVEN(total) - GIVEN(waiting);
        const int in_place = !waiting && take % (2 * N * W) == 0;
        if (!in_place) {
            memcpy(in + waiting, x, BYTES(take));
            memset(in + total, 0, BYTES(blocks * N - total));
        }
        kernel_input_sums(in_place ? x : in, a, row, d, blocks);
        for (int r = 0; r < M; r++) {
            real *const own = a + r * row;
            kernel_subfilter(h + r * longest, shapes[r][0], shapes[r][1], own, m + r * row, blocks);
            memmove(own - history, own - history + done, BYTES(history));
            /* Memory is idle while subfilters run: fetch this chunk's y and the next one's x. */
            for (ptrdiff_t k = r * WIDEST; N > 1 && n >= 2 * N * CHUNK && k < take; k += M * WIDEST)
                __builtin_prefetch(y + k * K / N, 1, 2), __builtin_prefetch(x + take + k, 0, 2);
        }
        kernel_output_sums(m, row, d, in_place ? y : out, blocks);
        for (int r = 0; r < D; r++) d[r * ROW - 1] = (d + done)[r * ROW - 1];
        if (!in_place) {
            memcpy(y, out + GIVEN(waiting), BYTES(given));
            memmove(in, in + done * N, BYTES(total - done * N));
        }
        waiting = total - done * N;
        x += take, y += given, n -= take;
    }
    return waiting;
}
