/* Ranks of the squared signal, and the products of every two rows of them. */
static void power_ranks(const double *x, size_t n, uint64_t *keys, int32_t *ranks)
{
    uint64_t mask = index_mask(n);
    for (size_t k = 0; k < n;) {
        if (k + 1 == n || (keys[k] ^ keys[k + 1]) > mask) {
            ranks[keys[k] & mask] = (int32_t)(2 * k + 1) - (int32_t)n;
            k++;
            continue;
        }
        for (size_t run_end = settle_run(x, n, 1, keys, k); k < run_end;) {
            size_t end = k + 1;
            while (end < run_end && (keys[k] ^ keys[end]) <= mask)
                end++;
            int32_t shared = (int32_t)(k + end) - (int32_t)n;
            for (; k < end; k++)
                ranks[keys[k] & mask] = shared;
        }
    }
}

#define SPAN 256
#define SPAN_STRIDE (SPAN + 8) /* rows a power of two apart would share cache sets */
#define SIDE 4
#define OTHER_SIDE (VECTOR_BYTES == 64 ? 4 : 2)

static int gram(const int32_t *ranks, size_t stride, size_t rows, size_t n, double *out)
{
    size_t padded = (rows + SIDE - 1) / SIDE * SIDE;
    void *block = calloc(padded * SPAN_STRIDE * sizeof(double) + 64, 1);
    if (!block)
        return -1;
    double *tile = on_cache_line(block);
    memset(out, 0, rows * rows * sizeof *out);
    for (size_t start = 0; start < n; start += SPAN) {
        size_t size = least(SPAN, n - start);
        for (size_t i = 0; i < rows; i++) {
            for (size_t s = 0; s < size; s++)
                tile[i * SPAN_STRIDE + s] = ranks[i * stride + start + s];
            memset(tile + i * SPAN_STRIDE + size, 0, (SPAN - size) * sizeof *tile);
        }
        for (size_t i = 0; i < rows; i += SIDE)
            for (size_t j = i; j < rows; j += OTHER_SIDE) {
                vf64 sum[SIDE][OTHER_SIDE] = {0};
                for (size_t s = 0; s < SPAN; s += LANES)
                    for (size_t a = 0; a < SIDE; a++)
                        for (size_t b = 0; b < OTHER_SIDE; b++)
                            sum[a][b] += load_once(tile + (i + a) * SPAN_STRIDE + s) *
                                         load(tile + (j + b) * SPAN_STRIDE + s);
                for (size_t a = 0; a < SIDE; a++)
                    for (size_t b = 0; b < OTHER_SIDE; b++)
                        if (i + a < rows && j + b < rows)
                            out[(i + a) * rows + j + b] += lane_sum(sum[a][b]);
            }
    }
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < i; j++)
            out[i * rows + j] = out[j * rows + i];
    free(block);
    return 0;
}
