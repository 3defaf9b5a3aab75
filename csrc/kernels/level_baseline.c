/* SSE2 on x86-64, NEON on aarch64; and the choice between levels. */
#include "system.h"

#define VECTOR_BYTES 16
#define LEVEL baseline
#include "level.h"

extern const mw_kernels mw_avx2, mw_avx512;

const mw_kernels *mw_kernels_at(int level)
{
#ifdef MW_X86_LEVELS
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &mw_avx2;
    if (level == 2 && mw_kernels_at(1) && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return &mw_avx512;
#endif
    return level == 0 ? &mw_baseline : NULL;
}
