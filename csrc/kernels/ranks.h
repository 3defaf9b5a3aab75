/* Ranks of the squared signal without sorting it.
 *
 * A sample of the values shows how they are distributed. From that, each gets a position of 32 bits
 * that rises with it and is spread about evenly. The positions are dealt into buckets by their
 * leading bits. A value's rank is then its bucket's start, and the few below it in that bucket. */
#define RANGE_BITS 13 /* the exponent and two more: a range of values is a quarter of an octave */
#define RANGES ((size_t)1 << RANGE_BITS)
#define SAMPLED 3       /* every third value makes a bucket */
#define COMPARED 8      /* positions at once */
#define LOOKED_AHEAD 24 /* values, whose buckets are fetched meanwhile */
#define FULLEST 255     /* a bucket that holds more shows that the spread isn't even */
#define MOST_TIED(n) ((n) / 64) /* values that share their position with another */

INLINE uint64_t square_bits(double value) { return ordered_bits(value, 1) << 1; }

/* Returns 0 if a square isn't finite. A position's bucket is its bits above `shift`. */
static int find_positions(const double *x, size_t n, unsigned shift, uint32_t *positions)
{
    uint32_t first[RANGES + 1] = {0}; /* each range's first bucket */
    for (size_t i = 0; i < n; i += SAMPLED)
        first[(square_bits(x[i]) >> (64 - RANGE_BITS)) + 1]++;
    for (uint32_t range = 0, total = 0; range <= RANGES; range++)
        first[range] = total += first[range];
    uint64_t highest = 0;
    for (size_t i = 0; i < n; i++) {
        uint64_t bits = square_bits(x[i]), range = bits >> (64 - RANGE_BITS);
        uint64_t within = (uint32_t)(bits >> (32 - RANGE_BITS)), low = first[range];
        positions[i] = (uint32_t)(((low << 32) + within * (first[range + 1] - low)) >> (32 - shift));
        highest = bits > highest ? bits : highest;
    }
    return highest < square_bits(INFINITY);
}

INLINE void count_some(const uint32_t *positions, size_t count, unsigned shift, uint32_t *sizes,
                       uint8_t *places)
{
    uint32_t *size[SCATTERED];
    for (size_t k = 0; k < count; k++)
        size[k] = sizes + (positions[k] >> shift);
    for (size_t k = 0; k < count; k++)
        places[k] = (uint8_t)(*size[k])++;
}

INLINE void deal_some(const uint32_t *positions, size_t count, unsigned shift,
                      const uint32_t *starts, const uint8_t *places, uint32_t *dealt)
{
    uint32_t *to[SCATTERED];
    for (size_t k = 0; k < count; k++)
        to[k] = dealt + starts[positions[k] >> shift] + places[k];
    for (size_t k = 0; k < count; k++)
        *to[k] = positions[k];
}

/* `starts` is zeroed, and has one more than the buckets. Returns 0 if a bucket is too full. */
static int deal(const uint32_t *positions, size_t n, unsigned shift, size_t buckets,
                uint32_t *starts, uint8_t *places, uint32_t *dealt)
{
    size_t whole = n - n % SCATTERED;
    for (size_t i = 0; i < whole; i += SCATTERED)
        count_some(positions + i, SCATTERED, shift, starts + 1, places + i);
    count_some(positions + whole, n - whole, shift, starts + 1, places + whole);
    for (uint32_t k = 1, total = 0; k <= buckets; k++) {
        if (starts[k] > FULLEST)
            return 0;
        starts[k] = total += starts[k];
    }
    for (size_t i = 0; i < whole; i += SCATTERED)
        deal_some(positions + i, SCATTERED, shift, starts, places + i, dealt);
    deal_some(positions + whole, n - whole, shift, starts, places + whole, dealt);
    memset(dealt + n, 0xFF, COMPARED * sizeof *dealt);
    return 1;
}

typedef struct {
    double square;
    uint32_t index, below; /* `below` counts the values with a lower position */
} tie;

static int compare_ties(const void *a, const void *b)
{
    double left = ((const tie *)a)->square, right = ((const tie *)b)->square;
    return (left > right) - (left < right);
}

static void rank_ties(tie *ties, size_t count, size_t n, int32_t *ranks)
{
    qsort(ties, count, sizeof *ties, compare_ties);
    for (size_t k = 0, group = 0, end; k < count;) {
        group = ties[k].below == ties[group].below ? group : k;
        for (end = k + 1; end < count && ties[end].square == ties[k].square;)
            end++;
        int32_t shared = (int32_t)(2 * (ties[k].below - group) + k + end) - (int32_t)n;
        for (; k < end; k++)
            ranks[ties[k].index] = shared;
    }
}

/* How many of the next positions lie below this one, and, 256 times, how many equal it. */
INLINE uint32_t compare_some(const uint32_t *others, uint32_t position)
{
    uint32_t sum = 0;
    AS_A_LOOP
    for (size_t k = 0; k < COMPARED; k++)
        sum += (uint32_t)(others[k] < position) + (others[k] == position ? 256 : 0);
    return sum;
}

/* Turns each position into its rank. Returns 0 if too many are tied. */
static int rank_positions(const double *x, size_t n, unsigned shift, const uint32_t *starts,
                          const uint32_t *dealt, tie *ties, int32_t *ranks)
{
    size_t tied = 0;
    for (size_t i = 0; i < n; i++) {
        if (i + LOOKED_AHEAD < n)
            PREFETCH(dealt + starts[(uint32_t)ranks[i + LOOKED_AHEAD] >> shift] + 2);
        uint32_t position = (uint32_t)ranks[i], start = starts[position >> shift];
        uint32_t end = starts[(position >> shift) + 1], sum = compare_some(dealt + start, position);
        for (uint32_t at = start + COMPARED; at < end; at += COMPARED)
            sum += compare_some(dealt + at, position);
        uint32_t below = start + sum % 256;
        ranks[i] = (int32_t)(2 * below + 1) - (int32_t)n;
        if (sum / 256 > 1) {
            if (tied == MOST_TIED(n))
                return 0;
            ties[tied++] = (tie){x[i] * x[i], (uint32_t)i, below};
        }
    }
    rank_ties(ties, tied, n, ranks);
    return 1;
}

static int ranks_by_counting(const double *x, size_t n, int32_t *ranks)
{
    size_t buckets = n / SAMPLED + 2; /* the last is for values above all that were sampled */
    unsigned shift = 32 - index_bits(buckets);
    /* One block, widest type first. */
    tie *ties = malloc(MOST_TIED(n) * sizeof(tie) + (buckets + 1 + n + COMPARED) * 4 + n);
    if (!ties)
        return 0;
    uint32_t *starts = (uint32_t *)(ties + MOST_TIED(n)), *dealt = starts + buckets + 1;
    uint8_t *places = (uint8_t *)(dealt + n + COMPARED);
    memset(starts, 0, (buckets + 1) * sizeof *starts);
    int done = find_positions(x, n, shift, (uint32_t *)ranks) &&
               deal((uint32_t *)ranks, n, shift, buckets, starts, places, dealt) &&
               rank_positions(x, n, shift, starts, dealt, ties, ranks);
    free(ties);
    return done;
}
