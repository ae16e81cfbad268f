/* BEGIN prelude */
#include "../emit/lanes.h"
/* END prelude */
#include <stdlib.h>

#define KERNEL_LEAST(a, b) ((a) < (b) ? (a) : (b))

/* BEGIN functions */
enum { KERNEL_VECTORS = 2, KERNEL_FEW = 0 };
/* END functions */

/* BEGIN heading */
size_t kernel_batch(size_t count, unsigned char *status)
/* END heading */
{
    /* BEGIN workspace */
    kernel_vec w[KERNEL_VECTORS];
    /* END workspace */
    size_t first = 0;
    (void)status;
    for (; first + KERNEL_FEW < count; first += KERNEL_LANES) {
        /* BEGIN lanes */
        (void)w;
        /* END lanes */
    }
    /* BEGIN rest */
    /* END rest */
    return 0;
}
