/* F(2,2) with a whole vector in the place of a sample, so that no phases have to be sorted.
 *
 * Taps that lie a vector apart form a pair, and two vectors of outputs cost three products a pair.
 * The program has its delay on the input side, so its outputs need no memory. */
#include "vector.h"

/* BEGIN step */
#define STEP 1 /* reals a sample: 2 for complex data */
/* END step */

#define HALVES (VECTOR_BYTES == 64 ? 2 : 1)
#define BLOCKS (VECTOR_BYTES == 64 ? 3 : 4)
#define TILE (2 * BLOCKS * W)
#define CHUNK 1024 /* reals whose input sums are kept at once */

/* A block's three input sums, each for its first vector and the one before. */
typedef vec kernel_block[3][2];
/* `sums` has room for a chunk and the padded taps. */
typedef struct { real *table; ptrdiff_t length; kernel_block *sums; } kernel_setup;

INLINE void kernel_tap_sums(const real *h, real *b)
{
    /* BEGIN tap_sums */
    b[0] = h[0], b[1] = h[0] + h[1], b[2] = h[1];
    /* END tap_sums */
}

INLINE void kernel_input_sums(const vec *v, vec *a)
{
    /* BEGIN input_sums */
    a[0] = v[0] - v[1], a[1] = v[0], a[2] = v[-1] - v[0];
    /* END input_sums */
}

INLINE void kernel_output_sums(const vec *m, vec *v)
{
    /* BEGIN output_sums */
    v[0] = m[1] + m[2], v[1] = m[1] - m[0];
    /* END output_sums */
}

/* The sums of the taps, in the order of their use. `h` has zeros up to a multiple of 2 WIDEST. */
void kernel_prepare(const kernel_setup *s, const real *h)
{
    real *b = s->table;
    for (ptrdiff_t j = 0; j < s->length * STEP; j += 2 * W)
        for (ptrdiff_t k = j; k < j + W / HALVES; k += STEP)
            for (int half = 0; half < HALVES; half++, b += 3) {
                const real *const first = h + (k + half * W / 2) / STEP;
                kernel_tap_sums((const real[]){first[0], first[W / STEP]}, b);
            }
}

#if VECTOR_BYTES == 64

/* A load of 64 bytes nearly always crosses a cache line. So the input sums are taken in registers,
 * and also serve the taps half a vector later, in sums of their own that are then moved. */
#define HALF_LATE(i) (i + W / 2)

/* Add the products of one pair of taps, for each half, to the sums of a tile. */
INLINE void kernel_accumulate(vec (*m)[BLOCKS][3], const real *b, const real *x)
{
    vec taps[6], v[3] = {[2] = LOAD(x - W)}, a[3];
    UNROLL for (int i = 0; i < 6; i++) {
        taps[i] = SPLAT(b[i]);
        KEEP(taps[i]);
    }
    UNROLL for (int r = 0; r < BLOCKS; r++) {
        v[0] = v[2], v[1] = LOAD(x + 2 * r * W), v[2] = LOAD(x + 2 * r * W + W);
        KEEP(v[1]);
        KEEP(v[2]);
        kernel_input_sums(v + 1, a);
        UNROLL for (int i = 0; i < 6; i++) m[i / 3][r][i % 3] += taps[i] * a[i % 3];
    }
}

/* `count` reals, in whole tiles. Returns their sum. */
OUTLINE vec kernel_tiles(const kernel_setup *s, const real *x, real *y, ptrdiff_t count)
{
    vec before = {0}, total = {0};
    for (ptrdiff_t t = -TILE; t < count; t += TILE) {
        const real *b = s->table;
        vec m[2][BLOCKS][3], v[2 * BLOCKS], late[2];
        UNROLL for (int i = 0; i < 2 * BLOCKS; i++)
            UNROLL for (int k = 0; k < 3; k++) m[i / BLOCKS][i % BLOCKS][k] = (vec){0};
        for (ptrdiff_t j = 0; j < s->length * STEP; j += 2 * W)
            ROLLED for (int k = 0; k < W / 2; k += STEP, b += 6)
                kernel_accumulate(m, b, x + t - j - k);
        UNROLL for (int r = 0; r < BLOCKS; r++) {
            kernel_output_sums(m[0][r], v + 2 * r);
            kernel_output_sums(m[1][r], late);
            v[2 * r] += PICK(before, late[0], HALF_LATE);
            v[2 * r + 1] += PICK(late[0], late[1], HALF_LATE);
            before = late[1];
        }
        if (t < 0) continue;
        UNROLL for (int i = 0; i < 2 * BLOCKS; i++) {
            STORE(y + t + i * W) = v[i];
            if (i % 2) total += v[i - 1] + v[i];
        }
    }
    return total;
}

