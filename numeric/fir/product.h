/* The register tile of a matrix product: ROWS numbers times COLUMNS vectors. */
#include "lanes.h"

#define RUN 32 /* terms summed at a time, which halves the rounding error of 128 */
#define ROWS 6
#if VECTOR_BYTES == 64 || defined(__aarch64__)
#define COLUMNS 4
#else
#define COLUMNS 2
#endif

INLINE void kernel_clear(vec sum[ROWS][COLUMNS], const int H, const int T)
{
    UNROLL for (int k = 0; k < H * T; k++) sum[k / T][k % T] = (vec){0};
}

/* Add the products of H numbers, which lie `apart`, with T vectors. */
INLINE void kernel_term(vec sum[ROWS][COLUMNS], const real *g, const ptrdiff_t apart,
                        const vec *from, const int H, const int T)
{
    vec v[COLUMNS];
    UNROLL for (int t = 0; t < T; t++) {
        v[t] = from[t];
        KEEP(v[t]);
    }
    UNROLL for (int o = 0; o < H; o++) {
        vec tap = SPLAT(g[o * apart]);
        KEEP(tap);
        UNROLL for (int t = 0; t < T; t++) sum[o][t] += tap * v[t];
    }
}

/* Store the tile, or `add` it to what is there. */
INLINE void kernel_keep(vec sum[ROWS][COLUMNS], vec *m, const ptrdiff_t down, const ptrdiff_t across,
                        int add, const int H, const int T)
{
    if (add) {
        UNROLL for (int k = 0; k < H * T; k++) m[k / T * down + k % T * across] += sum[k / T][k % T];
    } else {
        UNROLL for (int k = 0; k < H * T; k++) m[k / T * down + k % T * across] = sum[k / T][k % T];
    }
}
