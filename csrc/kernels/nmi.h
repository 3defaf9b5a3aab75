/* Normalised mutual information.
 *
 * With up to 16 bins, a sample of one channel is 16 bytes with a 1 at its bin. Adding those bytes
 * over the samples in one bin of another channel gives a row of their joint histogram, for a block
 * of channels at once and with no scattered stores. */
#define FEW_BINS 16
#define BLOCK 8
#define HOT_BYTES (BLOCK * FEW_BINS)
#define HOT_VECTORS (HOT_BYTES / sizeof(vu8))

static void nmi_bin(const double *x, size_t windows, size_t n, size_t bins, uint8_t *codes,
                    uint8_t *state)
{
    for (size_t w = 0; w < windows; w++, x += n, codes += n) {
        double lows[16], highs[16], poison[16], low = x[0], high = x[0], bad = 0;
        for (size_t k = 0; k < 16; k++)
            lows[k] = highs[k] = x[0], poison[k] = 0;
        size_t i = 0;
        for (; i + 16 <= n; i += 16)
            for (size_t k = 0; k < 16; k++) {
                lows[k] = x[i + k] < lows[k] ? x[i + k] : lows[k];
                highs[k] = x[i + k] > highs[k] ? x[i + k] : highs[k];
                poison[k] += x[i + k] * 0;
            }
        for (; i < n; i++) {
            low = x[i] < low ? x[i] : low;
            high = x[i] > high ? x[i] : high;
            bad += x[i] * 0;
        }
        for (size_t k = 0; k < 16; k++) {
            low = lows[k] < low ? lows[k] : low;
            high = highs[k] > high ? highs[k] : high;
            bad += poison[k];
        }
        double range = high - low, scale = (double)bins, last = scale - 1;
        state[w] = bad != 0 || !isfinite(range * scale) ? 2 : range == 0;
        if (state[w]) {
            memset(codes, 0, n);
            continue;
        }
        for (i = 0; i < n; i++) {
            double place = (x[i] - low) * scale / range;
            place = place < last ? place : last;
            codes[i] = (uint8_t)(int32_t)(place > 0 ? place : 0);
        }
    }
}

typedef struct {
    size_t n, bins;
    double *n_log_n; /* n + 1 entries */
    uint32_t *joint; /* bins * bins, zero between uses */
} histograms;

static double joint_plain(const histograms *h, const uint8_t *a, const uint8_t *b)
{
    double sum = 0;
    for (size_t i = 0; i < h->n; i++)
        h->joint[a[i] * h->bins + b[i]]++;
    for (size_t cell = 0; cell < h->bins * h->bins; cell++) {
        sum += h->n_log_n[h->joint[cell]];
        h->joint[cell] = 0;
    }
    return sum;
}

/* Sums of n log n over the joint histograms of one channel with each channel of a block. `members`
 * lists the offsets into `hot` of the one channel's samples, bin after bin. */
static void joint_block(const histograms *h, const uint8_t *hot, const uint16_t *members,
                        const uint32_t *sizes, double *sums)
{
    uint8_t counts[FEW_BINS][HOT_BYTES];
    size_t used = 0;
    for (size_t bin = 0; bin < h->bins; bin++) {
        vu8 total[HOT_VECTORS], part;
        memset(total, 0, sizeof total);
        for (size_t k = 0; k < sizes[bin]; k++) {
            const uint8_t *sample = hot + *members++;
            for (size_t v = 0; v < HOT_VECTORS; v++) {
                LOAD(part, sample + v * sizeof part);
                total[v] += part;
            }
        }
        memcpy(counts[used], total, HOT_BYTES);
        used += sizes[bin] > 1; /* counts of 0 and 1 add nothing */
    }
    const double *table = h->n_log_n;
    for (size_t j = 0; j < BLOCK; j++) {
        double sum = 0;
        for (size_t bin = 0; bin < used; bin++) {
            const uint8_t *c = counts[bin] + j * FEW_BINS;
#define FOUR(k) ((table[c[k]] + table[c[k + 1]]) + (table[c[k + 2]] + table[c[k + 3]]))
            sum += (FOUR(0) + FOUR(4)) + (FOUR(8) + FOUR(12));
        }
        sums[j] = sum;
    }
}

typedef struct {
    double entropy; /* times n */
    int crowded;    /* a bin holds more than a byte can count */
    uint32_t sizes[256];
    uint16_t members[512];
} marginal;

static void describe(const histograms *h, const uint8_t *codes, int few, marginal *m)
{
    uint32_t next[256], total = 0;
    memset(m->sizes, 0, h->bins * sizeof *m->sizes);
    for (size_t i = 0; i < h->n; i++)
        m->sizes[codes[i]]++;
    m->entropy = h->n_log_n[h->n];
    m->crowded = 0;
    for (size_t bin = 0; bin < h->bins; bin++) {
        m->entropy -= h->n_log_n[m->sizes[bin]];
        m->crowded |= m->sizes[bin] > 255;
        next[bin] = total;
        total += m->sizes[bin];
    }
    for (size_t i = 0; few && i < h->n; i++)
        m->members[next[codes[i]]++] = (uint16_t)(i * HOT_BYTES);
}

static void nmi_window(const histograms *h, const uint8_t *codes, size_t stride, size_t channels,
                       marginal *m, uint8_t *hot, double *out)
{
    for (size_t i = 0; i < channels; i++) {
        describe(h, codes + i * stride, hot != NULL, m + i);
        out[i * channels + i] = m[i].entropy > 0 ? 1 : NAN;
    }
    for (size_t first = 0; first < channels; first += BLOCK) {
        size_t end = least(first + BLOCK, channels);
        if (hot) {
            memset(hot, 0, h->n * HOT_BYTES);
            for (size_t j = first; j < end; j++)
                for (size_t s = 0; s < h->n; s++)
                    hot[s * HOT_BYTES + (j - first) * FEW_BINS + codes[j * stride + s]] = 1;
        }
        for (size_t i = 0; i + 1 < end; i++) {
            double sums[BLOCK] = {0};
            if (hot)
                joint_block(h, hot, m[i].members, m[i].sizes, sums);
            for (size_t j = i < first ? first : i + 1; j < end; j++) {
                double sum = sums[j - first];
                if (!hot || (m[i].crowded && m[j].crowded))
                    sum = joint_plain(h, codes + i * stride, codes + j * stride);
                double shared = m[i].entropy + m[j].entropy - (h->n_log_n[h->n] - sum);
                double lesser = m[i].entropy < m[j].entropy ? m[i].entropy : m[j].entropy;
                out[i * channels + j] = out[j * channels + i] = lesser > 0 ? shared / lesser : NAN;
            }
        }
    }
}

static int nmi_pairs(const uint8_t *codes, size_t stride, size_t channels, size_t windows, size_t n,
                     size_t bins, double *out)
{
    int few = bins <= FEW_BINS && n <= 512;
    histograms h = {n, bins, malloc((n + 1) * sizeof(double)),
                    calloc(bins * bins, sizeof(uint32_t))};
    marginal *m = malloc(channels * sizeof *m);
    void *hot = malloc(512 * HOT_BYTES + 64);
    int ready = h.n_log_n && h.joint && m && hot;
    for (size_t k = 0; ready && k <= n; k++)
        h.n_log_n[k] = k ? (double)k * log((double)k) : 0;
    for (size_t w = 0; ready && w < windows; w++)
        nmi_window(&h, codes + w * n, stride, channels, m, few ? on_cache_line(hot) : NULL,
                   out + w * channels * channels);
    free(h.n_log_n), free(h.joint), free(m), free(hot);
    return ready ? 0 : -1;
}
