/* Convolution by FFT, modulo u^points - i for real data and u^points - 1 for complex data.
 *
 * A real window of 2 * points samples enters as its first half plus i times its second half, which
 * loses nothing modulo u^(2 points) + 1 (the right-angle convolution). A complex one enters as it
 * is. Overlap-save discards the outputs that wrap around, so the modulus does not matter to it.
 *
 * A pass splits each modulus u^n - c into its factors, with one set of twiddles a block and no
 * reordering. Lanes are consecutive samples until a block is down to one vector; four such vectors
 * are then transposed, in two steps, so that lanes are separate blocks. The taps' spectrum comes
 * from the same transform, in the same order. Memory holds W real parts, then W imaginary parts. */
#include "vector.h"

/* BEGIN fft */
#define PARTS 1 /* reals a sample */
#define RADIX 4
/* END fft */

#define LEAF 4 /* complex vectors that pass through the last steps together, in registers */
#define GROUPS (W / GROUP)
#define BY_GROUPS (2 * W * (LEAF - LEAF / GROUPS)) /* reals of twiddles in each of those steps */
#define BY_LANES (2 * W * (LEAF - LEAF / GROUP))
#define SCALARS(points) (W > 1 ? 3 * (points) : 0) /* they follow those vectors in the table */
#define FORWARD 1
#define INVERSE 2
/* Twiddles are read again on the way back; held meanwhile, they would spill. */
#define FORGET(p) __asm__("" : "+r"(p))

/* The DFT of n points, in place. With the parts exchanged, it is the inverse times n. */
INLINE void kernel_butterfly(vec *re, vec *im, const int n)
{
    /* BEGIN butterflies */
    if (n == 2) {
        const vec a = re[0] + re[1], b = im[0] + im[1], c = re[0] - re[1], d = im[0] - im[1];
        re[0] = a, im[0] = b, re[1] = c, im[1] = d;
    }
    /* END butterflies */
}

/* Multiply by c + i s. With the parts exchanged, by its conjugate. */
INLINE void kernel_times(vec *re, vec *im, vec c, vec s)
{
    /* BEGIN product */
    const vec a = *re * c - *im * s, b = *re * s + *im * c;
    *re = a, *im = b;
    /* END product */
}

/* A block into its n factors, or back. The twiddles `w` have 1 or W lanes, or 0 if all are one. */
INLINE void kernel_step(vec *re, vec *im, const int n, const real *w, const int lanes,
                        const int way)
{
    if (way == INVERSE) kernel_butterfly(im, re, n);
    UNROLL for (int j = 1; j < n; j++, w += 2 * lanes) {
        if (!lanes) continue;
        vec c = lanes == 1 ? SPLAT(w[0]) : LOAD(w), s = lanes == 1 ? SPLAT(w[1]) : LOAD(w + W);
        KEEP(c);
        KEEP(s);
        kernel_times((way == FORWARD ? re : im) + j, (way == FORWARD ? im : re) + j, c, s);
    }
    if (way == FORWARD) kernel_butterfly(re, im, n);
}

INLINE void kernel_gather(vec *re, vec *im, const int n, const real *z, ptrdiff_t apart)
{
    UNROLL for (int j = 0; j < n; j++) re[j] = LOAD(z + j * apart), im[j] = LOAD(z + j * apart + W);
}

INLINE void kernel_scatter(const vec *re, const vec *im, const int n, real *z, ptrdiff_t apart)
{
    UNROLL for (int j = 0; j < n; j++)
        STORE(z + j * apart) = re[j], STORE(z + j * apart + W) = im[j];
}

/* The radix that splits a block of n points. An odd factor goes first. */
INLINE int kernel_radix(ptrdiff_t n)
{
    const int bits = __builtin_ctzll((unsigned long long)(n / (LEAF * W)));
    return 2 << (bits + __builtin_ctz(RADIX) - 1) % __builtin_ctz(RADIX);
}

INLINE void kernel_pass(real *z, ptrdiff_t n, const real *twiddles, const int way)
{
    const ptrdiff_t apart = 2 * n / RADIX;
    real w[2 * RADIX - 2];
    memcpy(w, twiddles, sizeof w);
    for (const real *const end = z + apart; z < end; z += 2 * W) {
        vec re[RADIX], im[RADIX];
        kernel_gather(re, im, RADIX, z, apart);
        kernel_step(re, im, RADIX, w, 1, way);
        kernel_scatter(re, im, RADIX, z, apart);
    }
}

