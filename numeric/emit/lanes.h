/* Vectors of the target's width, by the extensions of GCC and Clang. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* BEGIN word */
#define KERNEL_SIZE 4
typedef float kernel_word; /* in memory */
typedef float kernel_lane; /* in a vector */
typedef int32_t kernel_index;
/* END word */

#if !defined(KERNEL_BYTES) && defined(__AVX512BW__)
#define KERNEL_BYTES 64
#elif !defined(KERNEL_BYTES) && defined(__AVX2__)
#define KERNEL_BYTES 32
#elif !defined(KERNEL_BYTES)
#define KERNEL_BYTES 16
#endif
#define KERNEL_LANES (KERNEL_BYTES / KERNEL_SIZE)
typedef kernel_lane kernel_vec __attribute__((vector_size(KERNEL_BYTES)));
typedef kernel_index kernel_mask __attribute__((vector_size(KERNEL_BYTES)));

#define KERNEL_2(f, i) f((i)), f((i + 1))
#define KERNEL_4(f, i) KERNEL_2(f, i), KERNEL_2(f, i + 2)
#define KERNEL_8(f, i) KERNEL_4(f, i), KERNEL_4(f, i + 4)
#define KERNEL_16(f, i) KERNEL_8(f, i), KERNEL_8(f, i + 8)
#define KERNEL_32(f, i) KERNEL_16(f, i), KERNEL_16(f, i + 16)
#if KERNEL_LANES == 2
#define KERNEL_EACH(f) KERNEL_2(f, 0)
#elif KERNEL_LANES == 4
#define KERNEL_EACH(f) KERNEL_4(f, 0)
#elif KERNEL_LANES == 8
#define KERNEL_EACH(f) KERNEL_8(f, 0)
#elif KERNEL_LANES == 16
#define KERNEL_EACH(f) KERNEL_16(f, 0)
#elif KERNEL_LANES == 32
#define KERNEL_EACH(f) KERNEL_32(f, 0)
#else
#define KERNEL_EACH(f) KERNEL_32(f, 0), KERNEL_32(f, 32)
#endif

/* Lane i of SHUFFLE(a, b, f) is lane f(i) of a followed by b. PICK is the same for an f that is
 * constant only once loops are unrolled. */
#ifdef __clang__
#define KERNEL_INLINE static inline __attribute__((always_inline, unused, min_vector_width(512)))
#define KERNEL_UNROLL _Pragma("clang loop unroll(full)")
#define KERNEL_SHUFFLE(a, b, f) __builtin_shufflevector(a, b, KERNEL_EACH(f))
#define KERNEL_FROM(i) (from[i] < KERNEL_LANES ? a : b)[from[i] % KERNEL_LANES]
KERNEL_INLINE kernel_vec kernel_pick(kernel_vec a, kernel_vec b, kernel_mask from)
{
    const kernel_vec picked = {KERNEL_EACH(KERNEL_FROM)};
    return picked;
}
#else
#define KERNEL_INLINE static inline __attribute__((always_inline, unused))
#define KERNEL_UNROLL _Pragma("GCC unroll 64")
#define KERNEL_SHUFFLE KERNEL_PICK
#define kernel_pick __builtin_shuffle
#endif
#define KERNEL_PICK(a, b, f) \
    __extension__({ const kernel_mask from_ = {KERNEL_EACH((kernel_index)f)}; kernel_pick(a, b, from_); })

KERNEL_INLINE kernel_vec kernel_load(const kernel_word *p)
{
    kernel_vec v;
    memcpy(&v, p, sizeof v);
    return v;
}

KERNEL_INLINE void kernel_store(kernel_word *p, kernel_vec v) { memcpy(p, &v, sizeof v); }

KERNEL_INLINE kernel_vec kernel_splat(kernel_lane value)
{
    const kernel_vec zero = {0};
    return value - zero;
}

#define KERNEL_EVEN(i) (2 * i)
#define KERNEL_ODD(i) (2 * i + 1)
#define KERNEL_LOW(i) (i / 2 + i % 2 * KERNEL_LANES)
#define KERNEL_HIGH(i) (KERNEL_LOW(i) + KERNEL_LANES / 2)

/* BEGIN short */
/* Sort n <= 64 vectors of consecutive values into w phases, the largest power of two in n. */
KERNEL_INLINE void kernel_unzip(kernel_vec *v, const int n)
{
    kernel_vec t[64];
    KERNEL_UNROLL for (int round = __builtin_ctz((unsigned)n); round > 0; round--) {
        KERNEL_UNROLL for (int j = 0; j < n / 2; j++) {
            t[j] = KERNEL_SHUFFLE(v[2 * j], v[2 * j + 1], KERNEL_EVEN);
            t[j + n / 2] = KERNEL_SHUFFLE(v[2 * j], v[2 * j + 1], KERNEL_ODD);
        }
        KERNEL_UNROLL for (int j = 0; j < n; j++) v[j] = t[j];
    }
}

