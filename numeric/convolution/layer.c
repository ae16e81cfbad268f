/* A convolution layer: one program's sums down the columns and another's along the rows, around
 * matrix products. A lane is a channel. The sums of the weights are made afresh, a few channels at
 * a time, which costs about as much as fetching them would and leaves nothing to go stale. */
#include "../fir/product.h"

/* BEGIN sizes */
#define M0 1 /* outputs a tile, down and across */
#define M1 1
#define R0 1 /* taps */
#define R1 1
#define P0 1 /* products */
#define P1 1
/* END sizes */

#define N0 (M0 + R0 - 1)
#define N1 (M1 + R1 - 1)
#define P (P0 * P1)
#define DIRECT (M0 * M1 == 1)       /* an inner product, whose terms gather in one plane */
#define U_PLANE (RUN * COLUMNS + 1) /* planes lie an odd count apart, to use all of the cache */

typedef struct {
    const real *x, *w;
    real *y;
    vec *work;
    ptrdiff_t batches, inputs, outputs, height, width, top, left, rows, columns, tiles;
} kernel_layer;

/* Tiles side by side, from output (row, column) of one image on. */
typedef struct {
    ptrdiff_t batch, row, column, count;
} kernel_strip;

/* Each of these takes a[0], a[i], ... to b[0], b[j], ... */
/* BEGIN stages */
#define STAGE(name) \
    INLINE void name(const vec *a, ptrdiff_t i, vec *b, ptrdiff_t j) { (void)i, (void)j, *b = *a; }
STAGE(kernel_input0) STAGE(kernel_input1) STAGE(kernel_taps0) STAGE(kernel_taps1)
STAGE(kernel_output0) STAGE(kernel_output1)
/* END stages */

/* `size` reals of each of `lanes` channels, into vectors; the other lanes are zero. */
OUTLINE void kernel_take(vec *to, const real *from, ptrdiff_t apart, ptrdiff_t lanes, ptrdiff_t size)
{
    if (lanes >= W && size >= W) {
        kernel_into_lanes(to, 0, from, apart, size);
        return;
    }
    memset(to, 0, BYTES(size * W));
    for (ptrdiff_t l = 0; l < MIN(lanes, W); l++)
        for (ptrdiff_t t = 0; t < size; t++) ((real *)to)[t * W + l] = from[l * apart + t];
}

OUTLINE void kernel_give(const vec *from, real *to, ptrdiff_t apart, ptrdiff_t lanes, ptrdiff_t size)
{
    if (lanes >= W && size >= W) {
        kernel_out_of_lanes(from, 0, to, apart, size);
        return;
    }
    for (ptrdiff_t l = 0; l < MIN(lanes, W); l++)
        for (ptrdiff_t t = 0; t < size; t++) to[l * apart + t] = ((const real *)from)[t * W + l];
}

INLINE kernel_strip kernel_strip_at(const kernel_layer *s, ptrdiff_t tile, ptrdiff_t most)
{
    const ptrdiff_t across = (s->columns + M1 - 1) / M1, down = (s->rows + M0 - 1) / M0;
    const ptrdiff_t row = tile / across, column = tile % across;
    return (kernel_strip){row / down, row % down * M0, column * M1, MIN(across - column, most)};
}

