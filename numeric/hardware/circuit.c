/* BEGIN header */
/* A netlist: one run takes a block of inputs to a block of outputs. */
/* END header */

#include <stdint.h>

/* Words are unsigned, and wrap as registers do: only their low bits reach an output. */
typedef struct {
    /* BEGIN state */
    uint32_t v1;
    /* END state */
} kernel_state;

/* BEGIN init_signature */
int kernel_init(kernel_state *s)
/* END init_signature */
{
    (void)s;
    /* BEGIN init */
    s->v1 = 0;
    /* END init */
    return 0;
}

/* BEGIN run_signature */
int kernel_run(kernel_state *s, const int16_t *x, int16_t *y)
/* END run_signature */
{
    (void)s, (void)x;
    /* BEGIN run */
    y[0] = (int16_t)(s->v1 & 0x7fff);
    s->v1 = (uint32_t)x[0];
    /* END run */
    return 0;
}
