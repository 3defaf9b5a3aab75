/* Normalised mutual information.
 *
 * With up to 16 bins, a sample of one channel is a word of 16 nibbles with a 1 at its bin. Adding
 * those words over the samples in one bin of another channel gives a row of their joint histogram,
 * for a block of channels at once and with no scattered stores. */
#define FEW_BINS 16
#define FEW_SAMPLES 512
#define BLOCK 8 /* channels: a sample of them all is one cache line */
#define BLOCK_VECTORS (BLOCK / LANES)
#define RUN 15 /* samples that a nibble can count */
#define LOW_NIBBLES 0x0F0F0F0F0F0F0F0F

static void nmi_bin(const double *x, size_t windows, size_t n, size_t bins, uint8_t *codes,
                    uint8_t *state)
{
    for (size_t w = 0; w < windows; w++, x += n, codes += n) {
        extent found = extent_of(x, n);
        double range = found.high - found.low, scale = (double)bins;
        state[w] = !found.finite || !isfinite(range * scale) ? 2 : range == 0;
        if (state[w]) {
            memset(codes, 0, n);
            continue;
        }
        for (size_t i = 0; i < n; i++)
            codes[i] = (uint8_t)(int32_t)lesser((x[i] - found.low) * scale / range, scale - 1);
    }
}

