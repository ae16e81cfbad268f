/* The direct form: the one subfilter of every C kernel. */
#include "vector.h"

/* BEGIN subfilter */
#define STEP 1      /* reals a sample: 2 for complex data */
#define TAP_PARTS 1 /* reals a tap */
#define FOLDING 1   /* whether symmetric taps add before they multiply */
#define ORDERED 1   /* whether an output has the same bits in a call of any size */
/* END subfilter */

#define TILE (8 / TAP_PARTS) /* vectors of outputs: eight sums keep two pipelined FMA units busy */
#define SPAN (W / STEP)      /* samples a vector */
/* A short call has too few outputs for that, so it splits each sum, unless their order is fixed. */
#define WAYS(R) (ORDERED || TAP_PARTS > 1 ? 1 : TILE / (R) < SPAN ? TILE / (R) : SPAN)
#define GRANULE (ORDERED ? 2 * W : W)
#define SAMPLE_LATE(i) (i + W - STEP)
#define SWAPPED(i) (i ^ 1)
#define ALTERNATE(i) (i + i % 2 * W)

/* Add U taps that lie a vector apart to R sums. Their inputs overlap, so each is loaded once. */
INLINE void kernel_accumulate(vec (*sum)[TILE], const real *h, const real *x, const int R,
                              const int U)
{
    UNROLL for (int i = 1 - U; i < R; i++) {
        vec v = LOAD(x + i * W);
        KEEP(v);
        UNROLL for (int q = 0; q < U; q++)
            UNROLL for (int p = 0; p < TAP_PARTS; p++)
                if (i + q >= 0 && i + q < R) sum[p][i + q] += h[q * SPAN * TAP_PARTS + p] * v;
    }
}

/* The same for `ways` adjacent taps, each into sums of its own. */
INLINE void kernel_split(vec (*sum)[TILE], const real *h, const real *x, const int R, const int U,
                         const int ways)
{
    UNROLL for (int i = 0; i < (ORDERED ? 1 : TILE); i++)
        if (i < ways) kernel_accumulate(sum + i, h + i, x - i * STEP, R, U);
}

/* Add two adjacent taps to R sums. A load of 64 bytes nearly always crosses a cache line, and there a
 * shuffle is cheaper. It reads a vector further back than the first of these taps does. */
INLINE void kernel_accumulate_adjacent(vec (*sum)[TILE], const real *h, const real *x, const int R)
{
    vec before = LOAD(x - W);
    UNROLL for (int r = 0; r < R; r++) {
        vec v = LOAD(x + r * W);
        KEEP(v);
        sum[0][r] += h[0] * v;
        sum[0][r] += h[1] * PICK(before, v, SAMPLE_LATE);
        before = v;
    }
}

/* R vectors of outputs. If ORDERED, the order of the sum does not depend on R. */
INLINE void kernel_tile(const real *h, ptrdiff_t length, int symmetry, const real *x, real *y,
                        const int R, const int ways)
{
    vec sum[ORDERED ? TAP_PARTS : TILE][TILE];
    ptrdiff_t j = 0;
    UNROLL for (int r = 0; r < R * TAP_PARTS * ways; r++) sum[r / R][r % R] = (vec){0};
    if (FOLDING && symmetry) {
        for (; j < length / 2; j++) {
            UNROLL for (int r = 0; r < R; r++) {
                const vec a = LOAD(x + r * W - j), b = LOAD(x + r * W - (length - 1 - j));
                sum[0][r] += h[j] * (symmetry > 0 ? a + b : a - b);
            }
        }
        length = j + (symmetry > 0 && length % 2);
    }
    for (; j + 4 / TAP_PARTS * SPAN <= length; j += 4 / TAP_PARTS * SPAN)
        for (ptrdiff_t k = j; k < j + SPAN; k += ways)
            kernel_split(sum, h + k * TAP_PARTS, x - k * STEP, R, 4 / TAP_PARTS, ways);
    for (; TAP_PARTS == 1 && j + 2 * SPAN <= length; j += 2 * SPAN)
        for (ptrdiff_t k = j; k < j + SPAN; k += ways)
            kernel_split(sum, h + k, x - k * STEP, R, 2, ways);
    if (ways > (VECTOR_BYTES == 64 ? 2 : 1)) { /* else the shuffles below gain more */
        ROLLED for (; j + ways <= length; j += ways) kernel_split(sum, h + j, x - j * STEP, R, 1, ways);
    }
    for (; VECTOR_BYTES == 64 && TAP_PARTS == 1 && j + 2 <= length; j += 2)
        kernel_accumulate_adjacent(sum, h + j, x - j * STEP, R);
    for (; j < length; j++) kernel_accumulate(sum, h + j * TAP_PARTS, x - j * STEP, R, 1);
    UNROLL for (int r = 0; r < R; r++) {
        UNROLL for (int i = 1; i < TILE; i++)
            if (!ORDERED && i < ways) sum[0][r] += sum[i][r];
        const vec a = sum[0][r], b = PICK(sum[TAP_PARTS - 1][r], a, SWAPPED);
        STORE(y + r * W) = TAP_PARTS == 1 ? a : PICK(a - b, a + b, ALTERNATE);
    }
}

/* `count` reals of output, rounded up to a multiple of GRANULE. x has its history in front. */
OUTLINE void kernel_subfilter(const real *h, ptrdiff_t length, int symmetry, const real *x,
                              real *y, ptrdiff_t count)
{
    ptrdiff_t t = 0;
    for (; t + TILE * W - GRANULE < count; t += TILE * W)
        kernel_tile(h, length, symmetry, x + t, y + t, TILE, WAYS(TILE));
    for (; TILE > 4 && t + 4 * W - GRANULE < count; t += 4 * W)
        kernel_tile(h, length, symmetry, x + t, y + t, 4, WAYS(4));
    for (; t + 2 * W - GRANULE < count; t += 2 * W)
        kernel_tile(h, length, symmetry, x + t, y + t, 2, WAYS(2));
    if (!ORDERED && t < count) kernel_tile(h, length, symmetry, x + t, y + t, 1, WAYS(1));
}

/* Exactly `count` reals of output. The last tile is moved back instead of reading past the end,
 * so the history is 3 W reals longer than the taps need. */
INLINE void kernel_direct(const real *h, ptrdiff_t length, const real *x, real *y, ptrdiff_t count)
{
    const ptrdiff_t whole = count % GRANULE ? count / (TILE * W) * (TILE * W) : count;
    const ptrdiff_t rest = count - whole, padded = (rest + GRANULE - 1) / GRANULE * GRANULE;
    real last[TILE * W];
    if (whole) kernel_subfilter(h, length, 0, x, y, whole);
    if (!rest) return;
    kernel_subfilter(h, length, 0, x + count - padded, last, padded);
    memcpy(y + whole, last + padded - rest, BYTES(rest));
}
