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

#define MERGES 4 /* each step of a merge waits for the last, so several run side by side */

INLINE int within(const double *sorted, size_t below, size_t above, double r)
{
    return (below == above) | (sorted[above] - sorted[below] <= r);
}

/* For each rank, the ranks whose values lie within r of its own. */
static void find_neighbours(interval *near, const double *sorted, size_t n, double r)
{
    size_t below[MERGES], above[MERGES], end[MERGES];
    for (size_t k = 0; k < MERGES; k++) {
        below[k] = above[k] = n / MERGES * k;
        end[k] = k + 1 < MERGES ? n / MERGES * (k + 1) : n;
        for (size_t step = (size_t)1 << index_bits(n); step > 0; step /= 2)
            if (step <= below[k] && within(sorted, below[k] - step, above[k], r))
                below[k] -= step;
    }
    for (int busy = 1; busy;) {
        busy = 0;
        for (size_t k = 0; k < MERGES; k++)
            if (above[k] < end[k]) {
                size_t found = (size_t)within(sorted, below[k], above[k], r);
                near[above[k]] = (interval){(uint32_t)below[k], 0};
                above[k] += found;
                below[k] += 1 - found;
                busy = 1;
            }
    }
    /* Nearness is mutual, so a rank reaches up to the last one that reaches down to it. */
    for (size_t k = 0; k < n; k++)
        near[near[k].low].high = (uint32_t)k + 1;
    for (uint32_t k = 0, high = 0; k < n; k++)
        near[k].high = high = near[k].high > high ? near[k].high : high;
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
    find_neighbours(p->near, sorted, n, r);
    for (size_t i = n, finite = 0; i-- > 0;) {
        finite = isfinite(x[i]) ? finite + 1 : 0;
        p->starts[i] = finite > p->m;
    }
}

static int match_counts(const double *x, size_t rows, size_t n, uint64_t *keys, size_t m,
                        const double *r, uint64_t *counts)
{
    /* One block, widest type first. */
    double *sorted = malloc(n * (sizeof(double) + sizeof(interval) + 2 * sizeof(uint32_t) + 1));
    if (!sorted)
        return -1;
    ranking p = {.n = n, .m = m, .near = (interval *)(sorted + n)};
    p.order = (uint32_t *)(p.near + n), p.rank = p.order + n, p.starts = (uint8_t *)(p.rank + n);
    int status = 0;
    for (size_t row = 0; row < rows && status == 0; row++, counts += 2) {
        rank_values(&p, x + row * n, keys + row * n, r[row], sorted);
        counts[0] = counts[1] = 0;
        status = m != 2             ? count_any_length(&p, counts)
                 : n <= MOST_16_BIT ? count_short(&p, counts)
                                    : count_boxes(&p, counts);
    }
    free(sorted);
    return status;
}
