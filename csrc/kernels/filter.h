/* sosfiltfilt with one channel in each lane. Samples pass through a tile that fits the L1 cache. */
#define TILE 128
#define GROUP 8

/* Runs up to four sections at once, which keeps their state in registers and overlaps their
 * dependency chains. state is (sections, 2, GROUP). */
INLINE void run_sections(const double *sos, const size_t sections, double *state, double *at,
                         size_t n, ptrdiff_t step)
{
    vf64 z1[4], z2[4];
    double c[4][6];
    for (size_t s = 0; s < sections; s++) {
        z1[s] = load(state + 2 * s * GROUP);
        z2[s] = load(state + (2 * s + 1) * GROUP);
        memcpy(c[s], sos + 6 * s, sizeof c[s]);
    }
    for (size_t i = 0; i < n; i++) {
        vf64 x = load(at + (ptrdiff_t)i * step);
        for (size_t s = 0; s < sections; s++) {
            vf64 y = c[s][0] * x + z1[s];
            z1[s] = (c[s][1] * x + z2[s]) - c[s][4] * y;
            z2[s] = c[s][2] * x - c[s][5] * y;
            x = y;
        }
        STORE(at + (ptrdiff_t)i * step, x);
    }
    for (size_t s = 0; s < sections; s++) {
        STORE(state + 2 * s * GROUP, z1[s]);
        STORE(state + (2 * s + 1) * GROUP, z2[s]);
    }
}

typedef struct {
    const double *sos, *zi;
    size_t sections, rows;
    double *state;
} cascade;

static void run_cascade(const cascade *f, double *tile, size_t n, int backwards)
{
    if (n == 0)
        return;
    double *first = backwards ? tile + (n - 1) * GROUP : tile;
    ptrdiff_t step = backwards ? -GROUP : GROUP;
    for (size_t lane = 0; lane < f->rows; lane += LANES) {
        size_t s = 0;
        for (; s + 4 <= f->sections; s += 4)
            run_sections(f->sos + 6 * s, 4, f->state + 2 * s * GROUP + lane, first + lane, n, step);
        for (; s < f->sections; s++)
            run_sections(f->sos + 6 * s, 1, f->state + 2 * s * GROUP + lane, first + lane, n, step);
    }
}

static void settle(const cascade *f, const double *level)
{
    for (size_t k = 0; k < 2 * f->sections; k++)
        for (size_t lane = 0; lane < GROUP; lane++)
            f->state[k * GROUP + lane] = f->zi[k] * level[lane];
}

static void filter_group(const cascade *f, size_t pad, const double *x, size_t x_stride,
                         double *out, size_t out_stride, size_t n, double *tile)
{
    double *head = tile + TILE * GROUP, *tail = head + pad * GROUP, edge[GROUP];
    const double *row[GROUP];
    for (size_t lane = 0; lane < GROUP; lane++) {
        const double *r = row[lane] = x + least(lane, f->rows - 1) * x_stride;
        for (size_t i = 0; i < pad; i++) {
            head[i * GROUP + lane] = 2 * r[0] - r[pad - i];
            tail[i * GROUP + lane] = 2 * r[n - 1] - r[n - 2 - i];
        }
        edge[lane] = pad ? head[lane] : r[0];
    }
    settle(f, edge);
    run_cascade(f, head, pad, 0);

    /* A whole tile is parked in the output still interleaved, which saves two transpositions. */
    size_t start = 0, size;
    for (;; start += TILE) {
        size = least(TILE, n - start);
        for (size_t i = 0; i < size; i++)
            for (size_t lane = 0; lane < GROUP; lane++)
                tile[i * GROUP + lane] = row[lane][start + i];
        run_cascade(f, tile, size, 0);
        if (start + size == n)
            break;
        for (size_t lane = 0; lane < f->rows; lane++)
            if (f->rows == GROUP)
                memcpy(out + lane * out_stride + start, tile + lane * TILE, TILE * sizeof(double));
            else
                for (size_t i = 0; i < TILE; i++)
                    out[lane * out_stride + start + i] = tile[i * GROUP + lane];
    }
    run_cascade(f, tail, pad, 0);

    settle(f, pad ? tail + (pad - 1) * GROUP : tile + (size - 1) * GROUP);
    run_cascade(f, tail, pad, 1);
    for (;; size = TILE) {
        run_cascade(f, tile, size, 1);
        for (size_t lane = 0; lane < f->rows; lane++)
            for (size_t i = 0; i < size; i++)
                out[lane * out_stride + start + i] = tile[i * GROUP + lane];
        if (start == 0)
            break;
        start -= TILE;
        for (size_t lane = 0; lane < f->rows; lane++)
            if (f->rows == GROUP)
                memcpy(tile + lane * TILE, out + lane * out_stride + start, TILE * sizeof(double));
            else
                for (size_t i = 0; i < TILE; i++)
                    tile[i * GROUP + lane] = out[lane * out_stride + start + i];
    }
}

static int filtfilt(const double *sos, const double *zi, size_t sections, size_t pad,
                    const double *x, size_t x_stride, double *out, size_t out_stride, size_t rows,
                    size_t n)
{
    void *block = malloc((TILE + 2 * pad + 2 * sections) * GROUP * sizeof(double) + 64);
    if (!block)
        return -1;
    double *tile = on_cache_line(block);
    for (size_t first = 0; first < rows; first += GROUP) {
        cascade f = {sos, zi, sections, least(GROUP, rows - first),
                     tile + (TILE + 2 * pad) * GROUP};
        filter_group(&f, pad, x + first * x_stride, x_stride, out + first * out_stride, out_stride,
                     n, tile);
    }
    free(block);
    return 0;
}
