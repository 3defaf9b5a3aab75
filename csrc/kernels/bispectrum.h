/* Standard scores, tapered segments, the mean triple product of their spectra, and its features. */

static void standardise(const double *x, size_t stride, size_t rows, size_t n, double *z,
                        double *negentropy)
{
    for (size_t row = 0; row < rows; row++, x += stride, z += n) {
        double mean = mean_of(x, n), scale = 1 / sqrt(variance_of(x, n, mean));
        for (size_t i = 0; i < n; i++)
            z[i] = (x[i] - mean) * scale;
        vf64 cubes = {0}, fourths = {0};
        for (size_t i = 0; i < n; i += LANES) {
            vf64 v = load_some(z + i, n - i), square = v * v;
            cubes += square * v;
            fourths += square * square;
        }
        double skewness = lane_sum(cubes) / (double)n;
        double kurtosis = lane_sum(fourths) / (double)n - 3;
        negentropy[row] = skewness * skewness / 12 + kurtosis * kurtosis / 48;
    }
}

static void segments(const double *x, size_t stride, size_t rows, size_t count, size_t size,
                     size_t hop, const double *taper, double *out)
{
    for (size_t row = 0; row < rows; row++)
        for (size_t s = 0; s < count; s++, out += size) {
            const double *segment = x + row * stride + s * hop;
            double mean = mean_of(segment, size);
            for (size_t i = 0; i < size; i++)
                out[i] = (segment[i] - mean) * taper[i];
        }
}

#define STRIP (2 * LANES) /* values of f1 that are summed together */

/* The sums for one f2 and a strip of f1. Each spectrum has `width` real, then imaginary parts. */
INLINE void strip_products(const double *split, size_t width, size_t count, size_t f1, size_t f2,
                           double *real, double *imaginary)
{
    vf64 sum_re[2] = {0}, sum_im[2] = {0};
    for (size_t s = 0; s < count; s++) {
        const double *re = split + 2 * s * width, *im = re + width;
        for (size_t v = 0; v < 2; v++) {
            size_t at = f1 + v * LANES;
            vf64 a = load_once(re + at), b = load_once(im + at);
            vf64 c = load_once(re + at + f2), d = load_once(im + at + f2);
            vf64 pair_re = a * c + b * d, pair_im = b * c - a * d;
            sum_re[v] += pair_re * re[f2] - pair_im * im[f2];
            sum_im[v] += pair_re * im[f2] + pair_im * re[f2];
        }
    }
    STORE(real, sum_re);
    STORE(imaginary, sum_im);
}

/* f2 runs within each strip of f1, so that the strip's part of the spectra stays in the cache. */
static void region_products(const double *split, size_t width, size_t count, size_t half,
                            double *out)
{
    double share = 1 / (double)count, real[STRIP], imaginary[STRIP];
    for (size_t first = 0; first <= half; first += STRIP)
        for (size_t f2 = 0; f2 < first + STRIP && first + f2 <= half && 2 * f2 <= half; f2++) {
            strip_products(split, width, count, first, f2, real, imaginary);
            double *line = out + 2 * f2 * (half + 1 - f2); /* where its f1 = 0 would lie */
            size_t end = least(first + STRIP, half - f2 + 1);
            for (size_t f1 = first < f2 ? f2 : first; f1 < end; f1++) {
                line[2 * f1] = real[f1 - first] * share;
                line[2 * f1 + 1] = imaginary[f1 - first] * share;
            }
        }
}

static int triple_product(const double *spectra, size_t rows, size_t count, size_t half,
                          double *out)
{
    /* The last strip overhangs. */
    size_t width = (half + STRIP + 7) / 8 * 8, cells = (half / 2 + 1) * (half + 1 - half / 2);
    void *block = calloc(count * 2 * width * sizeof(double) + 64, 1);
    if (!block)
        return -1;
    double *split = on_cache_line(block);
    for (size_t row = 0; row < rows; row++) {
        for (size_t s = 0; s < count; s++, spectra += 2 * (half + 1))
            for (size_t f = 0; f <= half; f++) {
                split[2 * s * width + f] = spectra[2 * f];
                split[(2 * s + 1) * width + f] = spectra[2 * f + 1];
            }
        region_products(split, width, count, half, out + 2 * row * cells);
    }
    free(block);
    return 0;
}

static void features_of(const double *cells, const double *places, size_t n, double *size,
                        double *out)
{
    for (size_t i = 0; i < n; i++)
        size[i] = sqrt(cells[2 * i] * cells[2 * i] + cells[2 * i + 1] * cells[2 * i + 1]);
    vf64 sum = {0}, f1 = {0}, f2 = {0}, logs = {0}, squares = {0}, square_logs = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vf64 v = load_some(size + i, n - i), weighted = v * logarithm(v);
        sum += v;
        f1 += v * load_some(places + i, n - i);
        f2 += v * load_some(places + n + i, n - i);
        logs += weighted;
        squares += v * v;
        square_logs += v * weighted;
    }
    double total = lane_sum(sum), power = lane_sum(squares), most = log((double)n);
    out[0] = lane_sum(f1) / total;
    out[1] = lane_sum(f2) / total;
    out[2] = (log(total) - lane_sum(logs) / total) / most;
    out[3] = (log(power) - 2 * lane_sum(square_logs) / power) / most;
}

static void bispectral_features(const double *cells, const double *places, size_t rows, size_t n,
                                double *size, double *out)
{
    for (size_t row = 0; row < rows; row++)
        features_of(cells + 2 * row * n, places, n, size + row * n, out + 4 * row);
}
