#include "system.h"

#ifdef MW_X86_LEVELS
#define FEATURES "avx2,fma,avx512f,avx512bw,avx512dq,avx512vl"
#define VECTOR_BYTES 64
#define LEVEL avx512
#include "level.h"
#endif
