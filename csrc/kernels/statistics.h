/* The plain statistics of each window, in two passes while it is in the cache. */
INLINE double lesser(double a, double b) { return a < b ? a : b; }
INLINE double greater(double a, double b) { return a > b ? a : b; }

#define SIDE_BY_SIDE 16 /* running values, so that none waits for the one before */

typedef struct {
    double low, high;
    int finite;
} extent;

INLINE extent extent_of(const double *x, size_t n)
{
    double lows[SIDE_BY_SIDE], highs[SIDE_BY_SIDE], poison[SIDE_BY_SIDE];
    for (size_t k = 0; k < SIDE_BY_SIDE; k++)
        lows[k] = highs[k] = x[0], poison[k] = 0;
    size_t i = 0;
    for (; i + SIDE_BY_SIDE <= n; i += SIDE_BY_SIDE)
        for (size_t k = 0; k < SIDE_BY_SIDE; k++) {
            lows[k] = lesser(x[i + k], lows[k]);
            highs[k] = greater(x[i + k], highs[k]);
            poison[k] += x[i + k] * 0;
        }
    extent found = {x[0], x[0], 1};
    for (; i < n; i++) {
        found.low = lesser(x[i], found.low);
        found.high = greater(x[i], found.high);
        found.finite &= x[i] * 0 == 0;
    }
    for (size_t k = 0; k < SIDE_BY_SIDE; k++) {
        found.low = lesser(lows[k], found.low);
        found.high = greater(highs[k], found.high);
        found.finite &= poison[k] == 0;
    }
    return found;
}

/* Summing about the first value makes a constant's mean exactly that constant. */
INLINE double mean_of(const double *x, size_t n)
{
    vf64 even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        even += load(x + i) - x[0];
        odd += load(x + i + LANES) - x[0];
    }
    double sum = lane_sum(even + odd);
    for (; i < n; i++)
        sum += x[i] - x[0];
    return x[0] + sum / (double)n;
}

INLINE double variance_of(const double *x, size_t n, double mean)
{
    vf64 even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        vf64 a = load(x + i) - mean, b = load(x + i + LANES) - mean;
        even += a * a;
        odd += b * b;
    }
    double sum = lane_sum(even + odd);
    for (; i < n; i++)
        sum += (x[i] - mean) * (x[i] - mean);
    return sum / (double)n;
}

static void window_statistics(const double *x, size_t windows, size_t n, double *out)
{
    for (size_t w = 0; w < windows; w++, x += n, out += 4) {
        extent range = extent_of(x, n);
        out[0] = range.finite ? mean_of(x, n) : NAN;
        out[1] = variance_of(x, n, out[0]);
        out[2] = range.finite ? range.low : NAN;
        out[3] = range.finite ? range.high : NAN;
    }
}
