/* Taps come as doubles. A target without vector units reads them as integers, so that float32 code
 * links no arithmetic on doubles. */
#include "vector.h"

#if defined(KERNEL_SCALAR) && REAL_BYTES == 4 && __SIZEOF_DOUBLE__ == 8
typedef float kernel_wide;

/* Rounded to nearest; what is too small for a normal float becomes zero. */
OUTLINE kernel_wide kernel_tap(const double *tap)
{
    uint64_t bits;
    float value;
    memcpy(&bits, tap, 8);
    const uint32_t sign = (uint32_t)(bits >> 63) << 31;
    bits &= ~(uint64_t)0 >> 1;
    const int64_t size = (int64_t)((bits + 0x0fffffff + (bits >> 29 & 1)) >> 29) - 0x1c0000000;
    const uint32_t word = sign | (size < 0x800000 ? 0 : size > 0x7f800000 ? 0x7f800000 : (uint32_t)size);
    memcpy(&value, &word, 4);
    return value;
}
#else
typedef long double kernel_wide; /* so that sums of taps are rounded only once */

INLINE kernel_wide kernel_tap(const double *tap) { return *tap; }
#endif
