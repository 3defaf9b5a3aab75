/* Included before a level names its instruction set, which must not reach the system's headers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* MinGW's own is slow, and calls a library that setup.py doesn't link. */
#ifdef __MINGW32__
#undef isfinite
#define isfinite(x) __builtin_isfinite(x)
#endif

#include "kernels.h"

/* The compiler, for a bug report. */
const char *mw_built_with(void);