KERNEL_INLINE void kernel_zip(kernel_vec *v, const int n)
{
    kernel_vec t[64];
    KERNEL_UNROLL for (int round = __builtin_ctz((unsigned)n); round > 0; round--) {
        KERNEL_UNROLL for (int j = 0; j < n / 2; j++) {
            t[2 * j] = KERNEL_SHUFFLE(v[j], v[j + n / 2], KERNEL_LOW);
            t[2 * j + 1] = KERNEL_SHUFFLE(v[j], v[j + n / 2], KERNEL_HIGH);
        }
        KERNEL_UNROLL for (int j = 0; j < n; j++) v[j] = t[j];
    }
}

/* Short rows with no gaps are unzipped. Each of the m columns that then share a phase has its
 * values in different lanes, since m is odd: blends collect them, and one shuffle orders them. */
#define KERNEL_PACKED(n) (n < (n % 8 ? 2 : 1) * KERNEL_LANES && n <= 32 && n / (n & -n) <= 7)
#define KERNEL_BLEND(i) (i + ((q * KERNEL_LANES + i) % m == j) * KERNEL_LANES)
#define KERNEL_ORDER(i) ((i * m + j) % KERNEL_LANES)
#define KERNEL_SPREAD(i) ((i - j + 64) * inverse % KERNEL_LANES) /* m * inverse is 1 mod 64 */
/* END short */

/* Rows go in pieces of w columns, a power of two; a vector holds LANES / w rows of one. They are
 * transposed by the cheapest shuffles: those within blocks of 16 bytes, and those of whole blocks. */
#define KERNEL_B (16 / KERNEL_SIZE)
#define KERNEL_ROW(i) (i + (i / w == k) * KERNEL_LANES)
#define KERNEL_AT(k) ((w < KERNEL_B ? j * held + k : j * held + k * KERNEL_B - j % KERNEL_B * (held - 1)) * stride)
#define KERNEL_MERGE(i) (i - i % KERNEL_B + (i % KERNEL_B + k * KERNEL_B) / 2 + i % 2 * KERNEL_LANES)
#define KERNEL_SPLIT(i) (2 * i - i % KERNEL_B + k * KERNEL_B)
#define KERNEL_JOIN(i) (i / KERNEL_B / 2 * KERNEL_B + i % KERNEL_B + (i / KERNEL_B % 2 * 2 + k) * KERNEL_LANES / 2)
#define KERNEL_HALF(half, b, f) __extension__({ enum { k = half }; KERNEL_SHUFFLE(t[a], t[a + b], f); })
#define KERNEL_TURN(upper, b, f) u[j] = upper ? KERNEL_HALF(1, b, f) : KERNEL_HALF(0, b, f)

/* `join` undoes the splitting of blocks, which for a whole square is its own inverse. */
KERNEL_INLINE void kernel_turn(kernel_vec *t, const int w, const int join)
{
    kernel_vec u[KERNEL_LANES];
    KERNEL_UNROLL for (int round = 1; round < w; round *= 2) {
        KERNEL_UNROLL for (int j = 0; j < w; j++) {
            if (join ? round * KERNEL_B >= w : round < KERNEL_B) {
                const int a = j - j % KERNEL_B + j % KERNEL_B / 2;
                KERNEL_TURN(j % 2, KERNEL_B / 2, KERNEL_MERGE);
            } else if (join) {
                const int a = j / KERNEL_B / 2 * KERNEL_B + j % KERNEL_B;
                KERNEL_TURN(j / KERNEL_B % 2, w / 2, KERNEL_JOIN);
            } else {
                const int a = 2 * j % w - j % KERNEL_B;
                KERNEL_TURN(2 * j / w, KERNEL_B, KERNEL_SPLIT);
            }
        }
        KERNEL_UNROLL for (int j = 0; j < w; j++) t[j] = u[j];
    }
}

KERNEL_INLINE void kernel_take(kernel_vec *v, const kernel_word *rows, ptrdiff_t stride, const int w)
{
    const int held = KERNEL_LANES / w;
    KERNEL_UNROLL for (int j = 0; j < w; j++) {
        v[j] = kernel_load(rows + KERNEL_AT(0));
        KERNEL_UNROLL for (int k = 1; k < held; k++)
            v[j] = KERNEL_PICK(v[j], kernel_load(rows + KERNEL_AT(k) - k * w), KERNEL_ROW);
    }
    /* BEGIN short */
    if (w < KERNEL_B) kernel_unzip(v, w);
    /* END short */
    if (w >= KERNEL_B) kernel_turn(v, w, 0);
}