/* The last steps forward; the product with the spectrum h; the first steps back. */
INLINE void kernel_leaf(real *z, const real *w, const real *v, const real *h, const int way)
{
    vec re[LEAF], im[LEAF];
    kernel_gather(re, im, LEAF, z, 2 * W);
    if (way & FORWARD) {
        kernel_step(re, im, LEAF, w, 1, FORWARD);
        UNROLL for (int j = 0; j < LEAF; j += GROUPS) {
            kernel_transpose_groups(re + j), kernel_transpose_groups(im + j);
            kernel_step(re + j, im + j, GROUPS, v + j * BY_GROUPS / LEAF, W, FORWARD);
        }
        UNROLL for (int j = 0; j < LEAF; j += GROUP) {
            kernel_transpose_lanes(re + j), kernel_transpose_lanes(im + j);
            kernel_step(re + j, im + j, GROUP, v + BY_GROUPS + j * BY_LANES / LEAF, W, FORWARD);
        }
    }
    if (way == (FORWARD | INVERSE)) {
        UNROLL for (int j = 0; j < LEAF; j++)
            kernel_times(re + j, im + j, LOAD(h + 2 * j * W), LOAD(h + 2 * j * W + W));
    }
    FORGET(w);
    FORGET(v);
    if (way & INVERSE) {
        UNROLL for (int j = 0; j < LEAF; j += GROUP) {
            kernel_step(re + j, im + j, GROUP, v + BY_GROUPS + j * BY_LANES / LEAF, W, INVERSE);
            kernel_transpose_lanes(re + j), kernel_transpose_lanes(im + j);
        }
        UNROLL for (int j = 0; j < LEAF; j += GROUPS) {
            kernel_step(re + j, im + j, GROUPS, v + j * BY_GROUPS / LEAF, W, INVERSE);
            kernel_transpose_groups(re + j), kernel_transpose_groups(im + j);
        }
        kernel_step(re, im, LEAF, w, 1, INVERSE);
    }
    kernel_scatter(re, im, LEAF, z, 2 * W);
}

/* The tables are read straight through. Memory is idle meanwhile, so `ahead` reals of the next
 * window's x and of this one's y are fetched. */
typedef struct {
    const real *scalars, *vectors, *spectrum, *x, *y;
    ptrdiff_t ahead;
} kernel_cursor;

/* Transform `count` blocks of n points, depth first, which keeps them in the cache. */
static void kernel_blocks(real *z, ptrdiff_t n, int count, kernel_cursor *cursor, int way)
{
    for (int k = 0; n > LEAF * W && k < count; k++, z += 2 * n) {
        const real *const w = cursor->scalars;
        cursor->scalars += 2 * RADIX - 2;
        if (way & FORWARD) kernel_pass(z, n, w, FORWARD);
        kernel_blocks(z, n / RADIX, RADIX, cursor, way);
        if (way & INVERSE) kernel_pass(z, n, w, INVERSE);
    }
    if (n > LEAF * W) return;
    kernel_cursor c = *cursor;
    for (int k = 0; k < count; k++, z += 2 * n) {
        if (c.ahead > 0) {
            UNROLL for (int i = 0; i < 2 * LEAF * W; i += WIDEST)
                __builtin_prefetch(c.x + i), __builtin_prefetch(c.y + i, 1);
            c.x += 2 * n, c.y += 2 * n, c.ahead -= 2 * n;
        }
        if (way == FORWARD) kernel_leaf(z, c.scalars, c.vectors, NULL, FORWARD);
        else if (way == INVERSE) kernel_leaf(z, c.scalars, c.vectors, NULL, INVERSE);
        else kernel_leaf(z, c.scalars, c.vectors, c.spectrum, FORWARD | INVERSE);
        c.scalars += 2 * LEAF - 2, c.vectors += BY_GROUPS + BY_LANES, c.spectrum += 2 * n;
    }
    *cursor = c;
}

OUTLINE void kernel_copy(real *to, const real *from, ptrdiff_t n) { memcpy(to, from, BYTES(n)); }

/* As a count, that a window is whole. Its code has no call, around which vectors would spill. */
#define WHOLE (-1)

/* The vector at x[at], with zeros from x[n] on. */
INLINE vec kernel_read(const real *x, ptrdiff_t at, ptrdiff_t n)
{
    if (n == WHOLE || at + W <= n) return LOAD(x + at);
    if (at >= n) return (vec){0};
    real part[W] = {0};
    kernel_copy(part, x + at, n - at);
    return LOAD(part);
}

