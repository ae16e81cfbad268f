/* The history of a stream in C. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Put `size` bytes of x behind the `reach` that came before them, and say where they are. The window
 * has `room` bytes beyond its history, of which `held` are in use; it slides when that is full. */
static inline void *kernel_feed(void *window, int32_t *held, size_t reach, size_t room,
                                const void *x, size_t size)
{
    char *const start = (char *)window;
    size_t used = (size_t)*held;
    if (used + size > room) memmove(start, start + used, reach), used = 0;
    *held = (int32_t)(used + size);
    return memcpy(start + reach + used, x, size);
}
