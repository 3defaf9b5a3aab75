/* Templates as points in the space of ranks, and the scan that counts those within a box.
 *
 * Each value becomes its rank, and the values within r of it become an interval of ranks. A
 * template is then a point, and its matches are the points in a box. */
#pragma once

#define NO_RANK UINT32_MAX /* lies in no interval, at 16 bits too */
#define OVERHANG 64         /* a scan loads one whole vector past its end */

typedef struct {
    uint32_t low, high;
} interval;

typedef struct {
    size_t n, m;
    uint32_t *order;  /* by rank: the sample */
    uint32_t *rank;   /* by sample */
    interval *near;   /* by rank */
    uint8_t *starts;  /* by sample: a whole finite template starts here */
} ranking;

/* scan_BITS counts the places in [from, to) where `first` lies in one interval, and those where
 * `second` lies in another too. Counts stay in the lanes until those could overflow. Adding the
 * sign bit turns the unsigned range test into the signed comparison that every level has. */
#define DEFINE_SCAN(BITS)                                                                          \
    typedef struct {                                                                               \
        vu##BITS one, both, lane_number;                                                           \
        uint64_t total_one, total_both, steps;                                                     \
    } tally_##BITS;                                                                                \
                                                                                                   \
    INLINE void flush_##BITS(tally_##BITS *t)                                                      \
    {                                                                                              \
        uint##BITS##_t one[sizeof t->one * 8 / BITS], both[sizeof one / sizeof *one];              \
        STORE(one, t->one), STORE(both, t->both);                                                  \
        for (size_t k = 0; k < sizeof one / sizeof *one; k++) {                                    \
            t->total_one += one[k], t->total_both += both[k];                                      \
            one[k] = (uint##BITS##_t)k;                                                            \
        }                                                                                          \
        LOAD(t->lane_number, one);                                                                 \
        t->one ^= t->one, t->both ^= t->both, t->steps = 0;                                        \
    }                                                                                              \
                                                                                                   \
    INLINE void scan_##BITS(tally_##BITS *t, const uint##BITS##_t *first, interval a,              \
                            const uint##BITS##_t *second, interval b, size_t from, size_t to)      \
    {                                                                                              \
        typedef uint##BITS##_t u;                                                                  \
        typedef int##BITS##_t s;                                                                   \
        const size_t lanes = sizeof t->one / sizeof(u);                                            \
        const u sign = (u)((u)1 << (BITS - 1)), a_shift = (u)(sign - a.low);                       \
        const u b_shift = (u)(sign - b.low);                                                       \
        const s a_limit = (s)(sign + a.high - a.low), b_limit = (s)(sign + b.high - b.low);        \
        if (t->steps + (to - from) / lanes >= (u) - 1)                                             \
            flush_##BITS(t);                                                                       \
        t->steps += (to - from) / lanes + 1;                                                       \
        vu##BITS one = t->one, both = t->both, y, z, in;                                           \
        for (; from + lanes <= to; from += lanes) {                                                \
            LOAD(y, first + from), LOAD(z, second + from);                                         \
            in = (vu##BITS)MASK((vi##BITS)(y + a_shift) < a_limit);                                \
            one -= in;                                                                             \
            both -= in & (vu##BITS)MASK((vi##BITS)(z + b_shift) < b_limit);                        \
        }                                                                                          \
        LOAD(y, first + from), LOAD(z, second + from);                                             \
        in = (vu##BITS)MASK((vi##BITS)t->lane_number < (s)(to - from));                            \
        in &= (vu##BITS)MASK((vi##BITS)(y + a_shift) < a_limit);                                   \
        t->one = one - in;                                                                         \
        t->both = both - (in & (vu##BITS)MASK((vi##BITS)(z + b_shift) < b_limit));                 \
    }

DEFINE_SCAN(16)
DEFINE_SCAN(32)

/* The rank of coordinate `wanted` of the template whose coordinate `known` has rank k. */
INLINE uint32_t coordinate(const ranking *p, size_t k, size_t known, size_t wanted)
{
    size_t sample = p->order[k];
    return sample >= known && p->starts[sample - known] ? p->rank[sample - known + wanted]
                                                        : NO_RANK;
}
