/* Exact pair counts for sample entropy. */
#include "entropy_boxes.h"
#include "entropy_ranks.h"

#define MOST_16_BIT 60000 /* samples whose ranks fit 16 bits; boxes are faster beyond them */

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