#else

/* With fewer registers, the input sums are stored, a tile ahead of their use. All that a block
 * loads of one sum lies in two neighbouring vectors, and so within one cache line. */
INLINE void kernel_store_sums(kernel_block to, const real *x)
{
    vec v[4], a[3];
    UNROLL for (int i = 0; i < 4; i++) v[i] = LOAD(x + (i - 2) * W);
    UNROLL for (int i = 0; i < 2; i++) {
        kernel_input_sums(v + 1 + i, a);
        UNROLL for (int p = 0; p < 3; p++) to[p][i] = a[p];
    }
}

/* Add the products of U pairs of taps that lie a block apart, and so share their loads. */
INLINE void kernel_accumulate(vec (*m)[3], const real *b, kernel_block *sums, const int U)
{
    ROLLED for (int k = 0; k < W; k += STEP, b += 3)
        UNROLL for (int p = 0; p < 3; p++) {
            vec taps[2];
            UNROLL for (int q = 0; q < U; q++) {
                taps[q] = SPLAT(b[q * 3 * W / STEP + p]);
                KEEP_IN_TURN(taps[q]);
            }
            UNROLL for (int i = 1 - U; i < BLOCKS; i++) {
                vec v = LOAD((const real *)(sums[i] + p) + W - k);
                KEEP_IN_TURN(v);
                UNROLL for (int q = 0; q < U; q++)
                    if (i + q >= 0 && i + q < BLOCKS) m[i + q][p] += taps[q] * v;
            }
        }
}

/* `count` reals, in whole tiles. Returns their sum. */
OUTLINE vec kernel_tiles(const kernel_setup *s, const real *x, real *y, ptrdiff_t count)
{
    const ptrdiff_t blocks = (s->length * STEP + 2 * W - 1) / (2 * W);
    vec total = {0};
    for (; count > 0; count -= CHUNK, x += CHUNK, y += CHUNK) {
        const ptrdiff_t stop = count < CHUNK ? count : CHUNK;
        kernel_block *sums = s->sums + blocks;
        for (ptrdiff_t r = 1 - blocks; r < BLOCKS; r++) kernel_store_sums(sums[r], x + 2 * r * W);
        for (ptrdiff_t t = 0; t < stop; t += TILE, sums += BLOCKS) {
            vec m[BLOCKS][3], v[2];
            ptrdiff_t j = 0;
            if (t + TILE < stop) {
                UNROLL for (int r = BLOCKS; r < 2 * BLOCKS; r++)
                    kernel_store_sums(sums[r], x + t + 2 * r * W);
            }
            UNROLL for (int i = 0; i < 3 * BLOCKS; i++) m[i / 3][i % 3] = (vec){0};
            for (; j + 2 <= blocks; j += 2)
                kernel_accumulate(m, s->table + j * 3 * W / STEP, sums - j, 2);
            if (j < blocks) kernel_accumulate(m, s->table + j * 3 * W / STEP, sums - j, 1);
            UNROLL for (int r = 0; r < BLOCKS; r++) {
                kernel_output_sums(m[r], v);
                STORE(y + t + 2 * r * W) = v[0], STORE(y + t + 2 * r * W + W) = v[1];
                total += v[0] + v[1];
            }
        }
    }
    return total;
}

#endif

/* The last tile is moved back, so the history is two tiles longer than the padded taps. */
int kernel_apply(const kernel_setup *s, const real *x, real *y, ptrdiff_t n)
{
    const ptrdiff_t count = n * STEP, rest = count % TILE;
    vec total = kernel_tiles(s, x, y, count - rest);
    if (rest) {
        real last[TILE];
        total += kernel_tiles(s, x + count - TILE, last, TILE);
        memcpy(y + count - rest, last + TILE - rest, BYTES(rest));
    }
    return kernel_all_finite(total);
}
