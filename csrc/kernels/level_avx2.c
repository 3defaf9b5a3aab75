#include "system.h"

#ifdef MW_X86_LEVELS
#define FEATURES "avx2,fma"
#define VECTOR_BYTES 32
#define LEVEL avx2
#include "level.h"
#endif