KERNEL_INLINE void kernel_give(kernel_word *rows, ptrdiff_t stride, const kernel_vec *v, const int w)
{
    const int held = KERNEL_LANES / w;
    kernel_vec t[KERNEL_LANES];
    KERNEL_UNROLL for (int j = 0; j < w; j++) t[j] = v[j];
    /* BEGIN short */
    if (w < KERNEL_B) kernel_zip(t, w);
    /* END short */
    if (w >= KERNEL_B) kernel_turn(t, w, held > 1);
    KERNEL_UNROLL for (int j = 0; j < w; j++)
        KERNEL_UNROLL for (int k = 0; k < held; k++)
            memcpy(rows + KERNEL_AT(k), (const char *)(t + j) + k * w * KERNEL_SIZE, (size_t)w * KERNEL_SIZE);
}

/* The columns past the last whole vector. A piece may overlap the one before it. */
#define KERNEL_PIECE(move, width) \
    if (width <= KERNEL_LANES && width <= n && n - done > (width == KERNEL_B ? 0 : width / 2)) { \
        const int w = width, at = done < n - w ? done : n - w; \
        move; \
        done = at + w; \
    }
#define KERNEL_PIECES(move) \
    int done = n - n % KERNEL_LANES; \
    for (int at = 0; at < done; at += KERNEL_LANES) { \
        const int w = KERNEL_LANES; \
        move; \
    } \
    KERNEL_PIECE(move, 64) KERNEL_PIECE(move, 32) KERNEL_PIECE(move, 16) KERNEL_PIECE(move, 8) \
    KERNEL_PIECE(move, 4) KERNEL_PIECE(move, 2) KERNEL_PIECE(move, 1)

/* Column c of the rows into v[c], a row a lane. Lanes past `count` repeat the last row. */
KERNEL_INLINE void kernel_gather(
    kernel_vec *v, const kernel_word *rows, ptrdiff_t stride, const int n, size_t count)
{
    if (!stride || count == 1) {
        for (int c = 0; c < n; c++) v[c] = kernel_splat(rows[c]);
    } else if (count < KERNEL_LANES || stride < n) {
        for (int c = 0; c < n; c++) {
            kernel_word column[KERNEL_LANES];
            for (size_t i = 0; i < KERNEL_LANES; i++)
                column[i] = rows[(ptrdiff_t)(i < count ? i : count - 1) * stride + c];
            v[c] = kernel_load(column);
        }
    /* BEGIN short */
    } else if (KERNEL_PACKED(n) && stride == n) {
        const int w = n & -n, m = n / w;
        kernel_vec t[32];
        KERNEL_UNROLL for (int c = 0; c < n; c++) t[c] = kernel_load(rows + c * KERNEL_LANES);
        kernel_unzip(t, n);
        KERNEL_UNROLL for (int c = 0; c < n; c++) {
            const int j = c / w;
            kernel_vec u = t[c % w * m];
            KERNEL_UNROLL for (int q = 1; q < m; q++) u = KERNEL_PICK(u, t[c % w * m + q], KERNEL_BLEND);
            v[c] = KERNEL_PICK(u, u, KERNEL_ORDER);
        }
    /* END short */
    } else {
        KERNEL_PIECES(kernel_take(v + at, rows + at, stride, w))
    }
}

KERNEL_INLINE void kernel_scatter(
    kernel_word *rows, ptrdiff_t stride, const kernel_vec *v, const int n, size_t count)
{
    if (count < KERNEL_LANES) {
        for (int c = 0; c < n; c++)
            for (size_t i = 0; i < count; i++) rows[(ptrdiff_t)i * stride + c] = (kernel_word)v[c][i];
    /* BEGIN short */
    } else if (KERNEL_PACKED(n) && stride == n) {
        const int w = n & -n, m = n / w, inverse = m == 3 ? 43 : m == 5 ? 13 : m == 7 ? 55 : 1;
        kernel_vec t[32], u[32];
        KERNEL_UNROLL for (int c = 0; c < n; c++) {
            const int j = c / w;
            u[c] = KERNEL_PICK(v[c], v[c], KERNEL_SPREAD);
        }
        KERNEL_UNROLL for (int c = 0; c < n; c++) {
            const int q = c % m;
            t[c] = u[c / m];
            KERNEL_UNROLL for (int j = 1; j < m; j++) t[c] = KERNEL_PICK(t[c], u[c / m + j * w], KERNEL_BLEND);
        }
        kernel_zip(t, n);
        KERNEL_UNROLL for (int c = 0; c < n; c++) kernel_store(rows + c * KERNEL_LANES, t[c]);
    /* END short */
    } else {
        KERNEL_PIECES(kernel_give(rows + at, stride, v + at, w))
    }
}
