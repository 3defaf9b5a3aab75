/* Standard scores, tapered segments, the mean triple product of their spectra, and its features. */

static double standardise(const double *x, size_t n, double *z)
{
    /* Summing about the first value makes a constant exactly zero, and so undefined. */
    vf64 sum = {0}, squares = {0}, cubes = {0}, fourths = {0};
    for (size_t i = 0; i < n; i++)
        z[i] = x[i] - x[0];
    for (size_t i = 0; i < n; i += LANES)
        sum += load_some(z + i, n - i);
    double mean = lane_sum(sum) / (double)n;
    for (size_t i = 0; i < n; i++)
        z[i] -= mean;
    for (size_t i = 0; i < n; i += LANES) {
        vf64 v = load_some(z + i, n - i);
        squares += v * v;
    }
    double scale = 1 / sqrt(lane_sum(squares) / (double)n);
    for (size_t i = 0; i < n; i++)
        z[i] *= scale;
    for (size_t i = 0; i < n; i += LANES) {
        vf64 v = load_some(z + i, n - i), square = v * v;
        cubes += square * v;
        fourths += square * square;
    }
    double skewness = lane_sum(cubes) / (double)n, kurtosis = lane_sum(fourths) / (double)n - 3;
    return skewness * skewness / 12 + kurtosis * kurtosis / 48;
}
static void segments(const double *x, size_t count, size_t size, size_t hop, const double *taper,
                     double *out)
{
    for (size_t s = 0; s < count; s++, x += hop, out += size) {
        /* Summing about the first value makes a constant segment exactly zero. */
        vf64 part = {0};
        double first = x[0];
        size_t i = 0;
        for (; i + LANES <= size; i += LANES)
            part += load(x + i) - first;
        double sum = lane_sum(part);
        for (; i < size; i++)
            sum += x[i] - first;
        double mean = first + sum / (double)size;
        for (i = 0; i < size; i++)
            out[i] = (x[i] - mean) * taper[i];
    }
}

static int triple_product(const double *spectra, size_t count, size_t half, double *out)
{
    /* Real and imaginary parts lie apart, with room for the last vectors to overhang. */
    size_t width = (half + 1 + 2 * LANES + 7) / 8 * 8;
    void *block = calloc(count * 2 * width * sizeof(double) + 64, 1);
    if (!block)
        return -1;
    double *split = on_cache_line(block), share = 1 / (double)count;
    for (size_t s = 0; s < count; s++)
        for (size_t f = 0; f <= half; f++) {
            split[2 * s * width + f] = spectra[2 * (s * (half + 1) + f)];
            split[(2 * s + 1) * width + f] = spectra[2 * (s * (half + 1) + f) + 1];
        }
    for (size_t f2 = 0; 2 * f2 <= half; f2++)
        for (size_t f1 = f2; f1 + f2 <= half; f1 += 2 * LANES) {
            vf64 sum_re[2] = {0}, sum_im[2] = {0};
            for (size_t s = 0; s < count; s++) {
                const double *re = split + 2 * s * width, *im = re + width;
                for (size_t v = 0; v < 2; v++) {
                    size_t at = f1 + v * LANES;
                    vf64 a = load(re + at), b = load(im + at);
                    vf64 c = load(re + at + f2), d = load(im + at + f2);
                    vf64 pair_re = a * c + b * d, pair_im = b * c - a * d;
                    sum_re[v] += pair_re * re[f2] - pair_im * im[f2];
                    sum_im[v] += pair_re * im[f2] + pair_im * re[f2];
                }
            }
            double real[2 * LANES], imaginary[2 * LANES];
            STORE(real, sum_re);
            STORE(imaginary, sum_im);
            for (size_t k = 0; k < least(2 * LANES, half - f2 - f1 + 1); k++) {
                *out++ = real[k] * share;
                *out++ = imaginary[k] * share;
            }
        }
    free(block);
    return 0;
}

static void bispectral_features(const double *cells, const double *places, size_t n, double *size,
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
