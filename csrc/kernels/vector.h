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
VECTOR(uint64_t, vu64);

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

/* `count` values, and zeros after them. */
INLINE vf64 load_some(const double *from, size_t count)
{
    if (count >= LANES)
        return load(from);
    vf64 vector = {0};
    memcpy(&vector, from, count * sizeof(double));
    return vector;
}

/* The natural logarithm, to 1e-13. It is finite at 0, and wrong for subnormal numbers. */
INLINE vf64 logarithm(vf64 x)
{
    /* x = 2^e m, with m between sqrt(1/2) and sqrt(2). Then ln m = 2 atanh((m - 1) / (m + 1)). */
    const uint64_t root_half = 0x3FE6A09E667F3BCD, one = 0x3FF0000000000000;
    vu64 bits;
    LOAD(bits, &x);
    bits += one - root_half;
    vu64 exponent = (bits >> 52) | 0x4330000000000000; /* as a double, 2^52 + 1023 + e */
    vu64 fraction = (bits & 0x000FFFFFFFFFFFFF) + root_half;
    vf64 e, m;
    LOAD(e, &exponent);
    LOAD(m, &fraction);
    vf64 s = (m - 1) / (m + 1), t = s * s, series = t * (1.0 / 15) + 1.0 / 13;
    for (int k = 11; k > 0; k -= 2)
        series = series * t + 1.0 / k;
    return (e - 4503599627371519.0) * 0.69314718055994531 + 2 * s * series;
}

/* The first cache-line boundary in a block that was allocated 64 bytes too long. */
INLINE void *on_cache_line(void *block) { return (char *)block + (-(uintptr_t)block & 63); }
