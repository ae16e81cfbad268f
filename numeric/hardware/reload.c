/* BEGIN header */
/* The coefficients of a core, from its taps. */
/* END header */

#include <stdint.h>

/* BEGIN signature */
int kernel_coefficients(const int32_t *h, int32_t *words)
/* END signature */
{
    /* BEGIN body */
    words[0] = h[0];
    /* END body */
    return 0;
}
