/* Calls of a kernel from C, as a user of emitted code makes them. */
#include "window.h"

typedef void kernel_call(void *state, const void *x, void *y, size_t n);

/* With a `window`, the kernel wants its history in front, as in the files of a design. */
void kernel_repeat(kernel_call *call, void *state, const char *x, char *y, size_t n, size_t calls,
                   size_t bytes, void *window, size_t reach, size_t room)
{
    int32_t held = 0;
    while (calls--) {
        if (!window) call(state, x, y, n);
        for (size_t t = 0, take; window && t < n; t += take) {
            take = n - t < room ? n - t : room;
            const void *const fresh =
                kernel_feed(window, &held, reach * bytes, room * bytes, x + t * bytes, take * bytes);
            call(state, fresh, y + t * bytes, take);
        }
    }
}
