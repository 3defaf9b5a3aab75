/* sosfiltfilt with one channel in each lane. Samples pass through a tile that fits the L1 cache. */
#define TILE 32
#define AHEAD (8 * TILE) /* samples that are fetched from memory before they are needed */
#define GROUP (LANES < 4 ? 4 : LANES) /* rows; more would only be more streams from memory */

/* Whether four sections have numerators 1, b, 1, but for a gain in the first. The usual filters
 * do, and then need three multiplications for a section in place of five. */
INLINE int are_symmetric(const double *sos)
{
    int symmetric = sos[0] != 0 && sos[2] == sos[0];
    for (size_t s = 1; s < 4; s++)
        symmetric &= sos[6 * s] == 1 && sos[6 * s + 2] == 1;
    return symmetric;
}

/* Runs up to four sections at once, which keeps their state in registers and overlaps their
 * dependency chains. state is (sections, 2, GROUP). */
INLINE void run_sections(const double *sos, const size_t sections, const int symmetric,
                         double *state, double *at, size_t n, ptrdiff_t step)
{
    vf64 z1[4], z2[4];
    double c[4][6];
    for (size_t s = 0; s < sections; s++) {
        z1[s] = load(state + 2 * s * GROUP);
        z2[s] = load(state + (2 * s + 1) * GROUP);
        for (size_t k = 0; k < 6; k++)
            c[s][k] = sos[6 * s + k];
    }
    for (size_t i = 0; i < n; i++) {
        vf64 x = load(at + (ptrdiff_t)i * step);
        for (size_t s = 0; s < sections; s++) {
            vf64 newest = symmetric && s > 0 ? x : c[s][0] * x;
            vf64 oldest = symmetric ? newest : c[s][2] * x;
            vf64 y = newest + z1[s];
            z1[s] = (c[s][1] * x + z2[s]) - c[s][4] * y;
            z2[s] = oldest - c[s][5] * y;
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
    for (size_t lane = 0; lane < f->rows; lane += LANES)
        for (size_t s = 0, count; s < f->sections; s += count) {
            const double *sos = f->sos + 6 * s;
            double *state = f->state + 2 * s * GROUP + lane;
            count = s + 4 <= f->sections ? 4 : s + 2 <= f->sections ? 2 : 1;
            if (count == 1)
                run_sections(sos, 1, 0, state, first + lane, n, step);
            else if (count == 2)
                run_sections(sos, 2, 0, state, first + lane, n, step);
            else if (are_symmetric(sos))
                run_sections(sos, 4, 1, state, first + lane, n, step);
            else
                run_sections(sos, 4, 0, state, first + lane, n, step);
        }
}

static void settle(const cascade *f, const double *level)
{
    for (size_t k = 0; k < 2 * f->sections; k++)
        for (size_t lane = 0; lane < GROUP; lane++)
            f->state[k * GROUP + lane] = f->zi[k] * level[lane];
}

INLINE void prefetch_tile(const double *x, size_t stride, size_t rows)
{
    for (size_t lane = 0; lane < rows; lane++)
        for (size_t i = 0; i < TILE; i += 8)
            PREFETCH(x + lane * stride + i);
}

static void filter_group(const cascade *f, size_t pad, const double *x, size_t x_stride,
                         double *out, size_t out_stride, size_t n, double *tile)
{
    double *head = tile + TILE * GROUP, *tail = head + pad * GROUP, edge[GROUP] = {0};
    for (size_t lane = 0; lane < f->rows; lane++) {
        const double *row = x + lane * x_stride;
        for (size_t i = 0; i < pad; i++) {
            head[i * GROUP + lane] = 2 * row[0] - row[pad - i];
            tail[i * GROUP + lane] = 2 * row[n - 1] - row[n - 2 - i];
        }
        edge[lane] = pad ? head[lane] : row[0];
    }
    settle(f, edge);
    run_cascade(f, head, pad, 0);
    for (size_t start = 0; start < n; start += TILE) {
        size_t size = least(TILE, n - start);
        if (start + AHEAD + TILE <= n)
            prefetch_tile(x + start + AHEAD, x_stride, f->rows);
        transpose(x + start, x_stride, tile, GROUP, f->rows, size);
        run_cascade(f, tile, size, 0);
        transpose(tile, GROUP, out + start, out_stride, size, f->rows);
    }
    run_cascade(f, tail, pad, 0);

    settle(f, pad ? tail + (pad - 1) * GROUP : tile + (n - 1) % TILE * GROUP);
    run_cascade(f, tail, pad, 1);
    for (size_t tiles = (n + TILE - 1) / TILE; tiles-- > 0;) {
        size_t start = tiles * TILE, size = least(TILE, n - start);
        if (start >= AHEAD)
            prefetch_tile(out + start - AHEAD, out_stride, f->rows);
        transpose(out + start, out_stride, tile, GROUP, f->rows, size);
        run_cascade(f, tile, size, 1);
        transpose(tile, GROUP, out + start, out_stride, size, f->rows);
    }
}

static int filtfilt(const double *sos, const double *zi, size_t sections, size_t pad,
                    const double *x, size_t x_stride, double *out, size_t out_stride, size_t rows,
                    size_t n)
{
    void *block = calloc((TILE + 2 * pad + 2 * sections) * GROUP * sizeof(double) + 64, 1);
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
