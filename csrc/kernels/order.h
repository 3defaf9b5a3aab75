/* Sorting by one 64-bit key: the value's leading bits, then its index. NumPy sorts the keys, and
 * the few runs that the leading bits don't settle are put right here. */
INLINE uint64_t ordered_bits(double value, int square)
{
    uint64_t bits;
    value = square ? value * value : value;
    memcpy(&bits, &value, sizeof bits);
    return bits ^ (-(bits >> 63) | (uint64_t)1 << 63);
}

INLINE unsigned index_bits(size_t n)
{
    unsigned bits = 1;
    while ((uint64_t)1 << bits < n)
        bits++;
    return bits;
}

INLINE uint64_t index_mask(size_t n) { return ((uint64_t)1 << index_bits(n)) - 1; }

static void sort_keys(const double *x, size_t rows, size_t n, int square, uint64_t *keys)
{
    uint64_t mask = index_mask(n);
    for (size_t row = 0; row < rows; row++, x += n, keys += n)
        for (size_t i = 0; i < n; i++)
            keys[i] = (ordered_bits(x[i], square) & ~mask) | i;
}

static int compare_keys(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* Sorts the run that starts at `start` by the bits that its keys left out, which then stand in
 * place of the leading ones. Returns the run's end. */
static size_t settle_run(const double *x, size_t n, int square, uint64_t *keys, size_t start)
{
    unsigned bits = index_bits(n);
    uint64_t mask = index_mask(n), lead = keys[start] & ~mask;
    size_t end = start;
    int sorted = 1;
    for (; end < n && (keys[end] & ~mask) == lead; end++) {
        uint64_t index = keys[end] & mask;
        keys[end] = (ordered_bits(x[index], square) & mask) << bits | index;
        sorted &= end == start || keys[end - 1] < keys[end];
    }
    if (!sorted)
        qsort(keys + start, end - start, sizeof *keys, compare_keys);
    return end;
}
