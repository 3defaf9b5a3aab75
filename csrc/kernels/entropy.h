/* Exact pair counts for sample entropy.
 *
 * Each value becomes its rank, and the values within r of it become an interval of ranks. A
 * template is then a point, and its matches are the points in a box. */
#define NO_RANK UINT32_MAX /* lies in no interval, at 16 bits too */
#define MOST_16_BIT 60000
#define OVERHANG 64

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

static int count_short(const ranking *p, uint64_t *counts)
{
    uint16_t *y = calloc(2 * (p->n + OVERHANG), sizeof *y);
    if (!y)
        return -1;
    uint16_t *z = y + p->n + OVERHANG;
    for (size_t k = 0; k < p->n; k++)
        y[k] = (uint16_t)coordinate(p, k, 0, 1), z[k] = (uint16_t)coordinate(p, k, 0, 2);
    tally_16 t = {0};
    flush_16(&t);
    for (size_t k = 0; k < p->n; k++)
        if (y[k] != (uint16_t)NO_RANK)
            scan_16(&t, y, p->near[y[k]], z, p->near[z[k]], p->near[k].low, k);
    flush_16(&t);
    counts[0] = t.total_both, counts[1] = t.total_one;
    free(y);
    return 0;
}

static int count_any_length(const ranking *p, uint64_t *counts)
{
    uint32_t *columns = malloc(p->m * p->n * sizeof *columns);
    if (!columns)
        return -1;
    for (size_t d = 0; d < p->m; d++)
        for (size_t k = 0; k < p->n; k++)
            columns[d * p->n + k] = coordinate(p, k, 0, d + 1);
    for (size_t k = 0; k < p->n; k++)
        for (size_t from = p->near[k].low; columns[k] != NO_RANK && from < k; from += 256) {
            uint32_t alive[256], left = 0;
            size_t size = least(256, k - from);
            for (size_t j = 0; j < size; j++)
                left += alive[j] = columns[from + j] != NO_RANK;
            for (size_t d = 0; d < p->m && left; d++) {
                const uint32_t *column = columns + d * p->n;
                interval near = p->near[column[k]];
                counts[1] += d + 1 == p->m ? left : 0;
                left = 0;
                for (size_t j = 0; j < size; j++)
                    left += alive[j] &= column[from + j] - near.low < near.high - near.low;
            }
            counts[0] += left;
        }
    free(columns);
    return 0;
}

#include "entropy_boxes.h"

static void rank_values(ranking *p, const double *x, uint64_t *keys, double r, double *sorted)
{
    size_t n = p->n;
    uint64_t mask = index_mask(n);
    for (size_t k = 0; k + 1 < n;)
        k = (keys[k] ^ keys[k + 1]) > mask ? k + 1 : settle_run(x, n, 0, keys, k);
    for (size_t k = 0; k < n; k++) {
        p->order[k] = (uint32_t)(keys[k] & mask);
        p->rank[p->order[k]] = (uint32_t)k;
        sorted[k] = x[p->order[k]];
    }
    /* The two ends are found in one merge, written without a branch that depends on the data. */
    size_t below = 0, above = 0;
    while (above < n) {
        int within = below == above || sorted[above] - sorted[below] <= r;
        p->near[above].low = (uint32_t)below;
        p->near[below].high = (uint32_t)above;
        above += within, below += !within;
    }
    for (; below < n; below++)
        p->near[below].high = (uint32_t)n;
    for (size_t i = n, finite = 0; i-- > 0;) {
        finite = isfinite(x[i]) ? finite + 1 : 0;
        p->starts[i] = finite > p->m;
    }
}

static int match_counts(const double *x, size_t n, uint64_t *keys, size_t m, double r,
                        uint64_t *counts)
{
    /* One block, widest type first. */
    double *sorted = malloc(n * (sizeof(double) + sizeof(interval) + 2 * sizeof(uint32_t) + 1));
    if (!sorted)
        return -1;
    ranking p = {.n = n, .m = m, .near = (interval *)(sorted + n)};
    p.order = (uint32_t *)(p.near + n), p.rank = p.order + n, p.starts = (uint8_t *)(p.rank + n);
    rank_values(&p, x, keys, r, sorted);
    counts[0] = counts[1] = 0;
    int status = m != 2             ? count_any_length(&p, counts)
                 : n <= MOST_16_BIT ? count_short(&p, counts)
                                    : count_boxes(&p, counts);
    free(sorted);
    return status;
}
