/* Included before a level names its instruction set, which must not reach the system's headers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
