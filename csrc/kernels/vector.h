/* Vectors as wide as the level allows. A compiler without GNU vectors gets vectors of one. */
#if defined(__GNUC__) && !defined(MW_NO_VECTORS)
#define VECTOR(type, name) typedef type name __attribute__((vector_size(VECTOR_BYTES)))
#define MASK(comparison) (comparison)
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#define AS_A_LOOP PRAGMA(GCC unroll 1) /* a short loop, once unrolled, is no longer vectorised */
#else
#define VECTOR(type, name) typedef type name
#define MASK(comparison) (-(comparison))
#define INLINE static inline
#define PREFETCH(address) ((void)(address))
#define AS_A_LOOP
#endif

VECTOR(double, vf64);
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

/* For a value with several uses, which gcc would otherwise load again for each. */
INLINE vf64 load_once(const double *from)
{
    vf64 vector = load(from);
#if defined(FEATURES) && !defined(__clang__)
    __asm__("" : "+v"(vector));
#endif
    return vector;
}

INLINE double lane_sum(vf64 vector)
{
    double lanes[LANES];
    STORE(lanes, vector);
    for (size_t half = LANES / 2; half > 0; half /= 2)
        for (size_t lane = 0; lane < half; lane++)
            lanes[lane] += lanes[lane + half];
    return lanes[0];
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

#if defined(__has_builtin) && VECTOR_BYTES >= 32
#if __has_builtin(__builtin_shufflevector)
#define SQUARE 4
typedef double four __attribute__((vector_size(32)));

INLINE void transpose_square(const double *from, size_t from_stride, double *to, size_t to_stride)
{
    four a, b, c, d;
    LOAD(a, from);
    LOAD(b, from + from_stride);
    LOAD(c, from + 2 * from_stride);
    LOAD(d, from + 3 * from_stride);
    four ab_even = __builtin_shufflevector(a, b, 0, 4, 2, 6);
    four ab_odd = __builtin_shufflevector(a, b, 1, 5, 3, 7);
    four cd_even = __builtin_shufflevector(c, d, 0, 4, 2, 6);
    four cd_odd = __builtin_shufflevector(c, d, 1, 5, 3, 7);
    a = __builtin_shufflevector(ab_even, cd_even, 0, 1, 4, 5);
    b = __builtin_shufflevector(ab_odd, cd_odd, 0, 1, 4, 5);
    c = __builtin_shufflevector(ab_even, cd_even, 2, 3, 6, 7);
    d = __builtin_shufflevector(ab_odd, cd_odd, 2, 3, 6, 7);
    STORE(to, a);
    STORE(to + to_stride, b);
    STORE(to + 2 * to_stride, c);
    STORE(to + 3 * to_stride, d);
}
#endif
#endif

/* Copies (rows, columns) values to (columns, rows). */
INLINE void transpose(const double *from, size_t from_stride, double *to, size_t to_stride,
                      size_t rows, size_t columns)
{
#ifdef SQUARE
    if (rows % SQUARE == 0 && columns % SQUARE == 0) {
        for (size_t i = 0; i < rows; i += SQUARE)
            for (size_t j = 0; j < columns; j += SQUARE)
                transpose_square(from + i * from_stride + j, from_stride, to + j * to_stride + i,
                                 to_stride);
        return;
    }
#endif
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            to[j * to_stride + i] = from[i * from_stride + j];
}

/* A store to a place that was just read from memory holds up the loads after it, on processors
 * that don't guess. So a scattering loop reads this many places before it stores to any. */
#define SCATTERED 8

/* The first cache-line boundary in a block that was allocated 64 bytes too long. */
INLINE void *on_cache_line(void *block) { return (char *)block + (-(uintptr_t)block & 63); }