/* The input sums of a strip, for the channels from `first` on. */
OUTLINE void kernel_inputs(const kernel_layer *s, kernel_strip at, ptrdiff_t first, vec *pixels,
                           vec *to, ptrdiff_t plane)
{
    const ptrdiff_t r = at.row - s->top, c = at.column - s->left, area = s->height * s->width;
    const ptrdiff_t r0 = MAX(r, 0), rows = MIN(r + N0, s->height) - r0;
    const ptrdiff_t c0 = MAX(c, 0), columns = MIN(c + at.count * M1 + R1 - 1, s->width) - c0;
    const ptrdiff_t joined = columns == s->width ? rows : 1; /* whole rows are one stretch */
    for (ptrdiff_t i = 0; columns > 0 && i < rows; i += joined)
        kernel_take(pixels + i * columns,
                    s->x + (at.batch * s->inputs + first) * area + (r0 + i) * s->width + c0, area,
                    s->inputs - first, joined * columns);
    /* Neighbouring tiles overlap, so the sums down the columns are made once for the strip. */
    vec *const sums = pixels + N0 * (s->tiles * M1 + R1);
    for (ptrdiff_t j = 0; j < at.count * M1 + R1 - 1; j++) {
        const ptrdiff_t column = c + j - c0;
        if (column < 0 || column >= columns) {
            UNROLL for (int p = 0; p < P0; p++) sums[j * P0 + p] = (vec){0};
        } else if (rows == N0) {
            kernel_input0(pixels + column, columns, sums + j * P0, 1);
        } else {
            vec edge[N0];
            UNROLL for (int i = 0; i < N0; i++) {
                const ptrdiff_t row = r + i - r0;
                edge[i] = row >= 0 && row < rows ? pixels[row * columns + column] : (vec){0};
            }
            kernel_input0(edge, 1, sums + j * P0, 1);
        }
    }
    for (ptrdiff_t p = 0; p < P0; p++)
        for (ptrdiff_t t = 0; t < at.count; t++)
            kernel_input1(sums + t * M1 * P0 + p, P0, to + p * P1 * plane + t * (RUN / W), plane);
}

/* The sums of the weights from `count` inputs to a vector of outputs. */
OUTLINE void kernel_weights(const kernel_layer *s, ptrdiff_t output, ptrdiff_t input, ptrdiff_t count,
                            vec *taps, vec *to)
{
    const ptrdiff_t apart = s->inputs * R0 * R1;
    kernel_take(taps, s->w + output * apart + input * R0 * R1, apart, s->outputs - output,
                count * R0 * R1);
    for (ptrdiff_t k = 0; k < count; k++, taps += R0 * R1, to += COLUMNS) {
        vec half[P0][R1];
        UNROLL for (int j = 0; j < R1; j++) kernel_taps0(taps + j, R1, &half[0][j], R1);
        UNROLL for (int p = 0; p < P0; p++) kernel_taps1(half[p], 1, to + p * P1 * U_PLANE, U_PLANE);
    }
}

/* The outputs of a strip. The answer is zero in each lane whose outputs are all finite. */
OUTLINE vec kernel_outputs(const kernel_layer *s, kernel_strip at, ptrdiff_t first, vec *pixels,
                           const vec *from, ptrdiff_t plane)
{
    const ptrdiff_t rows = MIN(M0, s->rows - at.row), area = s->rows * s->columns;
    const ptrdiff_t columns = MIN(at.count * M1, s->columns - at.column);
    vec check = {0};
    for (ptrdiff_t t = 0; t < at.count; t++, from += COLUMNS) {
        vec half[P0][M1];
        UNROLL for (int p = 0; p < (DIRECT ? 1 : P0); p++)
            kernel_output1(from + p * P1 * plane, plane, half[p], 1);
        UNROLL for (int j = 0; j < M1; j++) {
            if (t * M1 + j >= columns) continue;
            vec column[M0], sum = {0};
            kernel_output0(&half[0][j], M1, column, 1);
            UNROLL for (int i = 0; i < M0; i++) sum += pixels[i * columns + t * M1 + j] = column[i];
            check += sum - sum;
        }
    }
    const ptrdiff_t joined = columns == s->columns ? rows : 1;
    real *const to = s->y + (at.batch * s->outputs + first) * area + at.row * s->columns + at.column;
    for (ptrdiff_t i = 0; i < rows; i += joined)
        kernel_give(pixels + i * columns, to + i * s->columns, area, s->outputs - first,
                    joined * columns);
    return check;
}

INLINE void kernel_tile(const real *g, const vec *u, vec *m, ptrdiff_t count, int add, const int H,
                        const int T)
{
    vec sum[ROWS][COLUMNS];
    const real *const stop = g + count;
    kernel_clear(sum, H, T);
    do {
        kernel_term(sum, g, RUN, u, H, T);
        u += COLUMNS;
    } while (++g < stop);
    kernel_keep(sum, m, COLUMNS, 1, add, H, T);
}