/* Store what lies within y[0..n). `at` is a multiple of W. */
INLINE void kernel_write(real *y, ptrdiff_t at, ptrdiff_t n, vec v)
{
    if (n == WHOLE || at + W <= n) {
        if (at >= 0) STORE(y + at) = v;
    } else if (at < n) {
        real part[W];
        STORE(part) = v;
        kernel_copy(y + at, part, n - at);
    }
}

INLINE void kernel_first_pass(real *z, ptrdiff_t points, const int radix, const real *w,
                              const real *x, ptrdiff_t n)
{
    const ptrdiff_t apart = points / radix;
    for (ptrdiff_t t = 0; t < apart; t += W) {
        vec re[RADIX], im[RADIX];
        UNROLL for (int j = 0; j < radix; j++) {
            const ptrdiff_t at = (t + j * apart) * PARTS;
            vec v[2] = {kernel_read(x, at, n), kernel_read(x, at + (PARTS > 1 ? W : points), n)};
            kernel_unzip(v, PARTS);
            re[j] = v[0], im[j] = v[1];
        }
        kernel_step(re, im, radix, w, PARTS == 1, FORWARD);
        kernel_scatter(re, im, radix, z + 2 * t, 2 * apart);
    }
}

INLINE vec kernel_last_pass(const real *z, ptrdiff_t points, const int radix, const real *w,
                            real *y, ptrdiff_t skip, ptrdiff_t n)
{
    const ptrdiff_t apart = points / radix;
    vec probe = {0};
    for (ptrdiff_t t = 0; t < apart; t += W) {
        vec re[RADIX], im[RADIX], sum = {0};
        kernel_gather(re, im, radix, z + 2 * t, 2 * apart);
        kernel_step(re, im, radix, w, PARTS == 1, INVERSE);
        UNROLL for (int j = 0; j < radix; j++) {
            const ptrdiff_t at = (t + j * apart) * PARTS - skip;
            vec v[2] = {re[j], im[j]};
            sum += re[j] + im[j];
            kernel_zip(v, PARTS);
            kernel_write(y, at, n, v[0]);
            kernel_write(y, at + (PARTS > 1 ? W : points), n, v[1]);
        }
        probe += sum;
    }
    return probe;
}

/* `points` is a power of two, at least 8 W. z has 2 * points reals, and the table twice as
 * many, unless W is 1. */
typedef struct { const real *table; ptrdiff_t points; } kernel_fft;

/* The window x, of which the reals from x[n] on count as zeros, through the first pass into z. */
OUTLINE void kernel_enter(kernel_fft f, real *z, const real *x, ptrdiff_t n)
{
    const real *const w = f.table + SCALARS(f.points);
    UNROLL for (int bits = 1; bits <= __builtin_ctz(RADIX); bits++) {
        if (kernel_radix(f.points) != 1 << bits) continue;
        if (n >= 2 * f.points) kernel_first_pass(z, f.points, 1 << bits, w, x, WHOLE);
        else if (n >= 0) kernel_first_pass(z, f.points, 1 << bits, w, x, n);
    }
}

/* All that lies between the first pass and the last. */
INLINE void kernel_inside(kernel_fft f, real *z, kernel_cursor c, int way)
{
    const int radix = kernel_radix(f.points);
    c.vectors = f.table, c.scalars = f.table + SCALARS(f.points) + 2 * radix - 2;
    kernel_blocks(z, f.points / radix, radix, &c, way);
}

/* The last pass: after `skip` reals of the window, the next n go to y. The result is not finite
 * if an output is not. */
INLINE vec kernel_leave(kernel_fft f, const real *z, real *y, ptrdiff_t skip, ptrdiff_t n)
{
    const real *const w = f.table + SCALARS(f.points);
    vec probe = {0};
    UNROLL for (int bits = 1; bits <= __builtin_ctz(RADIX); bits++) {
        const int radix = 1 << bits;
        if (kernel_radix(f.points) != radix) continue;
        if (skip + n >= 2 * f.points)
            probe = kernel_last_pass(z, f.points, radix, w, y, skip, WHOLE);
        else if (n >= 0)
            probe = kernel_last_pass(z, f.points, radix, w, y, skip, n);
    }
    return probe;
}

INLINE void kernel_forward(kernel_fft f, real *z, const real *x, ptrdiff_t n)
{
    kernel_enter(f, z, x, n);
    kernel_inside(f, z, (kernel_cursor){.spectrum = z}, FORWARD);
}

