/* Vectors as wide as the level allows. A compiler without GNU vectors gets vectors of one. */
#if defined(__GNUC__) && !defined(MW_NO_VECTORS)
#define VECTOR(type, name) typedef type name __attribute__((vector_size(VECTOR_BYTES)))
#define MASK(comparison) (comparison)
#define INLINE static inline __attribute__((always_inline))
#else
#define VECTOR(type, name) typedef type name
#define MASK(comparison) (-(comparison))
#define INLINE static inline
#endif

VECTOR(double, vf64);
VECTOR(uint8_t, vu8);
VECTOR(int16_t, vi16);
VECTOR(uint16_t, vu16);
VECTOR(int32_t, vi32);
VECTOR(uint32_t, vu32);

#define LANES (sizeof(vf64) / sizeof(double))
#define LOAD(vector, from) memcpy(&(vector), from, sizeof(vector))
#define STORE(to, vector) memcpy(to, &(vector), sizeof(vector))

INLINE size_t least(size_t a, size_t b) { return a < b ? a : b; }

INLINE vf64 load(const double *from)
{
    vf64 vector;
    LOAD(vector, from);
    return vector;
}

INLINE double lane_sum(vf64 vector)
{
    double lanes[LANES], sum = 0;
    STORE(lanes, vector);
    for (size_t lane = 0; lane < LANES; lane++)
        sum += lanes[lane];
    return sum;
}

/* The first cache-line boundary in a block that was allocated 64 bytes too long. */
INLINE void *on_cache_line(void *block) { return (char *)block + (-(uintptr_t)block & 63); }
