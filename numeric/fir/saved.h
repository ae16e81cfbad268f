/* BEGIN description */
/* The header of a saved design. */
/* END description */
#ifndef KERNEL_H
#define KERNEL_H

#include <stddef.h>
#include <stdint.h>

/* BEGIN target */
/* END target */
#ifdef __cplusplus
extern "C" {
#endif

/* BEGIN declarations */
typedef struct {
    float work[2096], subfilters[1][1], table[1024], spectrum[512], window[2048], taps[512];
    float spectra[256], windows[256], sum[256], tail[128], out[512];
    int32_t waiting, held, newest, added, filled;
} kernel_state;
extern const float kernel_taps[];
/* END declarations */

#ifdef __cplusplus
}
#endif

#endif