INLINE void kernel_tiles(const real *g, const vec *u, vec *m, ptrdiff_t count, int add,
                         ptrdiff_t tiles, const int T)
{
    for (ptrdiff_t h; tiles; tiles -= h, g += h * RUN, m += h * COLUMNS) {
        /* A last group of one or two would wait on its own sums, so the last few are evened out. */
        h = tiles % ROWS == 0 || tiles > 3 * ROWS ? ROWS : tiles % 4 == 0 ? 4 : tiles >= 5 ? 5 : 1;
        if (h == ROWS) kernel_tile(g, u, m, count, add, ROWS, T);
        else if (h == 5) kernel_tile(g, u, m, count, add, 5, T);
        else if (h == 4) kernel_tile(g, u, m, count, add, 4, T);
        else kernel_tile(g, u, m, count, add, 1, T);
    }
}

OUTLINE void kernel_product(const real *g, const vec *u, vec *m, ptrdiff_t count, int add,
                            ptrdiff_t tiles, ptrdiff_t vectors)
{
    if (vectors == COLUMNS) kernel_tiles(g, u, m, count, add, tiles, COLUMNS);
    else for (ptrdiff_t k = 0; k < vectors; k++) kernel_tiles(g, u + k, m + k, count, add, tiles, 1);
}

#define V_PLANE (s->tiles * (RUN / W) | 1)
#define M_PLANE (s->tiles * COLUMNS | 1)
#define M_SIZE ((DIRECT ? 1 : P) * M_PLANE)
#define V_SIZE ((s->inputs + RUN - 1) / RUN * P * V_PLANE)

/* The bytes of `work`. */
size_t kernel_work(const kernel_layer *s)
{
    const ptrdiff_t spare = MAX((N0 + P0) * (s->tiles * M1 + R1), RUN * R0 * R1);
    return (size_t)(V_SIZE + P * U_PLANE + M_SIZE + spare) * sizeof(vec);
}

/* Whether every output is finite. */
int kernel_run(const kernel_layer *s)
{
    vec *const v = s->work, *const u = v + V_SIZE, *const m = u + P * U_PLANE;
    vec *const spare = m + M_SIZE, check = {0};
    const ptrdiff_t all = s->batches * ((s->rows + M0 - 1) / M0) * ((s->columns + M1 - 1) / M1);
    for (ptrdiff_t start = 0; start < all; start += s->tiles) {
        const ptrdiff_t tiles = MIN(s->tiles, all - start);
        kernel_strip at;
        for (ptrdiff_t i = 0; i < s->inputs; i += W)
            for (ptrdiff_t t = 0; t < tiles; t += at.count) {
                at = kernel_strip_at(s, start + t, tiles - t);
                kernel_inputs(s, at, i, spare, v + i / RUN * P * V_PLANE + (t * RUN + i % RUN) / W,
                              V_PLANE);
            }
        for (ptrdiff_t o = 0; o < s->outputs; o += COLUMNS * W) {
            const ptrdiff_t vectors = MIN(COLUMNS, (s->outputs - o + W - 1) / W);
            for (ptrdiff_t i = 0; i < s->inputs; i += RUN) {
                const ptrdiff_t count = MIN(RUN, s->inputs - i);
                for (ptrdiff_t k = 0; k < vectors; k++)
                    kernel_weights(s, o + k * W, i, count, spare, u + k);
                for (ptrdiff_t p = 0; p < P; p++)
                    kernel_product((const real *)(v + (i / RUN * P + p) * V_PLANE), u + p * U_PLANE,
                                   m + !DIRECT * p * M_PLANE, count, i || (DIRECT && p), tiles,
                                   vectors);
            }
            for (ptrdiff_t k = 0; k < vectors; k++)
                for (ptrdiff_t t = 0; t < tiles; t += at.count) {
                    at = kernel_strip_at(s, start + t, tiles - t);
                    check += kernel_outputs(s, at, o + k * W, spare, m + t * COLUMNS + k, M_PLANE);
                }
        }
    }
    return kernel_all_finite(check);
}