typedef struct {
    size_t n, bins;
    double *n_log_n; /* up to n, and for any byte */
    uint32_t *joint; /* bins * bins, zero between uses */
    double *of_two;  /* for any two bytes, the sum of their n log n */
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

typedef struct {
    double entropy; /* times n */
    int crowded;    /* a bin holds more than a byte can count */
    size_t rows;    /* the bins that hold two samples or more */
    uint8_t runs[FEW_BINS];
    /* Where its samples lie among the words, bin after bin. Each bin is filled up to whole runs. */
    uint16_t members[FEW_SAMPLES + FEW_BINS * RUN];
} marginal;

static void describe_plain(const histograms *h, const uint8_t *codes, marginal *m)
{
    m->entropy = h->n_log_n[h->n] - joint_plain(h, codes, codes);
}

static void describe_few(const histograms *h, const uint8_t *codes, marginal *m)
{
    uint16_t lists[FEW_BINS][FEW_SAMPLES + RUN + 1], *out = m->members;
    size_t sizes[FEW_BINS] = {0};
    size_t n = h->n, i = 0;
    for (; i + SCATTERED <= n; i += SCATTERED) {
        size_t bin[SCATTERED], place[SCATTERED];
        for (size_t k = 0; k < SCATTERED; k++)
            bin[k] = codes[i + k];
        for (size_t k = 0; k < SCATTERED; k++)
            place[k] = sizes[bin[k]]++;
        for (size_t k = 0; k < SCATTERED; k++)
            lists[bin[k]][place[k]] = (uint16_t)((i + k) * BLOCK);
    }
    for (; i < n; i++)
        lists[codes[i]][sizes[codes[i]]++] = (uint16_t)(i * BLOCK);
    m->entropy = h->n_log_n[h->n];
    m->crowded = 0;
    m->rows = 0;
    for (size_t bin = 0; bin < FEW_BINS; bin++) {
        size_t size = sizes[bin];
        m->entropy -= h->n_log_n[size];
        m->crowded |= size > 255;
        for (size_t k = 0; k < RUN; k++)
            lists[bin][size + k] = FEW_SAMPLES * BLOCK; /* a sample in no bin */
        if (size < 2) /* counts of 0 and 1 add nothing */
            continue;
        m->runs[m->rows++] = (uint8_t)((size + RUN - 1) / RUN);
        for (size_t k = 0; k < size; k += RUN, out += RUN)
            memcpy(out, lists[bin] + k, RUN * sizeof *out);
    }
}

/* Adds `count` runs of words, the even nibbles and the odd ones each into bytes. */
INLINE void add_runs(const uint64_t *words, const uint16_t *members, size_t count, uint16_t *out)
{
    vu64 even[BLOCK_VECTORS] = {0}, odd[BLOCK_VECTORS] = {0};
    for (; count > 0; count--, members += RUN) {
        vu64 run[BLOCK_VECTORS] = {0}, part;
        for (size_t k = 0; k < RUN; k++)
            for (size_t v = 0; v < BLOCK_VECTORS; v++) {
                LOAD(part, words + members[k] + v * LANES);
                run[v] += part;
            }
        for (size_t v = 0; v < BLOCK_VECTORS; v++) {
            even[v] += run[v] & LOW_NIBBLES;
            odd[v] += run[v] >> 4 & LOW_NIBBLES;
        }
    }
    for (size_t v = 0; v < BLOCK_VECTORS; v++) {
        vu64 low = even[v], high = odd[v];
        STORE(out + 4 * v * LANES, low);
        STORE(out + 4 * (BLOCK + v * LANES), high);
    }
}

/* Sums of n log n over the joint histograms of one channel with each channel of a block. */
static void joint_block(const histograms *h, const uint64_t *words, const marginal *m, double *sums)
{
    uint16_t counts[FEW_BINS * 2 * BLOCK * 4]; /* two in each */
    const uint16_t *members = m->members, *c = counts;
    for (size_t row = 0; row < m->rows; members += RUN * m->runs[row++])
        add_runs(words, members, m->runs[row], counts + row * 2 * BLOCK * 4);
    const double *table = h->of_two;
    double found[BLOCK] = {0};
    for (size_t half = 0; half < 2 * m->rows; half++)
        for (size_t j = 0; j < BLOCK; j++, c += 4)
            found[j] += (table[c[0]] + table[c[1]]) + (table[c[2]] + table[c[3]]);
    memcpy(sums, found, sizeof found);
}

/* Each bin's nibble. An outer bin is looked up together with a middle one, so that the high byte is
 * seldom large, and little of the table is needed in the cache. */
#define NIBBLE(k) ((uint64_t)1 << 4 * (k))
static const uint64_t NIBBLES[FEW_BINS] = {
    NIBBLE(2), NIBBLE(3), NIBBLE(6), NIBBLE(7), NIBBLE(8),  NIBBLE(9),  NIBBLE(0),  NIBBLE(1),
    NIBBLE(4), NIBBLE(5), NIBBLE(12), NIBBLE(13), NIBBLE(10), NIBBLE(11), NIBBLE(14), NIBBLE(15),
};

/* `words` is NULL unless there are few bins and samples. */
static void nmi_window(const histograms *h, const uint8_t *codes, size_t stride, size_t channels,
                       marginal *m, uint64_t *words, double *out)
{
    for (size_t i = 0; i < channels; i++) {
        (words ? describe_few : describe_plain)(h, codes + i * stride, m + i);
        out[i * channels + i] = m[i].entropy > 0 ? 1 : NAN;
    }
    for (size_t first = 0; first < channels; first += BLOCK) {
        size_t end = least(first + BLOCK, channels), n = h->n;
        for (size_t j = first; words && j < end; j++)
            for (size_t s = 0; s < n; s++)
                words[s * BLOCK + j - first] = NIBBLES[codes[j * stride + s]];
        for (size_t i = 0; i + 1 < end; i++) {
            double sums[BLOCK] = {0};
            if (words)
                joint_block(h, words, m + i, sums);
            for (size_t j = i < first ? first : i + 1; j < end; j++) {
                double sum = sums[j - first];
                if (!words || (m[i].crowded && m[j].crowded))
                    sum = joint_plain(h, codes + i * stride, codes + j * stride);
                double shared = m[i].entropy + m[j].entropy - (h->n_log_n[n] - sum);
                double most = lesser(m[i].entropy, m[j].entropy);
                out[i * channels + j] = out[j * channels + i] = most > 0 ? shared / most : NAN;
            }
        }
    }
}

static int nmi_pairs(const uint8_t *codes, size_t stride, size_t channels, size_t windows, size_t n,
                     size_t bins, double *out)
{
    int few = bins <= FEW_BINS && n <= FEW_SAMPLES;
    size_t entries = n < 256 ? 256 : n + 1;
    histograms h = {.n = n, .bins = bins};
    h.n_log_n = malloc(entries * sizeof(double));
    h.of_two = malloc(256 * 256 * sizeof(double));
    h.joint = calloc(bins * bins, sizeof(uint32_t));
    marginal *m = malloc(channels * sizeof *m);
    void *words = calloc((FEW_SAMPLES + 1) * BLOCK * sizeof(uint64_t) + 64, 1);
    int ready = h.n_log_n && h.of_two && h.joint && m && words;
    for (size_t k = 0; ready && k < entries; k++)
        h.n_log_n[k] = k ? (double)k * log((double)k) : 0;
    for (size_t high = 0; ready && few && high < 256; high++)
        for (size_t low = 0; low < 256; low++)
            h.of_two[256 * high + low] = h.n_log_n[high] + h.n_log_n[low];
    for (size_t w = 0; ready && w < windows; w++)
        nmi_window(&h, codes + w * n, stride, channels, m, few ? on_cache_line(words) : NULL,
                   out + w * channels * channels);
    free(h.n_log_n), free(h.of_two), free(h.joint), free(m), free(words);
    return ready ? 0 : -1;
}