/* The spectrum of n reals of taps, with the scale of the inverse transform. */
INLINE void kernel_spectrum(kernel_fft f, real *z, const real *h, ptrdiff_t n)
{
    kernel_forward(f, z, h, n);
    for (ptrdiff_t t = 0; t < 2 * f.points; t += W) STORE(z + t) *= 1 / (real)f.points;
}

/* n reals of output, `hop` from each window; hop is a multiple of W, and x has the rest of a
 * window in front. The result is not finite if an output is not. */
INLINE vec kernel_overlap_save(kernel_fft f, real *z, const real *spectrum, ptrdiff_t hop,
                               const real *x, real *y, ptrdiff_t n)
{
    const ptrdiff_t skip = 2 * f.points - hop;
    const int small = BYTES(f.points) <= 1 << 16; /* longer ones need the cache for themselves */
    vec probe = {0};
    for (ptrdiff_t t = 0; t < n; t += hop) {
        const ptrdiff_t ahead = small && t + 3 * hop <= n ? hop : 0;
        kernel_enter(f, z, x + t - skip, n - t + skip);
        kernel_inside(f, z, (kernel_cursor){0, 0, spectrum, x + t + ahead, y + t, ahead},
                      FORWARD | INVERSE);
        probe += kernel_leave(f, z, y + t, skip, n - t);
    }
    return probe;
}

#if W > 1
typedef double kernel_precise;
#else
typedef real kernel_precise; /* such a target may have no doubles */
#endif

/* exp(-2 pi i power / order), by Taylor's series within an octant, so that no libm is needed. */
static void kernel_root(real *re, real *im, ptrdiff_t power, ptrdiff_t order)
{
    const ptrdiff_t quarters = (8 * power + order) / (2 * order);
    const kernel_precise turn = (kernel_precise)(4 * power - quarters * order) / (kernel_precise)order;
    const kernel_precise a = (kernel_precise)1.5707963267948966 * turn;
    kernel_precise c = 1, s = 1;
    UNROLL for (int k = 18; k > 0; k -= 2) {
        c = 1 - a * a * (1 / (kernel_precise)(k * (k - 1))) * c;
        s = 1 - a * a * (1 / (kernel_precise)(k * (k + 1))) * s;
    }
    const kernel_precise cosines[5] = {c, -s * a, -c, s * a, c};
    *re = (real)cosines[quarters % 4], *im = (real)cosines[quarters % 4 + 1];
}

typedef struct { real *scalars, *vectors; ptrdiff_t order; } kernel_writer;

#if W > 1
/* The twiddles that split each lane's block in n. `powers` holds their moduli as whole numbers. */
static void kernel_lane_twiddles(kernel_writer *t, vec *powers, int n)
{
    const kernel_lanes first = (kernel_lanes)powers[0] / n;
    for (int j = 0; j < n; j++) {
        powers[j] = (vec)(first + (int32_t)(t->order / n * j));
        for (int i = 0; j && i < W; i++)
            kernel_root(t->vectors + i, t->vectors + W + i, (ptrdiff_t)first[i] * j, t->order);
        t->vectors += j ? 2 * W : 0;
    }
}
#endif

/* The twiddles of the block modulo u^n - root^power, in the order of their use. */
static void kernel_twiddles(kernel_writer *t, ptrdiff_t n, ptrdiff_t power)
{
    const int radix = n > LEAF * W ? kernel_radix(n) : LEAF;
    for (int j = 1; j < radix; j++, t->scalars += 2)
        kernel_root(t->scalars, t->scalars + 1, power / radix * j, t->order);
    if (n > LEAF * W) {
        for (int j = 0; j < radix; j++)
            kernel_twiddles(t, n / radix, (power + j * t->order) / radix);
        return;
    }
#if W > 1
    vec p[LEAF];
    for (int j = 0; j < LEAF; j++)
        p[j] = (vec)((kernel_lanes){0} + (int32_t)((power + j * t->order) / LEAF));
    for (int j = 0; j < LEAF; j += GROUPS)
        kernel_transpose_groups(p + j), kernel_lane_twiddles(t, p + j, GROUPS);
    for (int j = 0; j < LEAF; j += GROUP)
        kernel_transpose_lanes(p + j), kernel_lane_twiddles(t, p + j, GROUP);
#endif
}

INLINE void kernel_fill_table(real *table, ptrdiff_t points)
{
    kernel_writer writer = {table + SCALARS(points), table, 4 * points};
    kernel_twiddles(&writer, points, PARTS == 1 ? 3 * points : 0);
}
