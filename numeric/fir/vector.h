/* What every FIR kernel starts with: vectors by the extensions of GCC and Clang, no intrinsics.
 * Macros keep short names, since a finished file undefines them all. */
#ifndef KERNEL_VECTOR_H
#define KERNEL_VECTOR_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* BEGIN precision */
#define REAL_BYTES 4
#define MOST_BYTES 64
/* END precision */

#ifndef __clang__
#pragma GCC push_options
#pragma GCC optimize("fp-contract=fast")
#endif

#ifdef KERNEL_SCALAR /* by the header of a saved design: a vector is then one real */
#define VECTOR_BYTES REAL_BYTES
#elif defined(__AVX512F__) && MOST_BYTES >= 64
#define VECTOR_BYTES 64
#elif defined(__AVX__) && MOST_BYTES >= 32
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

#define W (VECTOR_BYTES / REAL_BYTES) /* lanes */
#define WIDEST (W > 1 ? 64 / REAL_BYTES : 1) /* buffers are laid out for this many on every machine */
#define GROUP (W > 1 ? 16 / REAL_BYTES : 1)  /* shuffles are cheapest within groups of this many lanes */

#define real kernel_real
#define vec kernel_vec
#if REAL_BYTES == 4
typedef float real;
typedef int32_t kernel_lanes __attribute__((vector_size(VECTOR_BYTES)));
#else
typedef double real;
typedef int64_t kernel_lanes __attribute__((vector_size(VECTOR_BYTES)));
#endif
#if W == 1
typedef real vec, kernel_loose;
#define LANE(v, i) (v)
#else
typedef real vec __attribute__((vector_size(VECTOR_BYTES)));
typedef real kernel_loose
    __attribute__((vector_size(VECTOR_BYTES), aligned(REAL_BYTES), may_alias));
#define LANE(v, i) (v)[i]
#endif

#define LOAD(p) kernel_load(p)
#define STORE(p) (*(kernel_loose *)(p))
#define SPLAT(c) ((c) - (vec){0}) /* c in every lane */
#define BYTES(n) ((size_t)(n) * sizeof(real))

#if W == 2
#define EACH(f) f(0), f(1)
#elif W == 4
#define EACH(f) f(0), f(1), f(2), f(3)
#elif W == 8
#define EACH(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), \
                f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#endif

/* Lane i of PICK(a, b, f) is lane f(i) of a followed by b. UNROLL needs a constant count. */
#if W == 1
#define PICK(a, b, f) (f(0) ? (b) : (a))
#elif defined(__clang__)
#define PICK(a, b, f) __builtin_shufflevector(a, b, EACH(f))
#else
#define PICK(a, b, f) __builtin_shuffle(a, b, (kernel_lanes){EACH(f)})
#endif
#ifdef __clang__
#define UNROLL _Pragma("clang loop unroll(full)")
#define INLINE static inline __attribute__((always_inline, unused, min_vector_width(512)))
#else
#define UNROLL _Pragma("GCC unroll 64")
#define INLINE static inline __attribute__((always_inline, unused))
#endif
#define ROLLED _Pragma("GCC unroll 1") /* where GCC would spill, or Clang inherit an UNROLL */
#define OUTLINE static __attribute__((noinline, unused))
#ifndef EXPORTED /* what Python calls; a saved design keeps it to itself */
#define EXPORTED
#endif

/* Holding a loaded vector in a register stops the compiler from loading it for each use. */
#ifdef __x86_64__
#define KEEP(v) __asm__("" : "+v"(v))
#define KEEP_IN_TURN(v) __asm__ volatile("" : "+v"(v)) /* where Clang would load ahead, and spill */
#else
#define KEEP(v) (void)0
#define KEEP_IN_TURN(v) (void)0
#endif

#define EVEN(i) (2 * i)
#define ODD(i) (2 * i + 1)
#define LOW(i) (i / 2 + i % 2 * W)
#define HIGH(i) (LOW(i) + (W + 1) / 2)
#define LOW_IN_GROUPS(i) (i / GROUP * GROUP + i % GROUP / 2 + i % 2 * W)
#define HIGH_IN_GROUPS(i) (LOW_IN_GROUPS(i) + GROUP / 2)
#define EVEN_GROUPS(i) (i / GROUP * 2 * GROUP + i % GROUP)
#define ODD_GROUPS(i) (EVEN_GROUPS(i) + GROUP)

INLINE vec kernel_load(const real *p) { return *(const kernel_loose *)p; }

INLINE int kernel_all_finite(vec v)
{
    int finite = 1;
    for (int i = 0; i < W; i++) finite &= LANE(v, i) - LANE(v, i) == 0;
    return finite;
}

/* Transpose GROUP vectors within each group of lanes. */
INLINE void kernel_transpose_lanes(vec *v)
{
    vec t[GROUP];
    UNROLL for (int round = 0; round < GROUP / 2; round++) {
        UNROLL for (int i = 0; i < GROUP / 2; i++) {
            t[2 * i] = PICK(v[i], v[i + GROUP / 2], LOW_IN_GROUPS);
            t[2 * i + 1] = PICK(v[i], v[i + GROUP / 2], HIGH_IN_GROUPS);
        }
        UNROLL for (int i = 0; i < GROUP; i++) v[i] = t[i];
    }
}

/* Transpose W / GROUP vectors, taking each group of lanes as one element. */
INLINE void kernel_transpose_groups(vec *v)
{
    vec t[W / GROUP];
    UNROLL for (int round = 0; round < W / GROUP / 2; round++) {
        UNROLL for (int i = 0; i < W / GROUP / 2; i++) {
            t[i] = PICK(v[2 * i], v[2 * i + 1], EVEN_GROUPS);
            t[i + W / GROUP / 2] = PICK(v[2 * i], v[2 * i + 1], ODD_GROUPS);
        }
        UNROLL for (int i = 0; i < W / GROUP; i++) v[i] = t[i];
    }
}

/* Sort n vectors of consecutive samples into their n phases; n is a power of two, at most 64. */
INLINE void kernel_unzip(vec *v, const int n)
{
    vec t[64];
    UNROLL for (int round = __builtin_ctz((unsigned)n); round > 0; round--) {
        UNROLL for (int i = 0; i < n / 2; i++) {
            t[i] = PICK(v[2 * i], v[2 * i + 1], EVEN);
            t[i + n / 2] = PICK(v[2 * i], v[2 * i + 1], ODD);
        }
        UNROLL for (int i = 0; i < n; i++) v[i] = t[i];
    }
}

/* The inverse of kernel_unzip. */
INLINE void kernel_zip(vec *v, const int n)
{
    vec t[64];
    UNROLL for (int round = __builtin_ctz((unsigned)n); round > 0; round--) {
        UNROLL for (int i = 0; i < n / 2; i++) {
            t[2 * i] = PICK(v[i], v[i + n / 2], LOW);
            t[2 * i + 1] = PICK(v[i], v[i + n / 2], HIGH);
        }
        UNROLL for (int i = 0; i < n; i++) v[i] = t[i];
    }
}

#endif
