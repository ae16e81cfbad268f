/* BEGIN prelude */
#include "../emit/lanes.h"
/* END prelude */
#include <stdlib.h>

#define KERNEL_ALIGNED __attribute__((aligned(KERNEL_BYTES)))
#define KERNEL_LEAST(a, b) ((a) < (b) ? (a) : (b))

/* BEGIN functions */
enum { KERNEL_VECTORS = 2 };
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
    /* BEGIN loops */
    (void)w, (void)first, (void)count;
    /* END loops */
    return 0;
}
