/* SSE2 on x86-64, NEON on aarch64; and the choice between levels. */
#include "system.h"

#define VECTOR_BYTES 16
#define LEVEL baseline
#include "level.h"

#ifdef MW_X86_LEVELS
#include <cpuid.h>

extern const mw_kernels mw_avx2, mw_avx512;

/* The registers that the operating system must save, as bits of XCR0. */
enum { SAVES_AVX = 0x06, SAVES_AVX512 = 0xE6 };

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* Not __builtin_cpu_supports, whose table some linkers for Windows leave empty. */
static int highest_level(void)
{
    unsigned eax, ebx, ecx, edx, saved;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !has_all(ecx, bit_OSXSAVE | bit_AVX | bit_FMA))
        return 0;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx))
        return 0;
    if (!has_all(saved, SAVES_AVX) || !has_all(ebx, bit_AVX2))
        return 0;
    if (!has_all(saved, SAVES_AVX512))
        return 1;
    return has_all(ebx, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL) ? 2 : 1;
}
#endif

const mw_kernels *mw_kernels_at(int level)
{
#ifdef MW_X86_LEVELS
    if (level == 1 && highest_level() >= 1)
        return &mw_avx2;
    if (level == 2 && highest_level() >= 2)
        return &mw_avx512;
#endif
    return level == 0 ? &mw_baseline : NULL;
}

const char *mw_built_with(void)
{
#if !defined(__GNUC__) || defined(MW_NO_VECTORS)
    return "a compiler without vectors, so they are slower";
#elif defined(__clang__)
    return "Clang " __clang_version__;
#else
    return "GCC " __VERSION__;
#endif
}
