/* Range counting for long signals with m = 2, in O(n^1.5) however many templates match.
 *
 * Each axis is cut into strips of ranks. A box is a core of whole strips, which a table of prefix
 * sums counts, and ragged ends on each axis, which are scanned. */
#include "entropy_ranks.h"

INLINE interval core_of(interval whole, unsigned shift)
{
    uint32_t strip = (uint32_t)1 << shift;
    interval core = {(whole.low + strip - 1) & -strip, whole.high & -strip};
    return core.low < core.high ? core : (interval){whole.high, whole.high};
}

/* Each pair is counted once, by the template that ranks higher on the first axis. */
INLINE interval side(const ranking *p, size_t axis, uint32_t rank)
{
    return axis == 0 ? (interval){p->near[rank].low, rank} : p->near[rank];
}

/* Counts the points in the ends of `axis` that lie within the cores of the axes before it. */
static void count_ends(const ranking *p, size_t axis, unsigned shift, uint32_t *first,
                       uint32_t *second, uint64_t *counts)
{
    size_t a = axis == 0 ? 1 : 0, b = axis == 2 ? 1 : 2;
    for (size_t k = 0; k < p->n; k++)
        first[k] = coordinate(p, k, axis, a), second[k] = coordinate(p, k, axis, b);
    tally_32 t = {0};
    flush_32(&t);
    for (size_t k = 0; k < p->n; k++) {
        if (first[k] == NO_RANK)
            continue;
        interval own = side(p, axis, (uint32_t)k), core = core_of(own, shift);
        interval on_a = side(p, a, first[k]), on_b = side(p, b, second[k]);
        on_a = a < axis ? core_of(on_a, shift) : on_a;
        on_b = b < axis ? core_of(on_b, shift) : on_b;
        scan_32(&t, first, on_a, second, on_b, own.low, core.low);
        scan_32(&t, first, on_a, second, on_b, core.high, own.high);
    }
    flush_32(&t);
    counts[0] += t.total_both;
    counts[1] += axis < 2 ? t.total_one : 0;
}

/* Sweeps the first axis strip by strip. table[i][j] counts the points passed so far that lie below
 * strip i on the second axis and strip j on the third. */
static int count_cores(const ranking *p, unsigned shift, const uint32_t *y, const uint32_t *z,
                       uint64_t *counts)
{
    size_t strip = (size_t)1 << shift, side_length = (p->n >> shift) + 2;
    uint32_t *table = calloc(side_length * (side_length + 2) + strip, sizeof *table);
    if (!table)
        return -1;
    uint32_t *running = table + side_length * side_length, *heads = running + side_length;
    uint32_t *links = heads + side_length;
    size_t cursor[2] = {0, 0};
    for (size_t edge = 0; edge <= p->n; edge += strip) {
        /* Cores rise with the rank, so those that start or end on this edge are the next ones. */
        for (int upper = 0; upper < 2; upper++)
            for (size_t k; (k = cursor[upper]) < p->n; cursor[upper]++) {
                interval x = core_of(side(p, 0, (uint32_t)k), shift);
                if (y[k] == NO_RANK || x.low == x.high)
                    continue;
                if ((upper ? x.high : x.low) != edge)
                    break;
                interval on_y = core_of(p->near[y[k]], shift), on_z = core_of(p->near[z[k]], shift);
                const uint32_t *top = table + (on_y.high >> shift) * side_length;
                const uint32_t *bottom = table + (on_y.low >> shift) * side_length;
                size_t left = on_z.low >> shift, right = on_z.high >> shift, all = side_length - 1;
                uint64_t both = top[right] - top[left] - bottom[right] + bottom[left];
                uint64_t one = top[all] - bottom[all];
                counts[0] += upper ? both : -both;
                counts[1] += upper ? one : -one;
            }
        memset(running, 0, 2 * side_length * sizeof *running);
        for (size_t k = edge; k < least(edge + strip, p->n); k++)
            if (y[k] != NO_RANK) {
                links[k - edge] = heads[y[k] >> shift];
                heads[y[k] >> shift] = (uint32_t)(k - edge + 1);
            }
        for (size_t i = 1; i < side_length; i++) {
            for (uint32_t point = heads[i - 1]; point; point = links[point - 1])
                for (size_t j = (z[edge + point - 1] >> shift) + 1; j < side_length; j++)
                    running[j]++;
            for (size_t j = 0; j < side_length; j++)
                table[i * side_length + j] += running[j];
        }
    }
    free(table);
    return 0;
}

static int count_boxes(const ranking *p, uint64_t *counts)
{
    unsigned shift = (index_bits(p->n) - 1) / 2;
    uint32_t *first = calloc(2 * (p->n + OVERHANG), sizeof *first);
    if (!first)
        return -1;
    uint32_t *second = first + p->n + OVERHANG;
    for (size_t axis = 3; axis-- > 0;)
        count_ends(p, axis, shift, first, second, counts);
    int status = count_cores(p, shift, first, second, counts);
    free(first);
    return status;
}
