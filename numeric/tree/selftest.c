/* BEGIN declarations */
#include "entry.c"
enum { KERNEL_INPUTS = 1, KERNEL_OUTPUTS = 1 };
typedef double kernel_sum;
/* END declarations */

/* How many of 67 instances miss their checksum, which comes from the definition: exactly, or in
 * ball arithmetic. Their inputs are three pseudorandom rows in turn. */
int kernel_self_test(void)
{
    enum { count = 67, stride = KERNEL_INPUTS + KERNEL_OUTPUTS };
    /* BEGIN sums */
    static const kernel_sum right[3] = {0, 0, 0};
    /* END sums */
    kernel_word *rows = (kernel_word *)calloc(count, stride * sizeof(kernel_word));
    int wrong = 0;
    if (!rows) return count;
    for (int k = 0; k < count; k++) {
        uint64_t state = (uint64_t)(1 + k % 3);
        for (int i = 0; i < KERNEL_INPUTS; i++) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            /* BEGIN input */
            rows[k * stride + i] = (kernel_word)(state >> 60);
            /* END input */
        }
    }
    /* BEGIN call */
    wrong += (int)kernel_batch(count, NULL);
    /* END call */
    for (int k = 0; k < count; k++) {
        const kernel_word *y = rows + k * stride + KERNEL_INPUTS;
        uint64_t state = 0;
        kernel_sum miss = right[k % 3];
        for (int i = 0; i < KERNEL_OUTPUTS; i++) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            /* BEGIN term */
            miss -= y[i];
            /* END term */
        }
        /* BEGIN verdict */
        wrong += miss != 0;
        /* END verdict */
    }
    free(rows);
    return wrong;
}
