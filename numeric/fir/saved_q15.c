/* BEGIN header */
/* A saved design in Q15, at one rate or as a resampler. */
#include <stdint.h>
typedef struct { int16_t taps[1][64], window[128]; int32_t held, place; } kernel_state;
/* END header */

#include "window.h"

/* BEGIN filter */
#define LENGTH 63
#define PADDED 64 /* the taps of a phase, an even number */
#define ROOM 64
#define SHIFT 15
#define RESAMPLER 0
#define UP 1
#define DOWN 1
#define STRIDE 1 /* the other taps meet only zeros */
/* END filter */

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

/* Each sum starts at a half, so that the shift rounds to nearest, and a tie upwards. */
#define HALF ((int64_t)1 << SHIFT >> 1)

INLINE int16_t kernel_saturated(int64_t sum)
{
    const int64_t v = sum >> SHIFT;
    return (int16_t)(v == (int16_t)v ? v : v < 0 ? INT16_MIN : INT16_MAX);
}

/* Two products in one step, where the processor has that: Cortex-M4, M7, M33 and their kin. */
#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32)
#define DUAL 1

INLINE int64_t kernel_add(int64_t sum, const int16_t *h, const int16_t *x)
{
    int32_t a, b;
    __builtin_memcpy(&a, h, 4), __builtin_memcpy(&b, x, 4);
    __asm__("smlald %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* `step` for each pair of taps. It is unrolled here, since firmware is often built for size. */
#define SOME(step, k, n) if (k < n) { step(k); } if (k + 2 < n) { step(k + 2); }
#define MANY(step, k, n) SOME(step, k, n) SOME(step, k + 4, n) SOME(step, k + 8, n) SOME(step, k + 12, n)
#define EACH_PAIR(step) \
    for (const int16_t *const end = h + PADDED / 32 * 32; h != end; h += 32, x += 32) { \
        MANY(step, 0, 32) MANY(step, 16, 32) \
    } \
    MANY(step, 0, PADDED % 32) MANY(step, 16, PADDED % 32)
#define ONE(k) sum = kernel_add(sum, h + k, x + k)
#define TWO(k) ONE(k), other = kernel_add(other, h + k, x + k + 2)
#else
#define DUAL 0
#endif

/* The taps lie oldest first, and x is at the oldest sample. */
static int16_t kernel_one(const int16_t *h, const int16_t *x)
{
    int64_t sum = HALF;
#if DUAL
    EACH_PAIR(ONE)
#else
    for (int32_t k = 0; k < PADDED; k++) sum += (int32_t)h[k] * x[k];
#endif
    return kernel_saturated(sum);
}

static void kernel_prepare(kernel_state *s, const int16_t *taps)
{
    memset(s, 0, sizeof *s);
    for (int32_t k = 0; k * STRIDE < LENGTH; k++) s->taps[k % UP][PADDED - 1 - k / UP] = taps[k * STRIDE];
}

/* Where the oldest sample of the next output lies. */
INLINE const int16_t *kernel_next(kernel_state *s, const int16_t *x, size_t n)
{
    return (const int16_t *)kernel_feed(s->window, &s->held, 2 * PADDED, 2 * ROOM, x, 2 * n) + 1 - PADDED;
}

#if RESAMPLER
void kernel_init(kernel_state *s) { kernel_prepare(s, kernel_taps); }

size_t kernel_resample(kernel_state *s, const int16_t *x, int16_t *y, size_t n)
{
    size_t count = 0;
    for (size_t take; n; x += take, n -= take) {
        take = n < ROOM ? n : ROOM;
        const int16_t *const oldest = kernel_next(s, x, take);
        for (; s->place < (int32_t)take * UP; s->place += DOWN)
            y[count++] = kernel_one(s->taps[s->place % UP], oldest + s->place / UP);
        s->place -= (int32_t)take * UP;
    }
    return count;
}
#else
#if DUAL
/* Outputs two samples apart meet the same pairs of samples, so they share every load. */
static void kernel_two(const int16_t *h, const int16_t *x, int16_t *y)
{
    int64_t sum = HALF, other = HALF;
    EACH_PAIR(TWO)
    y[0] = kernel_saturated(sum), y[2] = kernel_saturated(other);
}
#endif

void kernel_init(kernel_state *s, const int16_t *taps) { kernel_prepare(s, taps); }

void kernel_process(kernel_state *s, const int16_t *x, int16_t *y, size_t n)
{
    for (size_t take; n; x += take, y += take, n -= take) {
        take = n < ROOM ? n : ROOM;
        const int16_t *const oldest = kernel_next(s, x, take), *const h = s->taps[0];
        size_t t = 0;
#if DUAL
        for (; t + 4 <= take; t += 4)
            kernel_two(h, oldest + t, y + t), kernel_two(h, oldest + t + 1, y + t + 1);
#endif
        for (; t < take; t++) y[t] = kernel_one(h, oldest + t);
    }
}
#endif
